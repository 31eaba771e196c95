"""A method's sampler, with the steps around it."""

from dataclasses import replace

import numpy as np

from mpscore.conditioning.block_means import BlockMeanKeeper
from mpscore.conditioning.connections import Connector
from mpscore.conditioning.joint import JointReader, true_sources
from mpscore.conditioning.uncertain_wells import UncertainWellSampler
from mpscore.engines.learned import Learned
from mpscore.methods.plurigaussian.sampler import GroundSampler
from mpscore.model.problem import HardData, Problem, Realization, Sampler
from mpscore.model.progress import ReportProgress, ignore, part_of


class ConditionedSampler(Sampler):
    """Wherever a realization adds hard data of its own, the method is conditioned on them anew."""

    def __init__(self, learned: Learned, problem: Problem) -> None:
        self._learned, self._problem, self._sampler = learned, problem, learned.condition(problem)
        statistics, uncertain = learned.statistics, problem.uncertain_wells
        self._draw_wells = UncertainWellSampler(uncertain, problem.as_logged(), statistics) if uncertain else None
        self._ground = None
        if problem.noisy_logs and not learned.takes_noisy_logs:
            self._ground = GroundSampler(problem.fit, problem.shape, problem.wells, problem.noisy_logs)
            self._logged = problem.noisy_logs.as_hard().without(problem.hard, problem.shape).cells
        self._connector = Connector(problem, statistics.ranges) if problem.connections else None
        self._keep_means = BlockMeanKeeper(problem, statistics.plain_factors) if problem.block_means else None
        self._readers = [JointReader(one, problem) for one in problem.joint]

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        problem, sampler = self._problem, self._sampler
        wells = self._draw_wells(rng) if self._draw_wells else problem.hard.subset(np.zeros(0, np.int64))
        if self._ground:
            wells = wells.joined(HardData(self._logged, self._ground.draw(rng, ignore).field[tuple(self._logged.T)]))
        if len(wells):
            problem = replace(problem, hard=problem.hard.joined(wells), given_wells=problem.wells.joined(wells))
            sampler = self._learned.condition(problem)
        if self._connector:
            field, sources, *_ = self._draw_connected(self._connector, problem, sampler, rng, progress)
        else:
            field, sources, *_ = sampler.draw(rng, progress)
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
