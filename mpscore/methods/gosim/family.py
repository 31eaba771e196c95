"""Patterns of one orientation. A run has one family, or three when a volume is made from 2D images."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpscore.methods.gosim.patchmatch import Matches, Search
from mpscore.methods.gosim.plan import Scale
from mpscore.methods.gosim.votes import Canvas, choose_sources, sweep
from mpscore.model.problem import Array, Image
from mpscore.model.progress import Tick
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.kernel import random_stream
from mpscore.patterns.patches.atlas import Atlas, Page
from mpscore.patterns.patches.distance import BASE_WEIGHT, CHUNK
from mpscore.patterns.patches.usage import start_usage

_COVERAGE = 0.8  # patterns may hang over the image's edge, or its rim would hardly be used
_LONGEST_COPY = {False: np.array([48, 48, 48]), True: np.array([14, 28, 28])}  # cells, in 2D and in 3D
_PATCHES_PER_CALL = 1 << 13


@dataclass(frozen=True, eq=False)
class Level:
    scale: Scale
    page: Page
    window: Array  # a pattern's say at each of its nodes
    search: Search
    unit: float  # the distance from a typical pattern to the mean


class Family:
    def __init__(
        self, images: Sequence[Image], encoder: Encoder, scales: list[Scale], axes: tuple[int, ...], literal: bool
    ) -> None:
        """`axes` turns the grid so that it lies as the image does."""
        self.axes = axes
        self.atlas = Atlas(images, encoder, np.max([scale.size // 2 * scale.spacing for scale in scales], axis=0))
        self.levels = [self._level(scale, images[0], literal) for scale in scales]

    def _level(self, scale: Scale, image: Image, literal: bool) -> Level:
        # Extra blur at coarse scales widens thin bodies, so that breaking one costs more.
        blur = scale.spacing if literal or scale.spacing.max() < 4 or scale.size.min() > 1 else 2 * scale.spacing
        page = self.atlas.page(
            scale.size, scale.spacing, np.where(scale.spacing > 1, blur, 1), 1 if literal else _COVERAGE
        )
        tents = [np.minimum(np.arange(length) + 1, length - np.arange(length)) for length in scale.size]
        window = np.ones(scale.size, np.int32) if literal else np.einsum("i,j,k", *tents).astype(np.int32)
        unit = BASE_WEIGHT * scale.size.prod() * page.variance
        longest = np.minimum(_LONGEST_COPY[bool(scale.size.min() > 1)], np.array(image.values.shape) / 2.3)
        span = np.where(scale.size > 1, np.maximum(np.round(longest / (scale.step * scale.spacing)), 2), 0).astype(int)
        radius = max(image.values.shape) if literal else 4 * int(scale.spacing.max())
        return Level(scale, page, window, Search(scale.far_tries, radius, unit * scale.copy_cost, span), unit)


class Patches:
    """One family's patches over one realization at one scale."""

    def __init__(
        self, family: Family, rank: int, spacing: Array, nodes: Array, choice: Array, rng: np.random.Generator
    ) -> None:
        self.family, self.level, self._rng, self._stream = family, family.levels[rank], rng, random_stream(rng)
        step, page = self.level.scale.step, self.level.page
        self._pitch = step * spacing[list(family.axes)]  # cells between patches
        counts = (nodes[list(family.axes)] - 1 + step // 2) // step + 1
        centres = [
            np.minimum(np.arange(count) * pitch, length - 1)
            for count, pitch, length in zip(counts, self._pitch, choice.shape, strict=True)
        ]
        cost = self.level.unit * self.level.scale.reuse_cost
        usage = start_usage(page, step * page.scale, counts.prod() * np.prod(step * page.scale), cost, rng)
        self.matches = Matches(
            np.full((*counts, 3), -1, np.int32), np.zeros(counts, np.float32), choice[np.ix_(*centres)], step, usage
        )
        self._query = np.zeros((len(page.chunks), 2, CHUNK), np.int16)

    def inherit(self, coarser: "Patches") -> None:
        """Start each patch where the nearest coarser patch puts it."""
        parents, offsets = [], []
        for axis, count in enumerate(self.matches.costs.shape):
            cells, pitch = np.arange(count) * self._pitch[axis], coarser._pitch[axis]
            nearest = np.round(cells / pitch + self._rng.uniform(-0.01, 0.01, count)).astype(int)
            parents.append(np.minimum(nearest, coarser.matches.costs.shape[axis] - 1))
            offsets.append((cells - parents[-1] * pitch) * (self.level.scale.size[axis] > 1))
        page = self.level.page
        places = coarser.matches.places[np.ix_(*parents)] + np.stack(np.meshgrid(*offsets, indexing="ij"), axis=-1)
        places = np.clip(places, page.places.min(axis=0), page.places.max(axis=0))
        places[page.group[tuple(np.moveaxis(places, -1, 0))] != self.matches.groups] = -1
        self.matches.places[:] = places

    def sweep(self, canvas: Canvas, tick: Tick, *, searching: bool, voting: bool) -> None:
        """In raster order from a random corner."""
        turned = Canvas._make([*(np.ascontiguousarray(self._turn(array)) for array in canvas[:-1]), canvas.shift])
        order: Array = np.arange(self.matches.costs.size).reshape(self.matches.costs.shape)
        order = np.flip(order, tuple(np.flatnonzero(self._rng.random(3) < 0.5))).flatten()
        if not searching:
            order = order[self.matches.places.reshape(-1, 3)[order, 0] >= 0]
        for start in range(0, len(order), _PATCHES_PER_CALL):
            tick(start / len(order))
            part = order[start : start + _PATCHES_PER_CALL]
            level, scratch = self.level, (self._query, self._stream)
            sweep(self.matches, level.page, turned, level.search, level.window, part, searching, voting, *scratch)
        if not np.shares_memory(turned.votes, canvas.votes):
            self._turn(canvas.votes)[:] = turned.votes

    def copy_cells(self, canvas: Canvas) -> Array:
        """Each cell from the one patch with the best claim to it: no blur, and only values of the image."""
        claims, sources = np.zeros(canvas.hard_weight.shape, np.float32), np.zeros(canvas.hard_weight.shape, np.int64)
        trust = (self.matches.costs / np.float32(self.level.unit) + np.float32(0.02)) ** np.float32(-0.5)
        atlas = self.family.atlas
        choose_sources(
            self.matches, self.level.page, canvas, self.level.window, trust, atlas.valid.ravel(), claims, sources
        )
        return atlas.values.ravel()[sources]

    def _turn(self, array: Array) -> Array:
        return array.transpose(*self.family.axes, *range(3, array.ndim))
