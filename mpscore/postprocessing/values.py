"""Meeting hard data of a continuous variable, by spreading their misfits over the field."""

from dataclasses import replace

import numpy as np

from mpscore.kriging.covariance import Factors
from mpscore.kriging.noise import fit_noise
from mpscore.kriging.simple import MAX_DIRECT, Kriging
from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Array, HardData, Problem
from mpscore.postprocessing.rims import are_exposed

_NEAR = (1, 2, 2)  # cells; data deeper inside a known area have nothing around them to mend
_SMOOTHING = 1.5  # cells
_KRIGED_BLOCKS, _KRIGED_DATA = 1 << 20, MAX_DIRECT


class MisfitSpreader:
    """Spreads misfits at the cells by kriging. What that leaves, where they are too dense for it, fades nearby."""

    def __init__(self, problem: Problem, factors: Factors, cells: Array) -> None:
        self._shape, self._near = problem.shape, np.where(np.array(problem.shape) > 1, _NEAR, 0)
        self._exposed = are_exposed(cells, problem.shape, self._near)
        self._cells, self._kriging = cells[self._exposed], None
        for correlogram in factors.correlograms:
            wells = problem.wells
            noise = fit_noise(correlogram, problem.shape, wells.cells, wells.values) if len(wells) else 0.0
            self._kriging = Kriging(
                correlogram, problem.shape, self._cells, max_blocks=_KRIGED_BLOCKS, max_data=_KRIGED_DATA, noise=noise
            )

    def __call__(self, misfits: Array) -> Array:
        """What to add to the field."""
        misfits, near, kriged = misfits[self._exposed], self._near, np.zeros(self._shape, np.float32)
        if self._kriging and self._kriging.spacing.max() == 1:
            kriged = self._kriging.estimate(self._kriging.block_means(misfits))
        residuals = misfits - kriged[tuple(self._cells.T)]
        sums, weights = np.zeros((2, *(self._shape + 2 * near)), np.float32)
        for offset in np.ndindex(*(2 * near + 1)):
            weight = np.exp(-np.square((offset - near) / _SMOOTHING).sum())
            sums[tuple((self._cells + offset).T)] += weight * residuals
            weights[tuple((self._cells + offset).T)] += weight
        return kriged + (sums / np.maximum(weights, 1))[tuple(map(slice, near, near + self._shape))]


class ValueCorrector:
    """Misfits are spread in the encoder's features, so that one in a long tail does not swamp the values nearby."""

    def __init__(self, problem: Problem, statistics: ImageStatistics) -> None:
        self._values, self._features = statistics.encoder.scale_with(problem.hard.values)
        self._hard = HardData(problem.hard.cells, self._encoded(problem.hard.values))
        wells = HardData(problem.wells.cells, self._encoded(problem.wells.values))
        self._spread = MisfitSpreader(replace(problem, given_wells=wells), statistics.factors, self._hard.cells)

    def _encoded(self, values: Array) -> Array:
        return np.asarray(np.interp(values, self._values, self._features))

    def __call__(self, field: Array, _rng: np.random.Generator) -> Array:
        features = self._encoded(field)
        features += self._spread(self._hard.values - features[tuple(self._hard.cells.T)])
        return np.asarray(np.interp(features, self._features, self._values), np.float32)
