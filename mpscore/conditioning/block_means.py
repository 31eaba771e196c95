"""Known means of a continuous variable over polygons.

A realization's misfits in them are kriged and added, as those at wells are. That is exact for a Gaussian field.
"""

import numpy as np

from mpscore.kriging.covariance import Factors
from mpscore.model.problem import Array, HardData, Problem
from mpscore.postprocessing.values import MisfitSpreader

_ROUNDS, _CLOSE_ENOUGH = 50, 1e-5  # values are kept within the image's range, which takes back part of each change


class BlockMeanKeeper:
    def __init__(self, problem: Problem, factors: Factors) -> None:
        from scipy.signal import fftconvolve

        image, self._blocks = problem.image, problem.block_means
        self._limits = np.nanmin(image.values), np.nanmax(image.values)
        # The cells of uncertain wells too, since a realization may come to hold them.
        held = np.vstack([some.cells for some in (problem.hard, problem.uncertain_wells) if some is not None])
        spread = MisfitSpreader(problem, factors, held) if len(held) else None
        correlogram = next(iter(factors.correlograms), np.ones((1, 1, 1)))
        self._shapes = np.empty((len(self._blocks), *problem.shape), np.float32)
        for shape, block in zip(self._shapes, self._blocks, strict=True):
            shape[:] = fftconvolve(block.inside / np.float32(block.inside.sum()), correlogram, "same")
            if spread:
                shape -= spread(shape[tuple(held.T)])
                shape[tuple(held.T)] = 0
        self._inverse = np.linalg.pinv(np.transpose([self._means(shape) for shape in self._shapes]))

    def _means(self, field: Array) -> Array:
        return np.array([field[block.inside].mean(dtype=float) for block in self._blocks])

    def __call__(self, field: Array, hard: HardData) -> Array:
        targets, (low, high) = np.array([block.mean for block in self._blocks]), self._limits
        lowest, highest = np.minimum(field, low), np.maximum(field, high)
        for _ in range(_ROUNDS):
            misfits = targets - self._means(field)
            if np.abs(misfits).max() <= _CLOSE_ENOUGH * (high - low):
                break
            change = np.tensordot((self._inverse @ misfits).astype(np.float32), self._shapes, 1)
            field = np.clip(field + change, lowest, highest)
        hard.stamp(field)
        return field
