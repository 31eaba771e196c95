"""Passes of pasting, each with its own scale, library and path."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mpscore.catalog.methods import SteeredMethod
from mpscore.engines.pasting import tuning
from mpscore.engines.pasting.classes import Classify, PatternClasses, classify_patterns
from mpscore.engines.pasting.event import PROBES_OF_NEIGHBOURS
from mpscore.engines.pasting.paste import paste_along
from mpscore.engines.pasting.state import (
    EMPTY,
    FROZEN,
    PASTED,
    LocationRule,
    PassInput,
    PassRules,
    PastedGrid,
    PastingScratch,
)
from mpscore.engines.patches.image_stack import ImageStack, PatternDatabase
from mpscore.engines.patches.node_data import NodeLayout, data_on_nodes
from mpscore.engines.patches.seams import healed, is_smooth
from mpscore.engines.patches.usage import Usage, start_usage
from mpscore.images.encoding import Encoder
from mpscore.model.problem import Array, Problem
from mpscore.model.progress import ReportProgress
from mpscore.native.patch_distance import BASE_WEIGHT, CHUNK
from mpscore.native.random_numbers import random_stream
from mpscore.postprocessing import HardDataStamper, PostProcessor
from mpscore.proportions.gains import Gains
from mpscore.proportions.steering import Steering

_CELLS_PER_CALL = 1 << 21  # between chances to report progress and to stop

#: From the number of nodes per axis to the nodes to visit, `(count, 3)`.
Path = Callable[[Array, np.random.Generator], Array]


@dataclass(frozen=True, eq=False)
class Pass:
    spacing: Array  # cells between nodes
    size: Array  # of the template, in nodes
    path: Path
    inner: Array = field(default_factory=lambda: np.zeros(3, np.int64))
    overlap: Array = field(default_factory=lambda: np.zeros(3, np.int64))  # with any, patches are quilted
    skip_frozen: bool = False
    refines: bool = False
    probes: int = 0
    hard_share: float = 0.3
    steered: bool = True
    reuse_cost: float = 0.0  # these two are shares of the distance from a pattern to the mean
    continuation_cost: float = 0.0


@dataclass(frozen=True, eq=False)
class PastingPlan:
    """What sets one pasting method apart from another."""

    passes: Sequence[Pass]
    classify: Classify
    gains: Gains
    location_weight: float = 0.0
    #: They number the image's cells from 0; a cell of the grid then draws from its own region.
    regions: Array | None = None


def random_path(step: Array, outwards: bool = False) -> Path:
    """Over every `step`-th node from a random origin, and over the last ones.

    `outwards` visits them roughly by their distance from a random one, so that all grows from one patch.
    """

    def path(nodes: Array, rng: np.random.Generator) -> Array:
        lines = [
            np.unique(np.arange(-rng.integers(by), count + by, by).clip(0, count - 1))
            for count, by in zip(nodes, step, strict=True)
        ]
        order = rng.permutation(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 3))
        if not outwards:
            return order
        return order[np.argsort(np.linalg.norm((order - order[0]) / step, axis=1) + rng.random(len(order)))]

    return path


class PastingSampler:
    def __init__(self, problem: Problem, plan: PastingPlan, settings: SteeredMethod, progress: ReportProgress) -> None:
        passes, regions, location_weight, paper = plan.passes, plan.regions, plan.location_weight, settings.paper
        if paper:
            passes = [replace(one, reuse_cost=0.0, continuation_cost=0.0) for one in passes]
        self._problem, self._passes, self._regions, self._paper = problem, passes, regions, paper
        self._location_weight = location_weight
        self._encoder = encoder = Encoder([problem.image, *problem.variants])
        self._steering = Steering(problem, encoder, settings.proportion_control, plan.gains, regions)
        rim = np.max([(one.size // 2 + 1) * one.spacing - 1 for one in passes], axis=0)
        self._stack = ImageStack(problem.images, encoder, rim, regions)
        self._postprocess = (
            HardDataStamper(problem) if paper else PostProcessor(problem, settings.keep_specks or location_weight == 1)
        )
        self._heals = is_smooth(problem.image) and not paper
        self._classified: dict[tuple[int, ...], tuple[PatternDatabase, PatternClasses]] = {}
        for rank, one in enumerate(passes):
            if _key(one) not in self._classified:
                database = self._stack.database(one.size, one.spacing, np.ones(3, np.int64), self._coverage(one))
                most = max(tuning.MOST_PATTERNS // len(problem.images), tuning.LEAST_PATTERNS_PER_IMAGE)
                self._classified[_key(one)] = (database, classify_patterns(database, plan.classify, most))
            progress((rank + 1) / len(passes))
        self._node_data = [
            data_on_nodes(
                problem,
                problem.hard,
                self._steering,
                NodeLayout(one.spacing, one.size, one.hard_share),
                spill=not paper,
            )
            for one in passes
        ]

    def _coverage(self, one: Pass) -> float:
        if self._location_weight or self._regions is not None:
            return 0  # a location at the image's edge is only matched if patterns may hang over it
        return 1 if self._paper or one.size.max() <= tuning.WHOLE_PATTERNS_UP_TO else tuning.COVERAGE

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Array:
        return self._paste(rng, progress)[0]

    def draw_traced(self, rng: np.random.Generator, progress: ReportProgress) -> tuple[Array, Array]:
        field, sources = self._paste(rng, progress)
        return field, self._stack.origins.ravel()[sources]

    def _paste(self, rng: np.random.Generator, progress: ReportProgress) -> tuple[Array, Array]:
        """A realization, and the cell of the stack that each of its cells was copied from."""
        shape, steering, stream = self._problem.shape, self._steering, random_stream(rng)
        aim = steering.draw(rng)
        features = steering.as_features(aim.targets)
        head_start = steering.gains.head_start * math.prod(shape)
        imagined = head_start * steering.shares / np.maximum(steering.strengths, 1) ** 2 + 1
        sums = np.column_stack([features, np.ones(len(imagined))]) * imagined[:, None]
        grid = PastedGrid(
            sources=np.zeros(shape, np.int32),
            state=np.zeros(shape, np.uint8),
            groups=self._groups(rng),
            control=steering.groups,
            sums=sums,
            features=self._stack.features.reshape(self._stack.valid.size, -1),
            valid=self._stack.valid.ravel(),
        )
        paths = [one.path(-(-np.array(shape) // one.spacing), rng) for one in self._passes]
        done, total = 0, sum(map(len, paths))
        for one, node_data, path in zip(self._passes, self._node_data, paths, strict=True):
            database, classes = self._classified[_key(one)]
            rules = self._rules(one, features)
            block = np.maximum(one.size - one.overlap if one.overlap.any() else one.inner, 1) * one.spacing
            usage = start_usage(database, block, grid.state.size, rules.unit * one.reuse_cost, rng)
            np.minimum(grid.state, PASTED, out=grid.state)
            work = (
                grid,
                PassInput(database, classes, node_data, rules),
                _scratch(database, classes, rules, usage, stream),
            )
            at_once = max(1, _CELLS_PER_CALL // int(one.size.prod()))
            for part in np.split(path, range(at_once, len(path), at_once)):
                paste_along(part, FROZEN + (not one.skip_frozen), *work)
                done += len(part)
                progress(done / total)
        # Patches that hung over the image's edge may have left holes.
        holes = np.column_stack(np.unravel_index(np.flatnonzero(grid.state == EMPTY), shape))
        paste_along(np.ascontiguousarray(holes), PASTED, *work)
        sources = healed(grid.sources, self._stack) if self._heals else grid.sources
        return steering.finish(self._stack.values.ravel()[sources], aim, self._postprocess, rng), sources

    def _rules(self, one: Pass, features: Array) -> PassRules:
        encoder, extent = self._encoder, np.array(self._problem.image.values.shape)
        gains = self._steering.gains
        unit = float(BASE_WEIGHT * one.size.prod() * encoder.variance)
        thinning, screening = (1, 1)
        if one.size.min() > 1 and not self._paper:
            thinning, screening = (
                tuning.SAMPLING_OF_MANY_ROWS if one.size[:2].prod() >= tuning.MANY_ROWS else tuning.SAMPLING_OF_FEW_ROWS
            )
        return PassRules(
            unit=unit,
            inner=one.inner,
            refines=one.refines,
            quilts=bool(one.overlap.any()),
            overlap=one.overlap,
            probes=one.probes,
            continuation_cost=unit * one.continuation_cost,
            target=features,
            neutral=np.asarray(encoder.corners.mean(axis=0) if encoder.facies_count else encoder.mean, float),
            gain=one.steered * gains.own * self._steering.strengths**2,
            overall_gain=gains.overall / gains.own,
            thinning=thinning,
            screening=screening,
            steers_empty_cells=not self._paper,
            location=LocationRule(
                weight=float(self._location_weight),
                slack=0.0 if self._paper else tuning.SLACK * (1 - self._location_weight) ** 2,
                stretch=(extent - 1) / np.maximum(np.array(self._problem.shape) - 1, 1),
                origin=self._stack.rim,
                diagonal=float(np.linalg.norm(extent)),
            ),
        )

    def _groups(self, rng: np.random.Generator) -> Array:
        if self._regions is None:
            return self._problem.choice
        # The regions are stretched over the grid, and their borders wander.
        shape, size = self._problem.shape, self._passes[-1].size
        sway = tuning.BORDER_SWAY * size * (not self._paper)
        cells = np.indices(shape, np.float32, sparse=True)
        where = []
        for axis, length in enumerate(self._regions.shape):
            across = cells[2 if axis == 1 else 1]
            wavelength = tuning.BORDER_WAVELENGTH * size.max() * rng.uniform(*tuning.BORDER_WAVELENGTH_FACTORS)
            wander = sway[axis] * np.sin(across / wavelength + rng.uniform(0, 2 * np.pi))
            position = (cells[axis] + 0.5 + wander * (shape[axis] > 1)) * length / shape[axis]
            where.append(position.astype(np.int64).clip(0, length - 1))
        return np.ascontiguousarray(self._regions[tuple(where)], np.int16)


def _key(one: Pass) -> tuple[int, ...]:
    return (*one.spacing, *one.size)


def _scratch(
    database: PatternDatabase, classes: PatternClasses, rules: PassRules, usage: Usage, stream: Array
) -> PastingScratch:
    chunks, cells, longest = len(database.chunks), int(database.size.prod()), int(database.size.max())
    return PastingScratch(
        query=np.zeros((chunks, 2, CHUNK), np.int16),
        chunks=np.empty(chunks, np.int64),
        prototype_chunks=np.empty(chunks, np.int64),
        class_costs=np.empty(len(classes.first_member) - 1),
        shifts=np.empty(rules.target.shape),
        continuations=np.empty((PROBES_OF_NEIGHBOURS, 3), np.int64),
        errors=np.empty(cells, np.float32),
        keep=np.empty(cells, np.bool_),
        totals=np.empty((longest, longest), np.float32),
        cut=np.empty(longest, np.int64),
        usage=usage,
        stream=stream,
    )
