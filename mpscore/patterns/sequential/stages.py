"""The order of a multigrid simulation, and the template of each of its stages."""

import math
from dataclasses import dataclass

import numpy as np

from mpscore.model.limits import MOST_TEMPLATE_CELLS
from mpscore.model.problem import Array, Image, Shape
from mpscore.patterns.ranges import correlation_ranges


@dataclass(frozen=True, eq=False)
class Stage:
    """One sweep over the nodes of a lattice that are still empty."""

    spacing: Array  # cells between nodes, per axis
    template: Array  # (cell, axis) offsets in nodes, nearest first
    metric: Array  # the length of one cell along each axis
    path: str  # "forwards", "backwards" or "random"

    @property
    def offsets(self) -> Array:
        return self.template * self.spacing

    @property
    def distances(self) -> Array:
        return np.linalg.norm(self.offsets * self.metric, axis=1)


def box_offsets(reach: Array | Shape) -> Array:
    """Every offset up to `reach` per axis, the centre too, in raster order."""
    return np.indices(2 * np.asarray(reach) + 1).reshape(3, -1).T - reach


def coarsest_lattice(image: Image, extent: Array, grids: int | None) -> tuple[Array, Array]:
    """Its spacing, about one correlation range, and the metric by which cells are near.

    Both follow the image's anisotropy only half way, and up to 3 to 1: a thin body needs neighbours across it as
    much as along it. A volume starts finer, because a template of the same size spans fewer
    nodes there and loses sight of thin channels between them.
    """
    ranges = correlation_ranges(image)
    typical = np.exp(np.log(ranges[extent > 1]).mean()) if extent.max() > 1 else 1.0
    scale = np.sqrt(typical * ranges)
    scale = np.minimum(scale, 3 * scale[extent > 1].min(initial=np.inf))
    halvings = np.round(np.log2(scale / (4 if extent.min() > 1 else 1))) if grids is None else grids - 1
    room = np.floor(np.log2(np.maximum(extent / (8 if grids is None else 2), 1)))
    return 2 ** np.clip(halvings, 0, room).astype(np.int64), 1 / scale


def raster_stages(coarsest: Array, metric: Array, extent: Array, window: Shape | None, cells: int) -> list[Stage]:
    """Each stage halves the spacing along one axis, and is swept row by row.

    The same neighbours are then informed around every node, so the template holds just those
    and no event is half empty. Sweeps alternate in direction, which cancels their drift.
    """
    stages: list[Stage] = []
    spacing, halved = coarsest.copy(), None
    while True:
        backwards = len(stages) % 2 == 1
        candidates = _candidates(extent, spacing, window)
        order = np.arange(len(candidates)) - len(candidates) // 2
        informed = order > 0 if backwards else order < 0
        if halved is not None:
            informed |= candidates[:, halved] % 2 == 1
        # The two finest stages hold three quarters of the cells, and only draw edges.
        fewer = math.ceil(cells * (0.75 if extent.min() > 1 else 0.5))
        size = MOST_TEMPLATE_CELLS if window else fewer if stages and spacing.prod() <= 2 else cells
        template = _nearest_first(candidates[informed], spacing * metric)[:size]
        stages.append(Stage(spacing.copy(), template, metric, "backwards" if backwards else "forwards"))
        if spacing.max() == 1:
            return stages
        halved = int(np.argmax(np.where(spacing > 1, spacing * metric, 0)))
        spacing[halved] //= 2


def random_stages(coarsest: Array, metric: Array, extent: Array, window: Shape | None, cells: int) -> list[Stage]:
    """The classic multigrid: each stage halves every spacing, and visits its nodes at random."""
    stages = []
    for halvings in range(int(coarsest.max()).bit_length()):
        spacing = np.maximum(coarsest >> halvings, 1)
        around = _nearest_first(_candidates(extent, spacing, window), spacing * metric)[1:]
        stages.append(Stage(spacing, around[: MOST_TEMPLATE_CELLS if window else cells], metric, "random"))
    return stages


def _candidates(extent: Array, spacing: Array, window: Shape | None) -> Array:
    reach = np.array(window) // 2 if window else 7 if extent.min() > 1 else 12
    return box_offsets(np.minimum((extent - 1) // spacing, reach))


def _nearest_first(offsets: Array, step: Array) -> Array:
    return offsets[np.argsort(np.square(offsets * step).sum(axis=1), kind="stable")]
