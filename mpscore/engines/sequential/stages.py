"""The order of a multigrid simulation, and the template of each of its stages."""

import math
from dataclasses import dataclass

import numpy as np

from mpscore.engines.sequential import tuning
from mpscore.model.limits import MAX_TEMPLATE_CELLS
from mpscore.model.problem import Array, Shape


@dataclass(frozen=True, eq=False)
class Stage:
    """One sweep over the nodes of a lattice that are still empty."""

    spacing: Array  # cells between nodes, per axis
    templates: Array  # (plane, cell, axis) offsets in nodes, nearest first; one plane unless from 2D images
    metric: Array  # the length of one cell along each axis
    path: str  # "forwards", "backwards" or "random"

    @property
    def is_fine(self) -> bool:
        return bool(self.spacing.prod() <= tuning.FINE_CELLS)

    @property
    def offsets(self) -> Array:
        return self.templates * self.spacing

    @property
    def distances(self) -> Array:
        return np.linalg.norm(self.offsets * self.metric, axis=2).mean(axis=0)


def box_offsets(reach: Array | Shape) -> Array:
    """Every offset up to `reach` per axis, the centre too, in raster order."""
    return np.indices(2 * np.asarray(reach) + 1).reshape(3, -1).T - reach


def coarsest_lattice(ranges: Array, extent: Array, grids: int | None, flat: bool) -> tuple[Array, Array]:
    """Its spacing, about one correlation range, and the metric by which cells are near.

    Both follow the image's anisotropy only half way. It starts finer with templates that are not `flat`.
    """
    typical = np.exp(np.log(ranges[extent > 1]).mean()) if extent.max() > 1 else 1.0
    scale = np.sqrt(typical * ranges)
    scale = np.minimum(scale, tuning.MAX_ANISOTROPY * scale[extent > 1].min(initial=np.inf))
    halvings = np.round(np.log2(scale / (1 if flat else tuning.NODES_PER_RANGE_3D))) if grids is None else grids - 1
    room = np.floor(
        np.log2(np.maximum(extent / (tuning.FEWEST_NODES if grids is None else tuning.FEWEST_NODES_ASKED), 1))
    )
    return 2 ** np.clip(halvings, 0, room).astype(np.int64), 1 / scale


def plan_stages(
    coarsest: Array, metric: Array, extent: Array, path: str, window: Shape | None, cells: int, in_planes: bool
) -> list[Stage]:
    """On the random path each stage halves every spacing, as in the classic multigrid.

    On the raster path each halves the spacing along one axis. The same neighbours are then
    informed around every node, so the template holds just those and no event is half empty.
    Its sweeps alternate in direction, which cancels their drift.
    """
    volume = extent.min() > 1
    reach = tuning.REACH_3D if volume else tuning.REACH_2D
    if window:
        reach = np.array([window[1] if in_planes and window[0] == 1 else window[0], *window[1:]]) // 2
    stages: list[Stage] = []
    spacing, halved = coarsest.copy(), None
    while True:
        direction = "random" if path == "random" else "backwards" if len(stages) % 2 else "forwards"
        candidates = box_offsets(np.minimum((extent - 1) // spacing, reach))
        order = np.arange(len(candidates)) - len(candidates) // 2
        informed = {"random": order != 0, "backwards": order > 0, "forwards": order < 0}[direction]
        if halved is not None:
            informed |= candidates[:, halved] % 2 == 1
        around = candidates[informed]
        around = around[np.argsort(np.square(around * spacing * metric).sum(axis=1), kind="stable")]
        fine = halved is not None and spacing.prod() <= tuning.FINE_CELLS
        fraction = (tuning.FINE_TEMPLATE_3D if volume and not in_planes else tuning.FINE_TEMPLATE_2D) if fine else 1
        size = MAX_TEMPLATE_CELLS if window else math.ceil(cells * fraction)
        planes = [around[around[:, axis] == 0] for axis in range(3)] if in_planes else [around]
        size = min(size, *map(len, planes))
        stages.append(Stage(spacing.copy(), np.stack([plane[:size] for plane in planes]), metric, direction))
        if spacing.max() == 1:
            return stages
        if path == "random":
            spacing = np.maximum(spacing // 2, 1)
        else:
            halved = int(np.argmax(np.where(spacing > 1, spacing * metric, 0)))
            spacing[halved] //= 2
