"""What a sequential simulation learns: the stages, and for each a table of the image's patterns."""

import logging
from collections.abc import Callable
from typing import Any

from mpscore.catalog.methods import SequentialMethod
from mpscore.engines.learned import Learned
from mpscore.engines.sequential import tuning
from mpscore.engines.sequential.database import PatternCounts, scan_patterns
from mpscore.engines.sequential.sampler import SequentialSampler, StageTable
from mpscore.engines.sequential.sources import Sources
from mpscore.engines.sequential.stages import Stage, coarsest_lattice, plan_stages
from mpscore.images.ranges import correlation_ranges
from mpscore.images.sizes import size_text
from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import SECTION_AXES, Array, Problem, Sampler, Training
from mpscore.model.progress import ReportProgress
from mpscore.postprocessing import Postprocessing

log = logging.getLogger(__name__)

#: Turns a stage's patterns, source by source, into a table for `count_centres` and scratch space for it.
Train = Callable[[list[PatternCounts], Stage], tuple[Any, Array]]


class PatternTables(Learned):
    def __init__(self, training: Training, settings: SequentialMethod, train: Train, progress: ReportProgress) -> None:
        self.statistics, self._settings, self._sources = ImageStatistics(training), settings, Sources(training)
        self._postprocessing = Postprocessing(self.statistics, settings.paper, settings.keep_specks)
        stages, self._tables = self._plan(training), []
        for stage in stages:
            self._tables.append(StageTable(stage, *train(self._patterns(stage), stage)))
            progress(len(self._tables) / len(stages))

    def condition(self, problem: Problem) -> Sampler:
        postprocess = self._postprocessing.condition(problem)
        return SequentialSampler(problem, self.statistics, self._sources, self._tables, postprocess, self._settings)

    def _plan(self, training: Training) -> list[Stage]:
        settings, extent, ranges = self._settings, training.extent, self.statistics.ranges.copy()
        if training.sections:
            west_east = training.sections[1]
            extent[0], ranges[0] = west_east.values.shape[1], correlation_ranges([west_east])[1]
        flat = bool(training.sections) or extent.min() == 1
        coarsest, metric = coarsest_lattice(ranges, extent, settings.grids, flat)
        window = tuple(settings.template[::-1]) if settings.template else None
        if settings.paper and not window:
            window = tuning.PUBLISHED_WINDOW_2D if flat else tuning.PUBLISHED_WINDOW_3D
        stages = plan_stages(
            coarsest, metric, extent, settings.path, window, settings.neighbours, bool(training.sections)
        )
        log.info(
            "%d stages from a spacing of %s cells, with templates of up to %d cells",
            len(stages),
            size_text(coarsest, extent),
            max(len(stage.distances) for stage in stages),
        )
        return stages

    def _patterns(self, stage: Stage) -> list[PatternCounts]:
        sources = self._sources.all
        fewest = tuning.MIN_PATTERNS_FINE if stage.is_fine else tuning.MIN_PATTERNS
        offsets = [plane[:, axes] for plane, axes in zip(stage.offsets, SECTION_AXES, strict=False)]
        return [
            scan_patterns(
                one.image, one.centres, offsets[index % len(offsets)], max(tuning.MAX_PATTERNS // len(sources), fewest)
            )
            for index, one in enumerate(sources)
        ]
