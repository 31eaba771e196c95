"""Sequential simulation over several grids, for any way of counting centres."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpscore.model.problem import SECTION_AXES, Array, Control, Problem, Shape
from mpscore.model.progress import Tick
from mpscore.patterns.kernel import random_stream
from mpscore.patterns.mending import Mender
from mpscore.patterns.ranges import correlation_ranges
from mpscore.patterns.sequential import hard_scan
from mpscore.patterns.sequential.database import Database, scan_patterns
from mpscore.patterns.sequential.lattice import Lattice
from mpscore.patterns.sequential.sources import Source, list_sources
from mpscore.patterns.sequential.stages import Stage, coarsest_lattice, plan_stages
from mpscore.patterns.sequential.sweep import Maps, Scratch, Steering, sweep
from mpscore.patterns.sizes import size_text

log = logging.getLogger(__name__)

_MOST_PATTERNS = 200_000
_NODES_PER_CALL = 1 << 18  # between chances to report progress and to stop
_REMEMBERED_EVENTS = 1 << 14
_GAIN = 8.0
_RESTART = 20.0
_SOFT_POWER = 0.5  # neighbours have already heard much of what a cell's probability says


@dataclass(frozen=True)
class Layout:
    """The settings that all sequential methods share."""

    path: str
    grids: int | None
    template: Shape | None  # x, y, z
    neighbours: int
    proportion_control: float
    keep_specks: bool
    seeding: float


#: Turns a stage's patterns, source by source, into a table for `count_centres` and scratch space for it.
Train = Callable[[list[Database], Stage], tuple[Any, Array]]


@dataclass(frozen=True, eq=False)
class _Sweep:
    stage: Stage
    lattice: Lattice
    table: Any
    lookup_scratch: Array
    scan: hard_scan.HardScan
    maps: Maps


class SequentialSampler:
    def __init__(self, problem: Problem, layout: Layout, train: Train, tick: Tick) -> None:
        sources, choice = list_sources(problem)
        if problem.secondary is not None and not problem.control.strengths.any():
            # Each class of the secondary variables keeps the proportions that it has in the image.
            shares = [
                np.bincount(s.image.values[s.centres], minlength=s.image.facies_count) / s.centres.sum()
                for s in sources
            ]
            problem = replace(problem, given_control=Control(choice, np.array(shares), np.ones(len(sources))))
        self._problem, self._layout = problem, layout
        stages = self._plan()
        self._mend = Mender(problem, layout.keep_specks)
        self._sweeps: list[_Sweep] = []
        for stage in stages:
            self._sweeps.append(self._prepare(stage, sources, choice, train))
            tick(len(self._sweeps) / len(stages))

    def _plan(self) -> list[Stage]:
        problem, layout = self._problem, self._layout
        extent, ranges = np.minimum(problem.image.values.shape, problem.shape), correlation_ranges(problem.images)
        if problem.sections:
            plan, west_east, _ = problem.sections
            extent = np.minimum([west_east.values.shape[1], *plan.values.shape[1:]], problem.shape)
            ranges[0] = correlation_ranges([west_east])[1]
        flat = bool(problem.sections) or extent.min() == 1
        coarsest, metric = coarsest_lattice(ranges, extent, layout.grids, flat)
        window = layout.template and layout.template[::-1]
        stages = plan_stages(coarsest, metric, extent, layout.path, window, layout.neighbours, bool(problem.sections))
        log.info(
            "%d stages from a spacing of %s cells, with templates of up to %d cells",
            len(stages), size_text(coarsest, extent), max(len(stage.distances) for stage in stages),
        )  # fmt: skip
        return stages

    def _prepare(self, stage: Stage, sources: list[Source], choice: Array, train: Train) -> _Sweep:
        problem = self._problem
        reach = 2 if self._sweeps else 4  # the first stage lays out bodies from well to well
        margin = np.abs(stage.templates).max(axis=(0, 1), initial=0)
        if len(problem.hard):
            margin = np.maximum(margin, reach * (np.array(problem.shape) > 1))
        lattice = Lattice(problem.shape, stage.spacing, margin)
        most = max(_MOST_PATTERNS // len(sources), 20_000 if stage.spacing.prod() > 2 else 6000)
        offsets = [plane[:, axes] for plane, axes in zip(stage.offsets, SECTION_AXES, strict=False)]
        databases = [
            scan_patterns(source.image, source.centres, offsets[index % len(offsets)], most)
            for index, source in enumerate(sources)
        ]
        # 2D images cannot be searched for data off their planes.
        scan = hard_scan.prepare([] if problem.sections else sources, problem.hard, stage, lattice, reach)
        soft = (
            np.zeros((0, 0), np.float32)
            if problem.soft is None
            else lattice.take(problem.soft, 0) * np.float32(_SOFT_POWER)
        )
        source, group = (
            lattice.take(field, 0) if field.size > 1 else field.ravel()[:0]
            for field in (choice, problem.control.groups)
        )
        return _Sweep(
            stage, lattice, *train(databases, stage), scan, Maps(source, group, soft, 0.0 if self._sweeps else _RESTART)
        )

    def draw(self, rng: np.random.Generator, tick: Tick) -> Array:
        problem, empty = self._problem, self._problem.image.facies_count
        field = np.full(problem.shape, empty, np.uint8)
        steering = self._steering()
        if self._layout.seeding:
            seeds = rng.choice(field.size, round(field.size * self._layout.seeding), replace=False)
            field.flat[seeds] = rng.choice(empty, len(seeds), p=steering.prior)
        if not problem.sections:
            problem.hard.stamp(field)
        stream, done = random_stream(rng), 0
        for step in self._sweeps:
            cells = step.lattice.take(field, empty)
            wanted = step.lattice.take(field, 0) == empty
            if problem.sections and len(problem.hard):  # hard data move to the nearest node instead
                moved = wanted & (step.scan.attached >= 0)
                cells[moved], wanted[moved] = problem.hard.values[step.scan.attached[moved]], False
            steps, scratch = step.stage.templates @ step.lattice.strides, self._scratch(step)
            for path in _paths(wanted, step.stage.path, rng):
                sweep(cells, path, steps, step.table, step.scan, step.maps, steering, scratch, stream)
                done += len(path)
                tick(done / field.size)
            step.lattice.put(cells, field)
        return self._mend(field, rng)

    def _steering(self) -> Steering:
        control = self._problem.control
        strengths = _GAIN * self._layout.proportion_control * control.strengths[:, None]
        gain = strengths / np.sqrt(np.maximum(control.targets * (1 - control.targets), 1e-6))
        # Imagined cells at the target keep the first few real ones from pulling hard.
        imagined = self._sweeps[0].lattice.nodes.prod() / 2 * control.shares / np.maximum(control.strengths, 1) + 1
        return Steering(control.targets, gain, control.targets * imagined[:, None], self._problem.image.proportions)

    def _scratch(self, step: _Sweep) -> Scratch:
        facies_count = self._problem.image.facies_count
        return Scratch(
            event=np.empty(len(step.stage.distances), np.uint8),
            counts=np.empty(facies_count, np.float32),
            lookup=np.empty_like(step.lookup_scratch),
            found=np.empty((len(step.scan.window), 3)),
            sets=np.empty((2, hard_scan.SCAN_WORDS), np.uint64),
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
