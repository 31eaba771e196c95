"""Maps as the user has them: rasters, arrays or polygons."""

import os
from typing import Any

import numpy as np

from mpscore.io.paths import locate
from mpscore.io.projection import project
from mpscore.io.rasters import read_raster
from mpscore.io.table import Table
from mpscore.io.tables import is_table, read_table
from mpscore.io.warping import onto
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import Raster


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def as_raster(source: Any, name: str) -> Raster:
    return read_raster(source) if is_path(source) else Raster.of(source, name=name)


def is_vector(source: Any) -> bool:
    return is_path(source) and is_table(locate(source))


def shapes_on(table: Table, crs: str | None, dimension: int) -> Array:
    """The table's lines (dimension 1) or polygons (2) in another CRS; None where a row has none."""
    import shapely

    shapes = np.asarray([] if table.geometries is None else table.geometries, object)
    found = set(shapely.get_dimensions(shapes[~shapely.is_empty(shapes)])) - {-1}
    if found != {dimension}:
        raise InputError(f"{table.source} must hold {('lines', 'polygons')[dimension - 1]}, and at least one.")
    moved = shapely.transform(
        shapes, lambda points: np.column_stack(project(points[:, 0], points[:, 1], table.crs, crs))
    )
    moved[shapely.is_empty(moved)] = None
    return moved


def classes_on(source: Any, grid: Grid, name: str, field: str | None = None) -> tuple[Array, list[str]]:
    """For each cell the rank of its class, or -1; and the classes in rising order.

    Polygons are classed by `field`, or else each is a class.
    """
    if not is_vector(source):
        if field:
            raise InputError(f"{name} is a raster, and has no field {field!r}. Leave the field out.")
        values = onto(as_raster(source, name), grid, classes=True)
        classes = np.unique(values[~np.isnan(values)])
        return np.where(np.isnan(values), -1, np.searchsorted(classes, values)), [f"{value:g}" for value in classes]
    from rasterio.features import rasterize
    from rasterio.transform import Affine

    table = read_table(source)
    labels = list(table.columns[table.require(field)] if field else table.row_numbers)
    polygons = [pair for pair in zip(shapes_on(table, grid.crs, 2), labels, strict=True) if pair[0] is not None]
    polygons = [(shape, label) for shape, label in polygons if label is not None and label == label]
    rank_of = {label: rank for rank, label in enumerate(sorted({label for _, label in polygons}))}
    ranks = np.full(grid.shape[1:], -1, np.int32)
    if polygons:
        rasterize([(shape, rank_of[label]) for shape, label in polygons], out=ranks, transform=Affine(*grid.affine))
    if ranks.max() < 0:
        raise InputError(f"{table.source} covers no cell of the grid. Check its extent and its CRS.")
    return ranks[None], list(map(str, rank_of))
