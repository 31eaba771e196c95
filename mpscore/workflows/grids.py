"""The simulation grid, from whichever description the user gave."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.io.projection import parse_crs
from mpscore.io.rasters import read_grid, read_raster
from mpscore.io.warping import onto
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.raster import Raster

log = logging.getLogger(__name__)


def choose_grid(
    image_grid: Grid,
    *,
    like: str | None,
    size: Sequence[int] | None,
    extent: Sequence[float] | None,
    cell_size: float | None,
    crs: str | None,
    layers: int | None,
    top: float | None,
    thickness: float | None,
    top_surface: str | None = None,
    base_surface: str | None = None,
) -> Grid:
    if sum(way is not None for way in (like, size, extent)) > 1:
        raise InputError("The grid is given more than once. Keep one of --like, --size and --extent.")
    if extent is None and (cell_size or crs):
        raise InputError("A cell size and a CRS belong to an extent. Give --extent too, or leave them out.")
    if size and layers and size[2] not in (1, layers):
        raise InputError(f"The grid size has {size[2]} layers and --layers says {layers}. Give one of them.")
    if like:
        grid = read_grid(like)
    elif extent:
        if not (cell_size or image_grid.transform):
            raise InputError("The training image has no cell size to lend to the extent. Give --cell-size.")
        grid = Grid.from_extent(extent, cell_size or image_grid.cell_size[0], layers=image_grid.shape[0])
        grid = replace(image_grid, shape=grid.shape, transform=grid.transform, surfaces=None)
        grid = replace(grid, crs=parse_crs(crs).to_wkt()) if crs else grid
    else:
        grid = image_grid.resized(tuple(size[::-1])) if size else image_grid
    grid = replace(
        grid,
        shape=(layers or grid.shape[0], *grid.shape[1:]),
        top=grid.top if top is None else top,
        thickness=thickness or grid.thickness,
    )
    if not (top_surface or base_surface):
        return grid
    if not (top_surface and base_surface) or grid.shape[0] == 1 or top is not None or thickness:
        raise InputError(
            "Layers between surfaces need --top-surface, --base-surface and a 3D grid, and no --top or --thickness."
        )
    return _between(grid, top_surface, base_surface)


def _between(grid: Grid, top: str, base: str) -> Grid:
    surfaces = np.concatenate([onto(read_raster(path), grid.flattened(), classes=False) for path in (top, base)])
    absent = ~(surfaces[0] > surfaces[1])
    if absent.all():
        raise InputError(f"{top} is nowhere above {base}. Both must be elevations, the top first.")
    if absent.any():
        log.warning(
            "In %.1f%% of the grid a surface is missing or the base is not below the top; those cells stay empty",
            100 * absent.mean(),
        )
    surfaces[:, absent] = np.nan
    return replace(grid, surfaces=surfaces, top=None, thickness=1.0)


def map_grid(fallback_crs: str | None, **settings: Any) -> Grid:
    """The grid of a tool that has no training image to take it from."""
    if not (settings.get("like") or settings.get("extent") or settings.get("size")):
        raise InputError("No grid is given. Give --like, or --extent and --cell-size.")
    if settings.get("extent") and not settings.get("cell_size"):
        raise InputError("The extent needs a cell size. Give --cell-size.")
    base = Grid((1, 1), crs=fallback_crs)
    if settings.get("size") and (cell := settings.get("cell_size")):
        base, settings = replace(base, transform=(cell, 0, 0, 0, -cell, cell)), {**settings, "cell_size": None}
    return choose_grid(base, **{"size": None, "layers": None, "top": None, "thickness": None, **settings})


def warn_of_other_cell_size(image: Raster, grid: Grid) -> None:
    if not (image.grid.transform and grid.transform):
        return
    theirs, ours = image.grid.cell_size, grid.cell_size
    if not all(math.isclose(one, other, rel_tol=0.01) for one, other in zip(theirs, ours, strict=True)):
        log.warning(
            "%s has cells of %g x %g and the grid of %g x %g. Patterns are counted in cells, "
            "so bodies will have another size on the map",
            image.source, *theirs, *ours,
        )  # fmt: skip
