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
    values = _onto_layers(values.reshape(sets, -1, *values.shape[1:]), raster, grid).reshape(-1, *values.shape[1:])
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


def _onto_layers(values: Array, raster: RasterData, grid: Grid) -> Array:
    layers, source = values.shape[1], raster.grid
    if layers == 1 or (layers == grid.shape[0] and source.top is None):
        return values
    if source.top is None or grid.shape[0] == 1:
        raise InputError(f"{raster.source} has {layers} bands for {grid.shape[0]} layers. Give one, or one per layer.")
    if values.shape[2:] != grid.shape[1:] and grid.surfaces is not None:
        raise InputError(f"{raster.source} must have the grid's rows and columns to be matched to its surfaces.")
    nearest = np.floor(np.nan_to_num((source.top - grid.layer_middles) / source.thickness, nan=-1)).astype(np.int64)[
        None
    ]
    return np.where(
        (nearest >= 0) & (nearest < layers), np.take_along_axis(values, nearest.clip(0, layers - 1), 1), np.nan
    )
