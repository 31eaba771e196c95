"""The last step of every method: meet the hard data that it missed, and remove specks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Array, HardData, Problem
from mpscore.postprocessing.facies import FaciesCorrector
from mpscore.postprocessing.islands import smallest_bodies
from mpscore.postprocessing.specks import SpeckRemover
from mpscore.postprocessing.values import ValueCorrector

PostProcess = Callable[[Array, np.random.Generator], Array]


class Postprocessing:
    """It learns from the images how small their bodies are."""

    def __init__(self, statistics: ImageStatistics, paper: bool, keep_specks: bool, keep_islands: bool = False) -> None:
        """An island is a well's body that is too small in its layer. With `paper`, hard data are only stamped on."""
        self._statistics, self._paper, self._keep_islands = statistics, paper, keep_specks or keep_islands
        training = statistics.training
        removes = training.image.facies_count and not (paper or keep_specks)
        self._remove_specks = SpeckRemover(training.images) if removes else None

    @cached_property
    def _smallest(self) -> Array:
        training = self._statistics.training
        smallest = smallest_bodies((training.image, *training.images))
        return np.minimum(smallest, 2) if self._keep_islands else smallest

    def condition(self, problem: Problem) -> "PostProcessor":
        meet: PostProcess | None
        if self._paper or not len(problem.hard):
            meet = None
        elif problem.image.facies_count:
            meet = FaciesCorrector(problem, self._statistics.ranges, self._smallest)
        else:
            meet = ValueCorrector(problem, self._statistics)
        return PostProcessor(problem.hard, meet, self._remove_specks)


@dataclass(frozen=True, eq=False)
class PostProcessor:
    hard: HardData
    meet: PostProcess | None = None
    remove_specks: SpeckRemover | None = None

    def __call__(self, field: Array, rng: np.random.Generator) -> Array:
        field = self.meet(field, rng) if self.meet else field
        self.hard.stamp(field)
        return self.remove_specks(field, self.hard, rng) if self.remove_specks else field
