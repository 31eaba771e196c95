"""Joint variables of the image, such as porosity. A cell takes their values from where it was copied."""

from typing import Any

import numpy as np

from mpscore.images.resampling import fill_gaps
from mpscore.kriging.covariance import factors_of
from mpscore.model.problem import Array, Image, JointVariable, Problem, Training
from mpscore.postprocessing.values import MisfitSpreader

_MAX_DEVIATIONS = 6.0


def true_sources(sources: Array, field: Array, problem: Problem) -> Array:
    """Without the cells whose facies was changed after copying. Values keep theirs though kriging corrects them."""
    image: Any = problem.training.traced
    if image.facies_count:
        return np.where(image.values.ravel()[sources] == field, sources, np.int32(-1))
    sources = sources.copy()
    sources[tuple(problem.hard.cells.T)] = -1
    return sources


class JointReader:
    def __init__(self, variable: JointVariable, problem: Problem) -> None:
        image: Any = problem.training.traced
        self._values, self._measured = variable.values.ravel(), variable.measured
        self._categorical = bool(image.facies_count)
        classes = np.where(image.valid, image.values if self._categorical else 0, -1).astype(np.int16).ravel()
        #: Per facies, its cells in the image.
        self._cells = [np.flatnonzero(classes == one) for one in range(classes.max() + 1)]
        if len(self._measured):
            own = [self._values[cells] for cells in self._cells]
            means, self._deviations, self._lowest, self._highest = (
                np.array([measure(values) for values in own]) for measure in (np.mean, np.std, np.min, np.max)
            )
            self._deviations = np.maximum(self._deviations, 1e-3 * self._deviations.max() + 1e-30)
            scores = np.where(classes >= 0, (self._values - means[classes]) / self._deviations[classes], np.nan)
            within = Image(scores.reshape(image.values.shape).astype(np.float32), 0)
            measured = Problem(Training.of(within), problem.shape, self._measured)
            self._spread = MisfitSpreader(measured, factors_of(within), self._measured.cells)

    def __call__(self, field: Array, sources: Array, rng: np.random.Generator) -> Array:
        classes = field if self._categorical else np.zeros(field.shape, np.uint8)
        values, copied = self._values[sources], sources >= 0
        for one in np.unique(classes[~copied]):
            # From the nearest cell of the same facies, or if there is none from anywhere in the image.
            lacking, donors = ~copied & (classes == one), copied & (classes == one)
            anywhere = self._values[rng.choice(self._cells[one])]
            values[lacking] = fill_gaps(values, donors)[lacking] if donors.any() else anywhere
        if len(self._measured):
            at, deviations = tuple(self._measured.cells.T), self._deviations[classes]
            misfits = (self._measured.values - values[at]) / deviations[at]
            # A measurement far outside its facies' range says little of the cells around it.
            change = self._spread(misfits.clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS)) * deviations
            values = np.clip(values + change, self._lowest[classes], self._highest[classes]).astype(np.float32)
            self._measured.stamp(values)
        return values
