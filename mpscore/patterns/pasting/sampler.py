"""Passes of pasting, each with its own scale, library and path."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mpscore.model.problem import Array, Problem
from mpscore.model.progress import Tick
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.kernel import random_stream
from mpscore.patterns.mending import Mender
from mpscore.patterns.pasting.library import Classify, Library, build_library
from mpscore.patterns.pasting.paste import paste_along
from mpscore.patterns.pasting.state import EMPTY, FROZEN, PASTED, Canvas, Rules, Scratch
from mpscore.patterns.patches.atlas import Atlas, Page
from mpscore.patterns.patches.distance import BASE_WEIGHT, CHUNK
from mpscore.patterns.patches.guide import guide_for
from mpscore.patterns.patches.usage import start_usage

_MOST_PATTERNS = 40_000
_CELLS_PER_CALL = 1 << 21
_COVERAGE = 0.85  # patterns may hang over the image's edge, or its rim would hardly be used

#: From the number of nodes per axis to the nodes to visit, `(count, 3)`.
Path = Callable[[Array, np.random.Generator], Array]


@dataclass(frozen=True, eq=False)
class Pass:
    spacing: Array  # cells between nodes
    size: Array  # of the template, in nodes
    path: Path
    inner: Array = field(default_factory=lambda: np.zeros(3, int))
    overlap: Array = field(default_factory=lambda: np.zeros(3, int))  # with any, patches are quilted
    skip_frozen: bool = False
    refines: bool = False
    probes: int = 0
    hard_share: float = 0.3
    gain: float = 4.0  # of proportion control
    reuse_cost: float = 0.0  # these two are shares of the distance from a pattern to the mean
    continuation_cost: float = 0.0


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
    def __init__(
        self,
        problem: Problem,
        passes: Sequence[Pass],
        classify: Classify,
        tick: Tick,
        *,
        proportion_control: float,
        keep_specks: bool,
        location_weight: float = 0.0,
        regions: Array | None = None,
    ) -> None:
        """`regions` numbers the image's cells from 0; a cell of the grid then draws from its own region."""
        self._problem, self._passes, self._regions = problem, passes, regions
        self._control, self._location_weight = proportion_control, location_weight
        self._encoder = encoder = Encoder([problem.image, *problem.variants])
        self._targets = encoder.targets(problem)
        rim = np.max([(one.size // 2 + 1) * one.spacing - 1 for one in passes], axis=0)
        self._atlas = Atlas(problem.images, encoder, rim, regions)
        self._mend = Mender(problem, keep_specks or location_weight == 1)
        self._libraries: dict[tuple[int, ...], tuple[Page, Library]] = {}
        for rank, one in enumerate(passes):
            if _key(one) not in self._libraries:
                # A location is only matched at the image's edge if patterns may hang over it.
                coverage = 0 if location_weight or regions is not None else _COVERAGE if one.size.max() > 9 else 1
                page = self._atlas.page(one.size, one.spacing, np.ones(3, int), coverage)
                self._libraries[_key(one)] = (
                    page,
                    build_library(page, classify, max(_MOST_PATTERNS // len(problem.images), 4000)),
                )
            tick((rank + 1) / len(passes))
        self._guides = [
            guide_for(problem, encoder, one.spacing, one.size, one.hard_share, spill=True) for one in passes
        ]

    def draw(self, rng: np.random.Generator, tick: Tick) -> Array:
        shape, control, stream = self._problem.shape, self._problem.control, random_stream(rng)
        cells = self._atlas.features.reshape(self._atlas.valid.size, -1)
        # Imagined cells at the target keep the first patches from pulling hard.
        imagined = control.shares * np.prod(shape) / 4 / np.maximum(control.strengths, 1) ** 2 + 1
        sums = np.column_stack([self._targets, np.ones(len(imagined))]) * imagined[:, None]
        canvas = Canvas(
            np.zeros(shape, np.int32),
            np.zeros(shape, np.uint8),
            self._atlas.valid.ravel(),
            self._groups(rng),
            control.groups,
            sums,
        )
        paths = [one.path(-(-np.array(shape) // one.spacing), rng) for one in self._passes]
        done, total = 0, sum(map(len, paths))
        for one, guide, path in zip(self._passes, self._guides, paths, strict=True):
            page, library = self._libraries[_key(one)]
            rules, scratch = self._rules(one, page), _scratch(page, library)
            block = np.maximum(one.size - one.overlap if one.overlap.any() else one.inner, 1) * one.spacing
            usage = start_usage(page, block, canvas.state.size, rules.unit * one.reuse_cost, rng)
            np.minimum(canvas.state, PASTED, out=canvas.state)
            work = (canvas, cells, page, library, guide, rules, usage, scratch, stream)
            at_once = max(1, _CELLS_PER_CALL // int(one.size.prod()))
            for part in np.split(path, range(at_once, len(path), at_once)):
                paste_along(part, FROZEN + (not one.skip_frozen), *work)
                done += len(part)
                tick(done / total)
        # Patches that hung over the image's edge may have left holes.
        holes = np.column_stack(np.unravel_index(np.flatnonzero(canvas.state == EMPTY), shape))
        paste_along(np.ascontiguousarray(holes), PASTED, *work)
        return self._mend(self._atlas.values.ravel()[canvas.sources], rng)

    def _rules(self, one: Pass, page: Page) -> Rules:
        encoder, extent = self._encoder, np.array(self._problem.image.values.shape)
        unit = float(BASE_WEIGHT * one.size.prod() * encoder.variance)
        return Rules(
            unit=unit,
            inner=one.inner,
            refines=one.refines,
            quilts=bool(one.overlap.any()),
            overlap=one.overlap,
            probes=one.probes,
            continuation_cost=unit * one.continuation_cost,
            target=self._targets,
            neutral=np.asarray(encoder.corners.mean(axis=0) if encoder.facies_count else encoder.mean, float),
            gain=one.gain * self._control * self._problem.control.strengths**2,
            location_weight=float(self._location_weight),
            stretch=(extent - 1) / np.maximum(np.array(self._problem.shape) - 1, 1),
            origin=self._atlas.rim,
            diagonal=float(np.linalg.norm(extent)),
        )

    def _groups(self, rng: np.random.Generator) -> Array:
        if self._regions is None:
            return self._problem.choice
        # The regions are stretched over the grid, and their borders wander by a third of a template.
        shape, sway = self._problem.shape, self._passes[-1].size / 3
        cells = np.indices(shape, np.float32, sparse=True)
        where = []
        for axis, length in enumerate(self._regions.shape):
            across = cells[2 if axis == 1 else 1]
            wander = sway[axis] * np.sin(across / (4 * sway.max() * rng.uniform(0.7, 1.4)) + rng.uniform(0, 2 * np.pi))
            position = (cells[axis] + 0.5 + wander * (shape[axis] > 1)) * length / shape[axis]
            where.append(position.astype(int).clip(0, length - 1))
        return np.ascontiguousarray(self._regions[tuple(where)], np.int16)


def _key(one: Pass) -> tuple[int, ...]:
    return (*one.spacing, *one.size)


def _scratch(page: Page, library: Library) -> Scratch:
    chunks, cells, longest = len(page.chunks), int(page.size.prod()), int(page.size.max())
    return Scratch(
        query=np.zeros((chunks, 2, CHUNK), np.int16),
        chunks=np.empty(chunks, np.int64),
        prototype_chunks=np.empty(chunks, np.int64),
        class_costs=np.empty(len(library.first_member)),
        continuations=np.empty((7, 3), np.int64),
        errors=np.empty(cells, np.float32),
        keep=np.empty(cells, np.bool_),
        totals=np.empty((longest, longest), np.float32),
        cut=np.empty(longest, np.int64),
    )
