"""How much the volumes of an ensemble should vary."""

import math

import numpy as np

from mpscore.kriging.covariance import Factors
from mpscore.kriging.simple import Kriging
from mpscore.model.problem import Array, HardData

_DRAWS = 200
_BLOCKS, _DATA, _FINEST = 1 << 12, 500, 0.5


def expected_deviations(factors: Factors, wanted: Array, wells: HardData) -> Array:
    """Per facies, or for the values: the standard deviation of their mean over the wanted cells, given the wells."""
    rng, variances = np.random.default_rng(0), np.zeros(factors.backward.shape[1])
    cells = np.unravel_index(np.flatnonzero(wanted)[:: 1 + wanted.size // 1_000_000], wanted.shape)
    for correlogram, backward in zip(factors.correlograms, factors.backward, strict=True):
        kriging = Kriging(correlogram, wanted.shape, wells.cells, max_blocks=_BLOCKS, max_data=_DATA, finest=_FINEST)
        weights = np.bincount(kriging.block_at(cells), minlength=math.prod(kriging.shape)) / max(len(cells[0]), 1)
        variances += np.mean([(kriging.draw_error(rng).ravel() @ weights) ** 2 for _ in range(_DRAWS)]) * backward**2
    return np.sqrt(variances)
