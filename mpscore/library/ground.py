"""The ground: logs without a collar elevation hang from it, and nothing is simulated above it."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mpscore.io.projection import map_unit_of, project
from mpscore.io.wells.sites import some_of
from mpscore.library.bores import Bores, in_grid_unit
from mpscore.library.grids import surface_on
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_BURIED = 2.0  # metres by which most collars stand above a surface that is not the ground; a terrain model errs less


def surface_at(surface: Array, grid: Grid, x: Array, y: Array) -> Array:
    """Of a `(row, col)` surface. Outside the grid, that of the nearest cell."""
    cells = np.nan_to_num(grid.to_cells(x, y)).T.clip(0, np.subtract(grid.shape[1:], 1)).astype(np.int64)
    return np.asarray(np.broadcast_to(surface, grid.shape[1:])[tuple(cells.T)])


def below_terrain(terrain: Any, grid: Grid, wanted: Array | None) -> Array | None:
    """The wanted cells that lie in the ground."""
    if grid.shape[0] == 1:
        raise InputError("--terrain is for a 3D grid. Give the grid --layers, or leave it out.")
    inside = (grid.layer_middles <= surface_on(terrain, grid)) & (True if wanted is None else wanted)
    if not inside.any():
        raise InputError("The whole grid lies above --terrain. Check its unit, and --top.")
    return None if inside.all() else inside


def with_collars(wells: Wells, grid: Grid, terrain: Any = None) -> Wells:
    """Logs that have only depths hang from the terrain, or else from the grid's top surface."""
    if grid.shape[0] == 1 or not np.any(wells.below_top) or (terrain is None and grid.surfaces is None):
        return wells
    wells = in_grid_unit(wells, grid)
    if terrain is not None:
        log.info("%s: logs without a collar elevation hang from --terrain", wells.source)
        return hung(wells, grid.crs, partial(surface_at, surface_on(terrain, grid), grid))
    return hung_from_top(wells, grid, grid.ceiling)


def hung_from_top(wells: Wells, grid: Grid, top: Array) -> Wells:
    """The top surface stands in for the ground, unless the other collars show it to be buried."""
    if not np.any(wells.below_top):
        return wells
    bores, top_at = Bores.of(wells, grid.crs), partial(surface_at, top, grid)
    hanging = bores.hanging[bores.first]
    heights = (bores.collars - top_at(*bores.places.T))[~hanging & grid.locate(*bores.places.T)[1]]
    heights = heights[np.isfinite(heights)]
    if len(heights) and np.median(heights) * (map_unit_of(grid.crs) or 1) > _BURIED:
        log.warning(
            "%s: the top surface lies about %.3g below the collars, so it is not the ground. For %s, without an "
            "elevation, the ground is interpolated between the other collars. Give --terrain",
            wells.source,
            np.median(heights),
            some_of(bores.names[hanging]),
        )
        return hung(wells, grid.crs, lambda x, y: np.fmax(bores.ground_at(x, y), top_at(x, y)))
    log.warning(
        "%s: logs without a collar elevation (--z-field) hang from the top surface. If that is buried, give --terrain",
        wells.source,
    )
    return hung(wells, grid.crs, top_at)


def hung(wells: Wells, crs: str | None, ground_at: Callable[[Array, Array], Array]) -> Wells:
    """Each log hangs from the ground at its collar, wherever an inclined hole goes from there."""
    starts = np.column_stack([wells.x, wells.y, wells.z])
    rows = np.flatnonzero(wells.below_top & np.isfinite(starts).all(axis=1))
    rows = rows[np.argsort(-wells.z[rows], kind="stable")]
    _, first, well = np.unique(wells.names[rows], return_index=True, return_inverse=True)
    places = starts[rows, :2]
    if wells.ends is not None:
        steps = np.nan_to_num(wells.ends - starts)[rows]
        # A log may begin some way down the hole.
        back = np.divide(wells.z[rows], steps[:, 2], out=np.zeros(len(rows)), where=steps[:, 2] < 0)
        collars = (places - steps[:, :2] * back[:, None])[first]
        leans = np.bincount(well, steps[:, :2].any(axis=1)) > 0  # upright logs of one name may stand apart
        places = np.where(leans[well, None], collars[well], places)
    lift = np.where(wells.below_top, np.nan, np.zeros(len(wells)))
    lift[rows] = ground_at(*project(places[:, 0], places[:, 1], wells.crs, crs))
    ends = None if wells.ends is None else np.column_stack([wells.ends[:, :2], wells.ends[:, 2] + lift])
    return replace(wells, z=wells.z + lift, ends=ends, below_top=False)
