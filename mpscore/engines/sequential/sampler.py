"""Sequential simulation over several grids, for any way of counting centres."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpscore.catalog.methods import SequentialMethod
from mpscore.engines.sequential import hard_scan, tuning
from mpscore.engines.sequential.database import PatternCounts, scan_patterns
from mpscore.engines.sequential.lattice import Lattice
from mpscore.engines.sequential.leads import leads
from mpscore.engines.sequential.sources import Source, list_sources
from mpscore.engines.sequential.stages import Stage, coarsest_lattice, plan_stages
from mpscore.engines.sequential.sweep import NodeMaps, ProportionTally, SweepInput, SweepScratch, sweep
from mpscore.images.encoding import Encoder
from mpscore.images.ranges import correlation_ranges
from mpscore.images.sizes import size_text
from mpscore.model.problem import SECTION_AXES, Array, Problem
from mpscore.model.progress import ReportProgress
from mpscore.native.random_numbers import random_stream
from mpscore.postprocessing import HardDataStamper, PostProcessor
from mpscore.proportions.gains import CELL_BY_CELL
from mpscore.proportions.steering import Steering

log = logging.getLogger(__name__)

_NODES_PER_CALL = 1 << 18  # between chances to report progress and to stop
_REMEMBERED_EVENTS = 1 << 16


#: Turns a stage's patterns, source by source, into a table for `count_centres` and scratch space for it.
Train = Callable[[list[PatternCounts], Stage], tuple[Any, Array]]


@dataclass(frozen=True, eq=False)
class _Sweep:
    stage: Stage
    lattice: Lattice
    given: SweepInput
    lookup_scratch: Array
    spare_scratch: list[SweepScratch]


class SequentialSampler:
    def __init__(self, problem: Problem, settings: SequentialMethod, train: Train, progress: ReportProgress) -> None:
        sources, choice = list_sources(problem)
        self._steering = Steering(problem, Encoder([problem.image]), settings.proportion_control, CELL_BY_CELL)
        self._problem, self._settings = problem, settings
        stages = self._plan()
        # Led sweeps begin from the wells, and where logs contradict each other a lone cell is no fault.
        is_led = self._steering.cell_by_cell is not None
        is_plain = settings.paper or (is_led and settings.keep_specks)
        self._postprocess = HardDataStamper(problem) if is_plain else PostProcessor(problem, settings.keep_specks)
        self._sweeps: list[_Sweep] = []
        for stage in stages:
            self._sweeps.append(self._prepare(stage, sources, choice, train))
            progress(len(self._sweeps) / len(stages))

    def _plan(self) -> list[Stage]:
        problem, settings = self._problem, self._settings
        extent, ranges = np.minimum(problem.image.values.shape, problem.shape), correlation_ranges(problem.images)
        if problem.sections:
            plan, west_east, _ = problem.sections
            extent = np.minimum([west_east.values.shape[1], *plan.values.shape[1:]], problem.shape)
            ranges[0] = correlation_ranges([west_east])[1]
        flat = bool(problem.sections) or extent.min() == 1
        coarsest, metric = coarsest_lattice(ranges, extent, settings.grids, flat)
        window = settings.template and settings.template[::-1]
        if settings.paper and not window:
            window = tuning.PUBLISHED_WINDOW_2D if flat else tuning.PUBLISHED_WINDOW_3D
        stages = plan_stages(
            coarsest, metric, extent, settings.path, window, settings.neighbours, bool(problem.sections)
        )
        log.info(
            "%d stages from a spacing of %s cells, with templates of up to %d cells",
            len(stages),
            size_text(coarsest, extent),
            max(len(stage.distances) for stage in stages),
        )
        return stages

    def _prepare(self, stage: Stage, sources: list[Source], choice: Array, train: Train) -> _Sweep:
        problem = self._problem
        reach = tuning.WELL_REACH_LATER if self._sweeps else tuning.WELL_REACH_FIRST
        margin = np.abs(stage.templates).max(axis=(0, 1), initial=0)
        if len(problem.hard):
            margin = np.maximum(margin, reach * (np.array(problem.shape) > 1))
        lattice = Lattice(problem.shape, stage.spacing, margin)
        most = max(
            tuning.MOST_PATTERNS // len(sources), tuning.LEAST_PATTERNS_FINE if stage.is_fine else tuning.LEAST_PATTERNS
        )
        offsets = [plane[:, axes] for plane, axes in zip(stage.offsets, SECTION_AXES, strict=False)]
        databases = [
            scan_patterns(source.image, source.centres, offsets[index % len(offsets)], most)
            for index, source in enumerate(sources)
        ]
        expected, soft = self._steering.cell_by_cell, np.zeros((0, 0), np.float32)
        # 2D images cannot be searched for data off their planes.
        searched = [] if problem.sections or expected is not None or self._settings.paper else sources
        scan = hard_scan.prepare(searched, problem.hard, stage, lattice, reach)
        if expected is not None:
            soft = leads(problem.image, expected, stage, lattice)
        elif problem.soft is not None:
            soft = lattice.take(problem.soft, 0) * np.float32(self._steering.gains.maps)
        source, group = (
            lattice.take(field, 0) if field.size > 1 else field.ravel()[:0] for field in (choice, self._steering.groups)
        )
        restart = 0.0 if self._sweeps or self._settings.paper else tuning.RESTART
        table, lookup_scratch = train(databases, stage)
        given = SweepInput(stage.templates @ lattice.strides, table, scan, NodeMaps(source, group, soft, restart))
        return _Sweep(stage, lattice, given, lookup_scratch, [])

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Array:
        problem, empty = self._problem, self._problem.image.facies_count
        field = np.full(problem.shape, empty, np.uint8)
        aim = self._steering.draw(rng)
        tally = self._tally(aim.targets)
        if self._settings.seeding:
            seeds = rng.choice(field.size, round(field.size * self._settings.seeding), replace=False)
            field.flat[seeds] = rng.choice(empty, len(seeds), p=tally.prior)
        if not problem.sections:
            problem.hard.stamp(field)
        stream, done = random_stream(rng), 0
        for step in self._sweeps:
            cells = step.lattice.take(field, empty)
            wanted = step.lattice.take(field, 0) == empty
            moved = np.zeros(0, np.int64)
            if (problem.sections or self._settings.paper) and len(problem.hard):  # hard data move to the nearest node
                moved = np.flatnonzero(wanted & (step.given.scan.attached >= 0))
                cells[moved], wanted[moved] = problem.hard.values[step.given.scan.attached[moved]], False
            with self._scratch(step) as scratch:
                for path in _paths(wanted, step.stage.path, rng):
                    sweep(cells, path, step.given, tally, scratch, stream)
                    done += len(path)
                    progress(done / field.size)
            if not problem.sections:  # and back, so that the next grid draws those nodes
                cells[moved] = empty
            step.lattice.put(cells, field)
        return self._steering.finish(field, aim, self._postprocess, rng)

    def _tally(self, targets: Array) -> ProportionTally:
        steering, gains = self._steering, self._steering.gains
        gain = gains.own * steering.strengths[:, None] / np.sqrt(np.maximum(targets * (1 - targets), 1e-6))
        head_start = gains.head_start * self._sweeps[0].lattice.nodes.prod()
        imagined = head_start * steering.shares / np.maximum(steering.strengths, 1) + 1
        overall = np.append(np.zeros(targets.shape[1]), imagined.sum())
        prior = self._problem.image.proportions
        return ProportionTally(targets, gain, targets * imagined[:, None], prior, overall, gains.overall / gains.own)

    @contextlib.contextmanager
    def _scratch(self, step: _Sweep) -> Iterator[SweepScratch]:
        """It is handed on to later realizations, which meet mostly the same events. That changes no result."""
        try:
            scratch = step.spare_scratch.pop()
        except IndexError:
            scratch = self._new_scratch(step)
        yield scratch
        step.spare_scratch.append(scratch)

    def _new_scratch(self, step: _Sweep) -> SweepScratch:
        facies_count = self._problem.image.facies_count
        words = tuning.SCAN_WORDS_FINE if step.stage.is_fine else tuning.SCAN_WORDS
        return SweepScratch(
            event=np.empty(len(step.stage.distances), np.uint8),
            counts=np.empty(facies_count, np.float32),
            lookup=np.empty_like(step.lookup_scratch),
            found=np.empty((len(step.given.scan.window), 3)),
            sets=np.empty((2, 2, words), np.uint64),
            digests=np.zeros(_REMEMBERED_EVENTS, np.uint64),
            answers=np.empty((_REMEMBERED_EVENTS, facies_count), np.float32),
        )


def _paths(wanted: Array, order: str, rng: np.random.Generator) -> Iterator[Array]:
    if order == "random":
        nodes = rng.permutation(np.flatnonzero(wanted))
        yield from np.split(nodes, range(_NODES_PER_CALL, len(nodes), _NODES_PER_CALL))
        return
    direction = -1 if order == "backwards" else 1
    for start in range(0, len(wanted), _NODES_PER_CALL)[::direction]:
        yield start + np.flatnonzero(wanted[start : start + _NODES_PER_CALL])[::direction]
