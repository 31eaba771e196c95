"""A method's sampler, with the steps around it."""

from dataclasses import replace

import numpy as np

from mpscore.conditioning.block_means import BlockMeanKeeper
from mpscore.conditioning.connections import Connector
from mpscore.conditioning.joint import JointReader, true_sources
from mpscore.conditioning.uncertain_wells import UncertainWellSampler
from mpscore.engines.learned import Learned
from mpscore.model.problem import Problem, Realization, Sampler
from mpscore.model.progress import ReportProgress, part_of


class ConditionedSampler(Sampler):
    """Wherever a realization adds hard data of its own, the method is conditioned on them anew."""

    def __init__(self, learned: Learned, problem: Problem) -> None:
        self._learned, self._problem, self._sampler = learned, problem, learned.condition(problem)
        statistics, uncertain = learned.statistics, problem.uncertain_wells
        self._draw_wells = UncertainWellSampler(uncertain, problem, statistics) if uncertain else None
        self._connector = Connector(problem, statistics.ranges) if problem.connections else None
        self._keep_means = BlockMeanKeeper(problem, statistics.plain_factors) if problem.block_means else None
        self._readers = [JointReader(one, problem) for one in problem.joint]

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        problem, sampler = self._problem, self._sampler
        if self._draw_wells and len(wells := self._draw_wells(rng)):
            problem = replace(problem, hard=problem.hard.joined(wells), given_wells=problem.wells.joined(wells))
            sampler = self._learned.condition(problem)
        if self._connector:
            field, sources, _ = self._draw_connected(self._connector, problem, sampler, rng, progress)
        else:
            field, sources, _ = sampler.draw(rng, progress)
        if self._keep_means:
            field = self._keep_means(field, problem.hard)
        if sources is None:
            return Realization(field)
        sources = true_sources(sources, field, problem)
        return Realization(field, sources, tuple(read(field, sources, rng) for read in self._readers))

    def _draw_connected(
        self,
        connector: Connector,
        problem: Problem,
        sampler: Sampler,
        rng: np.random.Generator,
        progress: ReportProgress,
    ) -> Realization:
        """By rejection, which is exact. Failing that, around the paths through the try that came nearest."""
        steps, bridges = connector.tries + 1, []
        for attempt in range(connector.tries):
            drawn = sampler.draw(rng, part_of(progress, attempt / steps, (attempt + 1) / steps))
            if connector.is_met(drawn.field):
                return drawn
            bridges.append(connector.bridge(drawn.field, problem.hard, rng))
        paths = min(bridges, key=lambda bridge: bridge.gap).paths
        problem = replace(problem, hard=problem.hard.joined(paths), given_wells=problem.wells)
        return self._learned.condition(problem).draw(rng, part_of(progress, 1 - 1 / steps, 1))
