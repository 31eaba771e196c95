"""Sequential simulation over several grids, for any way of counting centres."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpscore.model.problem import Array, Problem, Shape
from mpscore.model.progress import Tick
from mpscore.patterns.kernel import random_stream
from mpscore.patterns.sequential import hard_scan
from mpscore.patterns.sequential.database import Database, scan_patterns
from mpscore.patterns.sequential.lattice import Lattice
from mpscore.patterns.sequential.stages import Stage, coarsest_lattice, random_stages, raster_stages
from mpscore.patterns.sequential.sweep import Scratch, Steering, sweep
from mpscore.patterns.specks import SpeckRemover

log = logging.getLogger(__name__)

_MOST_PATTERNS = 200_000
_NODES_PER_CALL = 1 << 18  # between chances to report progress and to stop
_REMEMBERED_EVENTS = 1 << 14
_GAIN = 8.0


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


#: Turns a stage's patterns into a table for `count_centres`, and says how much scratch it needs.
Train = Callable[[Database, Stage], tuple[Any, Array]]


@dataclass(frozen=True, eq=False)
class _Sweep:
    stage: Stage
    lattice: Lattice
    table: Any
    lookup_scratch: Array
    scan: hard_scan.HardScan


class SequentialSampler:
    def __init__(self, problem: Problem, layout: Layout, train: Train, tick: Tick) -> None:
        self._problem, self._layout = problem, layout
        image = problem.image
        extent = np.minimum(image.values.shape, problem.shape)
        coarsest, metric = coarsest_lattice(image, extent, layout.grids)
        plan = raster_stages if layout.path == "raster" else random_stages
        stages = plan(coarsest, metric, extent, layout.template and layout.template[::-1], layout.neighbours)
        log.info(
            "%d stages from a spacing of %s cells, with templates of up to %d cells",
            len(stages), "x".join(map(str, coarsest[extent > 1][::-1])), max(len(stage.template) for stage in stages),
        )  # fmt: skip
        self._remove_specks = SpeckRemover(image)
        self._sweeps: list[_Sweep] = []
        for stage in stages:
            reach = 2 if self._sweeps else 4  # the first stage lays out bodies from well to well
            margin = np.abs(stage.template).max(axis=0, initial=0)
            if len(problem.hard):
                margin = np.maximum(margin, reach * (np.array(problem.shape) > 1))
            lattice = Lattice(problem.shape, stage.spacing, margin)
            table, scratch = train(scan_patterns(image, stage.offsets, _MOST_PATTERNS), stage)
            scan = hard_scan.prepare(image, problem.hard, stage, lattice, reach)
            self._sweeps.append(_Sweep(stage, lattice, table, scratch, scan))
            tick(len(self._sweeps) / len(stages))

    def draw(self, rng: np.random.Generator, tick: Tick) -> Array:
        problem, empty = self._problem, self._problem.image.facies_count
        field = np.full(problem.shape, empty, np.uint8)
        target = problem.image.proportions
        if self._layout.seeding:
            seeds = rng.choice(field.size, round(field.size * self._layout.seeding), replace=False)
            field.flat[seeds] = rng.choice(empty, len(seeds), p=target)
        problem.hard.stamp(field)
        gain = _GAIN * self._layout.proportion_control / np.sqrt(np.maximum(target * (1 - target), 1e-6))
        # Imagined cells at the target keep the first few real ones from pulling hard.
        steering = Steering(target, gain, target * self._sweeps[0].lattice.nodes.prod() / 2)
        stream, done = random_stream(rng), 0
        for step in self._sweeps:
            cells = step.lattice.take(field, empty)
            wanted = step.lattice.take(field, 0) == empty
            steps = step.stage.template @ step.lattice.strides
            scratch = self._scratch(step)
            for path in _paths(wanted, step.stage.path, rng):
                sweep(cells, path, steps, step.table, step.scan, steering, scratch, stream)
                done += len(path)
                tick(done / field.size)
            step.lattice.put(cells, field)
        return field if self._layout.keep_specks else self._remove_specks(field, problem.hard, rng)

    def _scratch(self, step: _Sweep) -> Scratch:
        facies_count = self._problem.image.facies_count
        return Scratch(
            event=np.empty(len(step.stage.template), np.uint8),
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
