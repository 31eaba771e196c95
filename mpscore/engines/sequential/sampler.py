"""Sequential simulation over several grids, for any way of counting centres."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mpscore.catalog.methods import SequentialMethod
from mpscore.engines.sequential import hard_scan, tuning
from mpscore.engines.sequential.lattice import Lattice
from mpscore.engines.sequential.sources import Source, Sources
from mpscore.engines.sequential.stages import Stage
from mpscore.engines.sequential.sweep import NodeMaps, ProportionTally, SweepInput, SweepScratch, sweep
from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Array, Problem, Realization, Sampler
from mpscore.model.progress import ReportProgress
from mpscore.native.alignment import aligned, aligned_zeros
from mpscore.native.random_numbers import random_stream
from mpscore.postprocessing import PostProcessor
from mpscore.proportions.gains import CELL_BY_CELL
from mpscore.proportions.servosystem import Servosystem, Target

_NODES_PER_CALL = 1 << 18  # between chances to report progress and to stop
_REMEMBERED_EVENTS = 1 << 16
_BATCH_CELLS, _MAX_BATCH = 1 << 20, 10  # a larger grid keeps the tables in the processor's cache by itself


class StageTable(NamedTuple):
    stage: Stage
    table: Any  # the method's own, for `count_centres`
    scratch: Array  # for one search in it


@dataclass(frozen=True, eq=False)
class _Sweep:
    stage: Stage
    lattice: Lattice
    given: SweepInput
    lookup_scratch: Array
    spare_scratch: list[SweepScratch]


class _Draft(NamedTuple):
    """A realization in the making."""

    field: Array
    target: Target
    tally: ProportionTally
    rng: np.random.Generator
    stream: Array


class SequentialSampler(Sampler):
    def __init__(
        self,
        problem: Problem,
        statistics: ImageStatistics,
        sources: Sources,
        tables: list[StageTable],
        postprocess: PostProcessor,
        settings: SequentialMethod,
    ) -> None:
        self._servosystem = Servosystem(problem, statistics, settings.proportion_control, CELL_BY_CELL)
        self._problem, self._settings = problem, settings
        self._postprocess = postprocess
        self.batch = min(max(_BATCH_CELLS // math.prod(problem.shape), 1), _MAX_BATCH)
        choice = sources.choice(problem)
        self._sweeps = [self._prepare(one, sources.all, choice, rank == 0) for rank, one in enumerate(tables)]

    def _prepare(self, learnt: StageTable, sources: list[Source], choice: Array, is_first: bool) -> _Sweep:
        problem, (stage, table, lookup_scratch) = self._problem, learnt
        reach = tuning.WELL_REACH_FIRST if is_first else tuning.WELL_REACH_LATER
        margin = np.abs(stage.templates).max(axis=(0, 1), initial=0)
        if len(problem.hard):
            margin = np.maximum(margin, reach * (np.array(problem.shape) > 1))
        lattice = Lattice(problem.shape, stage.spacing, margin)
        soft = np.zeros((0, 0), np.float32)
        # 2D images cannot be searched for data off their planes.
        searched = [] if problem.training.sections or self._settings.paper else sources
        scan = hard_scan.prepare(searched, problem.hard, stage, lattice, reach)
        if problem.soft is not None:
            soft = lattice.take(problem.soft, 0) * np.float32(self._servosystem.gains.maps)
        source, group = (
            lattice.take(field, 0) if field.size > 1 else field.ravel()[:0]
            for field in (choice, self._servosystem.groups)
        )
        given = SweepInput(stage.templates @ lattice.strides, table, scan, NodeMaps(source, group, soft))
        return _Sweep(stage, lattice, given, lookup_scratch, [])

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        return self.draw_batch([rng], progress)[0]

    def draw_batch(self, rngs: Sequence[np.random.Generator], progress: ReportProgress) -> list[Realization]:
        """Stage by stage, so that each stage's tables are brought into the processor's cache once for all."""
        drafts, done = [self._start(rng) for rng in rngs], 0
        for step in self._sweeps:
            with self._scratch(step) as scratch:
                for draft in drafts:
                    for count in self._draw_stage(step, draft, scratch):
                        done += count
                        progress(done / (len(drafts) * draft.field.size))
        return [
            Realization(self._servosystem.finish(one.field, one.target, self._postprocess, one.rng)) for one in drafts
        ]

    def _start(self, rng: np.random.Generator) -> _Draft:
        problem, empty = self._problem, self._problem.image.facies_count
        field = np.full(problem.shape, empty, np.uint8)
        target = self._servosystem.draw(rng)
        tally = self._tally(target.means)
        if self._settings.seeding:
            seeds = rng.choice(field.size, round(field.size * self._settings.seeding), replace=False)
            field.flat[seeds] = rng.choice(empty, len(seeds), p=tally.prior)
        if not problem.training.sections:
            problem.hard.stamp(field)
        return _Draft(field, target, tally, rng, random_stream(rng))

    def _draw_stage(self, step: _Sweep, draft: _Draft, scratch: SweepScratch) -> Iterator[int]:
        """Yields the number of nodes in each part that it has drawn."""
        problem, empty = self._problem, self._problem.image.facies_count
        cells = step.lattice.take(draft.field, empty)
        wanted = step.lattice.take(draft.field, 0) == empty
        moved = np.zeros(0, np.int64)
        if (problem.training.sections or self._settings.paper) and len(problem.hard):
            # Hard data move to the nearest node.
            moved = np.flatnonzero(wanted & (step.given.scan.attached >= 0))
            cells[moved], wanted[moved] = problem.hard.values[step.given.scan.attached[moved]], False
        for path in _paths(wanted, step.stage.path, draft.rng):
            sweep(cells, path, step.given, draft.tally, scratch, draft.stream)
            yield len(path)
        if not problem.training.sections:  # and back, so that the next grid draws those nodes
            cells[moved] = empty
        step.lattice.put(cells, draft.field)

    def _tally(self, targets: Array) -> ProportionTally:
        servosystem, gains = self._servosystem, self._servosystem.gains
        gain = gains.own * servosystem.strengths[:, None] / np.sqrt(np.maximum(targets * (1 - targets), 1e-6))
        head_start = gains.head_start * self._sweeps[0].lattice.nodes.prod()
        imagined = head_start * servosystem.fractions / np.maximum(servosystem.strengths, 1) + 1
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
            lookup=aligned(step.lookup_scratch),
            found=np.empty((len(step.given.scan.window), 3)),
            sets=aligned_zeros((2, 2, words), np.uint64),
            digests=np.zeros(_REMEMBERED_EVENTS, np.uint64),
            answers=aligned_zeros((_REMEMBERED_EVENTS, facies_count), np.float32),
        )


def _paths(wanted: Array, order: str, rng: np.random.Generator) -> Iterator[Array]:
    if order == "random":
        nodes = rng.permutation(np.flatnonzero(wanted))
        yield from np.split(nodes, range(_NODES_PER_CALL, len(nodes), _NODES_PER_CALL))
        return
    direction = -1 if order == "backwards" else 1
    for start in range(0, len(wanted), _NODES_PER_CALL)[::direction]:
        yield start + np.flatnonzero(wanted[start : start + _NODES_PER_CALL])[::direction]
