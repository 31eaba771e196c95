"""The simulation grid, from whichever description the user gave."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpscore.io.layers import as_surface
from mpscore.io.projection import areal_scale, is_distorted, map_unit_of, metres_per_unit, parse_crs, unit_name
from mpscore.io.rasters import read_grid
from mpscore.io.warping import onto
from mpscore.library.bores import Bores
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_MAX_FILLED_GAP, _MAX_FILLED_PART = 9, 0.01  # cells, and of the grid: a pond or a building, and not a surface's edge
_HELD = 0.9  # of the wells' elevations: a grid that holds so many was meant to stand where it does


@dataclass(frozen=True)
class GridOptions:
    """What the user said of the grid; the catalog describes each."""

    like: Any = None
    size: Sequence[int] | None = None
    extent: Sequence[float] | None = None
    cell_size: float | None = None
    crs: str | None = None
    layers: int | None = None
    top: float | None = None
    thickness: float | None = None
    top_surface: Any = None
    base_surface: Any = None

    @property
    def is_given(self) -> bool:
        return bool(self.like or self.size or self.extent)


def choose_grid(image_grid: Grid, given: GridOptions) -> Grid:
    if sum(way is not None for way in (given.like, given.size, given.extent)) > 1:
        raise InputError("The grid is given more than once. Keep one of --like, --size and --extent.")
    if given.extent is None and (given.cell_size or given.crs):
        raise InputError("A cell size and a CRS belong to an extent. Give --extent too, or leave them out.")
    if given.size and given.layers and given.size[2] not in (1, given.layers):
        raise InputError(
            f"The grid size has {given.size[2]} layers and --layers says {given.layers}. Give one of them."
        )
    if given.like:
        grid = read_grid(given.like)
    elif given.extent:
        if not (given.cell_size or image_grid.transform):
            raise InputError("The training image has no cell size to lend to the extent. Give --cell-size.")
        grid = Grid.from_extent(given.extent, given.cell_size or image_grid.cell_size[0], layers=image_grid.shape[0])
        grid = replace(image_grid, shape=grid.shape, transform=grid.transform, surfaces=None)
        grid = replace(grid, crs=parse_crs(given.crs).to_wkt()) if given.crs else grid
    else:
        grid = image_grid.resized(tuple(given.size[::-1])) if given.size else image_grid
    grid = replace(
        grid,
        shape=(given.layers or grid.shape[0], *grid.shape[1:]),
        top=grid.top if given.top is None else given.top,
        thickness=given.thickness or grid.thickness,
    )
    if not (given.top_surface or given.base_surface):
        return grid
    if not (given.top_surface and given.base_surface) or grid.shape[0] == 1 or given.top is not None or given.thickness:
        raise InputError(
            "Layers between surfaces need --top-surface, --base-surface and a 3D grid, and no --top or --thickness."
        )
    upper, lower = (surface_on(path, grid) for path in (given.top_surface, given.base_surface))
    return between(grid, upper, lower, (given.top_surface, given.base_surface))


def surface_on(source: Any, grid: Grid) -> Array:
    """Elevations, `(row, col)`, with small gaps filled from the cells around them."""
    raster = as_surface(source, "terrain")
    surface = np.array(onto(raster, grid.flattened(), classes=False)[0])
    if not np.isnan(surface).any():
        return surface
    from rasterio.fill import fillnodata
    from scipy import ndimage

    gaps = ndimage.label(np.isnan(surface))[0]
    small = (gaps > 0) & (np.bincount(gaps.ravel()) <= min(_MAX_FILLED_GAP, _MAX_FILLED_PART * gaps.size))[gaps]
    if small.any():
        surface[small] = fillnodata(np.nan_to_num(surface), gaps == 0, _MAX_FILLED_GAP)[small]
        log.warning("%s has small gaps, in %d columns. They are filled from around them", raster.source, small.sum())
    if empty := np.isnan(surface).sum():
        log.warning("%s has no elevation in %d of %d columns, which stay empty", raster.source, empty, surface.size)
    return surface


def between(grid: Grid, upper: Array, lower: Array, names: tuple[str, str]) -> Grid:
    surfaces, (top, base) = np.array([upper, lower], np.float32), names
    absent = ~(surfaces[0] > surfaces[1])
    if absent.all():
        raise InputError(f"{base} is nowhere below {top}. Both must be elevations, the top first.")
    if (crossed := surfaces[0] <= surfaces[1]).any():
        row, col = np.unravel_index(np.nanargmax(surfaces[1] - surfaces[0]), crossed.shape)
        log.warning(
            "In %.1f%% of the grid %s is not below %s, and those columns stay empty. It rises to %.3g above it, at "
            "%.10g, %.10g",
            100 * crossed.mean(),
            base,
            top,
            surfaces[1, row, col] - surfaces[0, row, col],
            *grid.to_map(row + 0.5, col + 0.5),
        )
    surfaces[:, absent] = np.nan
    return replace(grid, surfaces=surfaces, top=None, thickness=1.0)


def spanning(grid: Grid, wells: Wells, keep_count: bool, thickness: float | None) -> Grid:
    """A 3D grid that was given no top, moved to the wells' elevations unless it holds them already.

    Its layers are made thicker or thinner if their `thickness` is not known, and else more or fewer.
    """
    if grid.shape[0] == 1 or grid.surfaces is not None or wells.z is None or wells.doubt:
        return grid
    bores = Bores.of(wells, grid.crs)
    near = grid.locate(bores.x, bores.y)[1] & ~bores.hanging
    limits = np.column_stack([bores.upper, bores.lower])[near]
    base = grid.top_elevation - grid.shape[0] * grid.thickness
    if not near.any() or np.mean((limits <= grid.top_elevation) & (limits >= base)) >= _HELD:
        return grid
    limits = limits * (wells.z_unit / (map_unit_of(grid.crs) or 1.0) if wells.z_unit else 1)
    rim = (bores.step or (limits[:, 0] == limits[:, 1]).all() * (thickness or 1.0)) / 2  # around point samples
    top, height, layers = float(limits.max() + rim), float(np.ptp(limits) + 2 * rim), grid.shape[0]
    if thickness and not keep_count:
        layers = max(math.ceil(height / thickness - 1e-6), 2)
    grid = replace(grid, shape=(layers, *grid.shape[1:]), top=top, thickness=thickness or height / layers)
    log.warning(
        "The grid was given no top, so it follows the wells: %d layers (--layers) of %g (--thickness) from %g (--top)",
        layers,
        grid.thickness,
        top,
    )
    return grid


def rounded_up(length: float) -> float:
    """To a number that a person would choose."""
    power = 10 ** math.floor(math.log10(length))
    return float(next(step * power for step in (1, 2, 2.5, 4, 5, 10) if step * power >= length * (1 - 1e-6)))


def cell_areas(grid: Grid) -> Array:
    """`(row, col)`, in square map units; true to the ground where the CRS is not, and in square metres for degrees."""
    a, b, _, d, e, _ = grid.affine
    areas = np.full(grid.shape[1:], abs(a * e - b * d))
    if grid.crs and unit_name(grid.crs) == "degrees":
        latitudes = grid.to_map(np.arange(grid.shape[1]) + 0.5, grid.shape[2] / 2)[1]
        areas *= np.array([math.prod(metres_per_unit(grid.crs, latitude)) for latitude in latitudes])[:, None]
    elif is_distorted(grid.crs, *grid.middle):
        areas /= areal_scale(grid.crs, *grid.to_map(np.arange(grid.shape[1]) + 0.5, grid.shape[2] / 2))[:, None]
    return areas


def map_grid(fallback_crs: str | None, given: GridOptions) -> Grid:
    """The grid of a tool that has no training image to take it from."""
    if not given.is_given:
        raise InputError("No grid is given. Give --like, or --extent and --cell-size.")
    if given.extent and not given.cell_size:
        raise InputError("The extent needs a cell size. Give --cell-size.")
    base = Grid((1, 1), crs=fallback_crs)
    if given.size and (cell := given.cell_size):
        base, given = replace(base, transform=(cell, 0, 0, 0, -cell, cell)), replace(given, cell_size=None)
    return choose_grid(base, given)


def warn_of_other_cell_size(image: RasterData, grid: Grid) -> None:
    if not (image.grid.transform and grid.transform):
        return
    theirs, ours = image.grid.cell_size, grid.cell_size
    if not all(math.isclose(one, other, rel_tol=0.01) for one, other in zip(theirs, ours, strict=True)):
        log.warning(
            "%s has cells of %g x %g and the grid of %g x %g. Patterns are counted in cells, "
            "so bodies will have another size on the map",
            image.source,
            *theirs,
            *ours,
        )
