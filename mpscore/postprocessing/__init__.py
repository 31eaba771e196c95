"""The last step of every method: meet the hard data that it missed, and remove specks."""

import numpy as np

from mpscore.model.problem import Array, Problem
from mpscore.postprocessing.facies import FaciesCorrector
from mpscore.postprocessing.specks import SpeckRemover
from mpscore.postprocessing.values import ValueCorrector


class PostProcessor:
    def __init__(self, problem: Problem, keep_specks: bool, keep_islands: bool = False) -> None:
        """An island is a well's body that is too small in its layer. Those are kept wherever specks are."""
        self._hard, categorical = problem.hard, problem.image.facies_count > 0
        self._remove_specks = SpeckRemover(problem.images) if categorical and not keep_specks else None
        self._meet: FaciesCorrector | ValueCorrector | None = None
        if len(problem.hard):
            self._meet = (
                FaciesCorrector(problem, keep_specks or keep_islands) if categorical else ValueCorrector(problem)
            )

    def __call__(self, field: Array, rng: np.random.Generator) -> Array:
        if self._meet:
            field = self._meet(field, rng)
            self._hard.stamp(field)
        return self._remove_specks(field, self._hard, rng) if self._remove_specks else field


class HardDataStamper:
    """In a `PostProcessor`'s place: the hard data are only written over what is there."""

    def __init__(self, problem: Problem) -> None:
        self._hard = problem.hard

    def __call__(self, field: Array, _rng: np.random.Generator) -> Array:
        self._hard.stamp(field)
        return field
