"""The last step of every method: meet the hard data and the proportions that it missed, and remove specks."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mpscore.model.problem import UNKNOWN, Array, Problem
from mpscore.patterns.nudging import nudge
from mpscore.patterns.specks import SpeckRemover

_WINDOWS_PER_FACIES = 1500
_HARD_WEIGHT = 100
_SMOOTHING = 1.5  # cells


class Mender:
    def __init__(self, problem: Problem, keep_specks: bool) -> None:
        self._problem = problem
        self._hard, image = problem.hard, problem.image
        self._categorical = image.facies_count > 0
        self._remove_specks = SpeckRemover(problem.images) if self._categorical and not keep_specks else None
        self._range = (
            min(np.nanmin(one.values) for one in problem.images),
            max(np.nanmax(one.values) for one in problem.images),
        )
        if not len(self._hard):
            return
        self._reach = np.where(np.minimum(image.values.shape, problem.shape) > 1, (1, 2, 2), 0)
        self._rim = np.column_stack([self._reach, self._reach])
        known = np.zeros(problem.shape, np.bool_)
        known[tuple(self._hard.cells.T)] = True
        self._known = np.pad(known, self._rim)
        # Data deep inside a known area have nothing around them to mend.
        free = sliding_window_view(np.pad(~known, self._rim), 2 * self._reach + 1)
        self._exposed = np.zeros(len(self._hard), np.bool_)
        for offset in np.ndindex(*free.shape[3:]):
            self._exposed |= free[(*self._hard.cells.T, *offset)]
        if self._categorical:
            self._windows = [self._sample(problem, facies) for facies in range(image.facies_count)]

    def _sample(self, problem: Problem, facies: int) -> Array:
        """Flattened windows around cells of a facies, leaving out cells that stand alone if others exist."""
        image = max([problem.image, *problem.images], key=lambda image: image.proportions[facies] > 0)
        windows = sliding_window_view(np.pad(image.values, self._rim, constant_values=UNKNOWN), 2 * self._reach + 1)
        cells = np.flatnonzero(image.values == facies)
        cells = np.random.default_rng(0).choice(cells, min(len(cells), _WINDOWS_PER_FACIES), replace=False)
        chosen = windows[np.unravel_index(cells, image.values.shape)]
        beside = np.abs(np.indices(chosen.shape[2:]) - self._reach[1:, None, None]).sum(axis=0) == 1
        joined = (chosen[:, self._reach[0]][:, beside] == facies).any(axis=1)
        return chosen[joined if joined.any() else slice(None)].reshape(-1, int(np.prod(chosen.shape[1:])))

    def __call__(self, field: Array, rng: np.random.Generator) -> Array:
        if len(self._hard):
            field = self._reshape_facies(field, rng) if self._categorical else self._spread_residuals(field)
            self._hard.stamp(field)
        field = nudge(field, self._problem, rng)
        return self._remove_specks(field, self._hard, rng) if self._remove_specks else field

    def _reshape_facies(self, field: Array, rng: np.random.Generator) -> Array:
        """Around each datum that is missed goes the image's likest window with the right centre."""
        missed = np.flatnonzero((field[tuple(self._hard.cells.T)] != self._hard.values) & self._exposed)
        self._hard.stamp(field)
        padded = np.pad(field, self._rim, constant_values=UNKNOWN)
        for datum in missed:
            box = tuple(map(slice, self._hard.cells[datum], self._hard.cells[datum] + 2 * self._reach + 1))
            here, known, windows = padded[box], self._known[box], self._windows[self._hard.values[datum]]
            if not len(windows):  # scaling has lost the facies
                continue
            weights = np.where(known, _HARD_WEIGHT, here != UNKNOWN).ravel().astype(np.float32)
            costs = (windows != here.ravel()) @ weights + rng.random(len(windows))
            best = windows[costs.argmin()].reshape(here.shape)
            np.copyto(here, best, where=~known & (here != UNKNOWN) & (best != UNKNOWN))
        return padded[tuple(map(slice, self._reach, self._reach + field.shape))].copy()

    def _spread_residuals(self, field: Array) -> Array:
        """Each datum's misfit fades over a few cells, instead of standing as a spike."""
        cells = self._hard.cells[self._exposed]
        residuals = self._hard.values[self._exposed] - field[tuple(cells.T)]
        sums, weights = np.zeros((2, *self._known.shape), np.float32)
        for offset in np.ndindex(*(2 * self._reach + 1)):
            weight = np.exp(-np.square((offset - self._reach) / _SMOOTHING).sum())
            sums[tuple((cells + offset).T)] += weight * residuals
            weights[tuple((cells + offset).T)] += weight
        change = (sums / np.maximum(weights, 1))[tuple(map(slice, self._reach, self._reach + field.shape))]
        values = self._hard.values
        return np.clip(field + change, min(self._range[0], values.min()), max(self._range[1], values.max()))
