"""A method's sampler, with the steps around it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.conditioning import Realization
from mpscore.conditioning.block_means import BlockMeanKeeper
from mpscore.conditioning.connections import Connector
from mpscore.conditioning.doubts import DoubtSettler
from mpscore.conditioning.further import FurtherReader, true_sources
from mpscore.model.problem import Array, Problem
from mpscore.model.progress import ReportProgress, ignore, part_of

Learn = Callable[[Problem, ReportProgress], Any]


class ConditionedSampler:
    """A method takes its hard data as it learns, so it learns anew wherever a realization adds some."""

    def __init__(self, learn: Learn, problem: Problem, progress: ReportProgress) -> None:
        self._learn, self._problem, self._sampler = learn, problem, learn(problem, progress)
        self._settle = DoubtSettler(problem.doubts, problem) if problem.doubts else None
        self._connector = Connector(problem) if problem.connections else None
        self._keep_means = BlockMeanKeeper(problem) if problem.block_means else None
        self._readers = [FurtherReader(one, problem) for one in problem.further]

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        problem, sampler = self._problem, self._sampler
        if self._settle and len(settled := self._settle(rng)):
            problem = replace(problem, hard=problem.hard.joined(settled), given_wells=problem.wells.joined(settled))
            sampler = self._learn(problem, ignore)
        if self._connector:
            field, sources = self._draw_connected(self._connector, problem, sampler, rng, progress)
        else:
            field, sources = self._draw_once(sampler, rng, progress)
        if self._keep_means:
            field = self._keep_means(field, problem.hard)
        if sources is None:
            return Realization(field)
        sources = true_sources(sources, field, problem)
        return Realization(field, sources, tuple(read(field, sources, rng) for read in self._readers))

    def _draw_once(
        self, sampler: Any, rng: np.random.Generator, progress: ReportProgress
    ) -> tuple[Array, Array | None]:
        return sampler.draw_traced(rng, progress) if self._problem.traced else (sampler.draw(rng, progress), None)

    def _draw_connected(
        self, connector: Connector, problem: Problem, sampler: Any, rng: np.random.Generator, progress: ReportProgress
    ) -> tuple[Array, Array | None]:
        """By rejection, which is exact. Failing that, around the paths through the try that came nearest."""
        steps, nearest = connector.tries + 1, None
        for attempt in range(connector.tries):
            field, sources = self._draw_once(sampler, rng, part_of(progress, attempt / steps, (attempt + 1) / steps))
            if connector.is_met(field):
                return field, sources
            bridge = connector.bridge(field, problem.hard, rng)
            nearest = bridge if nearest is None or bridge.gap < nearest.gap else nearest
        if nearest is not None:
            problem = replace(problem, hard=problem.hard.joined(nearest.paths), given_wells=problem.wells)
        return self._draw_once(self._learn(problem, ignore), rng, part_of(progress, 1 - 1 / steps, 1))
