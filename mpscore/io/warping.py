"""Bringing a raster onto another grid."""

from dataclasses import replace

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.transform import Affine
from rasterio.warp import reproject

from mpscore.io.projection import differ
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

_ANY_CRS = "EPSG:3857"  # GDAL wants one even where nothing is reprojected


def onto(raster: RasterData, grid: Grid, *, classes: bool, sets: int = 1) -> Array:
    """Floats with NaN for no data, `(sets * layers, row, col)`, where one layer stands for all.

    A raster without georeferencing must have the grid's rows and columns.
    """
    values = np.ma.filled(
        raster.values.astype(np.float64 if classes and raster.values.itemsize > 2 else np.float32), np.nan
    )
    source, values = raster.grid, values.reshape(sets, -1, *values.shape[1:])
    layers, is_placed = values.shape[1], grid.top is not None or grid.surfaces is not None
    by_number = source.top is None if source.surfaces is None else not is_placed
    if layers > 1 and not (layers == grid.shape[0] and by_number):
        if (source.top is None and source.surfaces is None) or grid.shape[0] == 1 or by_number:
            raise InputError(
                f"{raster.source} has {layers} bands for {grid.shape[0]} layers. Give one, or one per layer."
            )
        return _by_elevation(values, raster, grid, classes)
    return _onto_map(values.reshape(-1, *values.shape[2:]), raster, grid, classes)


def _onto_map(values: Array, raster: RasterData, grid: Grid, classes: bool) -> Array:
    same_size, source = values.shape[1:] == grid.shape[1:], raster.grid
    if source.transform is None and not same_size:
        raise InputError(
            f"{raster.source} has no georeferencing and {values.shape[2]}x{values.shape[1]} cells, where "
            f"{grid.shape[2]}x{grid.shape[1]} are needed. Georeference it, or give it that size."
        )
    moves = differ(source.crs, grid.crs)
    if source.transform is None or (same_size and not moves and source.affine == grid.affine):
        return values
    warped = np.full((len(values), *grid.shape[1:]), np.nan, values.dtype)
    with rasterio.Env():
        for band, target in zip(values, warped, strict=True):  # one by one, since each has its own gaps
            reproject(
                band,
                target,
                src_transform=Affine(*source.affine),
                dst_transform=Affine(*grid.affine),
                src_crs=source.crs if moves else _ANY_CRS,
                dst_crs=grid.crs if moves else _ANY_CRS,
                src_nodata=np.nan,
                dst_nodata=np.nan,
                resampling=Resampling.nearest if classes else Resampling.bilinear,
            )
    if np.isnan(warped).all():
        raise InputError(f"{raster.source} has no data where it is needed. Check its extent and its CRS.")
    return warped


def onto_as_angles(raster: RasterData, grid: Grid) -> Array:
    """Degrees, averaged as vectors so that 359 and 1 give 0."""
    radians = np.radians(raster.values.astype(np.float32))
    sin, cos = (
        onto(replace(raster, values=part), grid, classes=False) for part in (np.ma.sin(radians), np.ma.cos(radians))
    )
    return np.degrees(np.arctan2(sin, cos))


def _by_elevation(values: Array, raster: RasterData, grid: Grid, classes: bool) -> Array:
    """Each cell takes the raster's layer that holds its middle. `values` is `(set, layer, row, col)`."""
    source, (sets, layers) = raster.grid, values.shape[:2]
    values = _onto_map(values.reshape(-1, *values.shape[2:]), raster, grid, classes).reshape(
        sets, layers, *grid.shape[1:]
    )
    layering = source.layering
    if source.surfaces is not None:
        surfaces = _onto_map(layering.surfaces.astype(np.float32), raster, grid, False)
        layering = replace(layering, surfaces=np.minimum.accumulate(surfaces))
    positions = np.nan_to_num(layering.positions(grid.layer_middles), nan=-1)
    nearest = np.floor(positions.clip(-1, layers)).astype(np.int64)[None]
    found = np.where(
        (nearest >= 0) & (nearest < layers), np.take_along_axis(values, nearest.clip(0, layers - 1), 1), np.nan
    )
    if np.isnan(found).all():
        raise InputError(
            f"{raster.source} lies below {np.nanmax(layering.surfaces):g}, and has no data at the grid's "
            f"elevations, which begin at {np.nanmax(grid.ceiling):g}. Check their units, and --top."
        )
    return found.reshape(-1, *grid.shape[1:])
