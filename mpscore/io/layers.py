"""Maps as the user has them: rasters, arrays or polygons."""

import logging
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
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def as_raster(source: Any, name: str) -> RasterData:
    return read_raster(source) if is_path(source) else RasterData.of(source, name=name)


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
        raster = as_raster(source, name)
        # All of the raster's, so that a class keeps its rank whatever the grid covers.
        values, classes = onto(raster, grid, classes=True), np.unique(np.ma.compressed(raster.values))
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


def cells_in_polygons(path: str, grid: Grid, field: str | None) -> dict[str, Array]:
    """By name, the flat columns whose middles lie inside. Polygons may overlap, and those of one name are joined."""
    from rasterio.features import rasterize
    from rasterio.transform import Affine

    table = read_table(path)
    field = table.require(field) if field else table.match("name")
    names = table.texts(field).tolist() if field else [""] * len(table)
    shapes: dict[str, list[Any]] = {}
    for shape, name, row in zip(shapes_on(table, grid.crs, 2), names, table.row_numbers, strict=True):
        if shape is not None:
            shapes.setdefault(name or f"polygon {row}", []).append(shape)
    where = Affine(*grid.affine)
    cells = {name: np.flatnonzero(rasterize(some, grid.shape[1:], transform=where)) for name, some in shapes.items()}
    empty = [name for name, columns in cells.items() if not len(columns)]
    if len(empty) == len(cells):
        raise InputError(f"{table.source} covers no cell of the grid. Check its extent and its CRS.")
    if empty:
        log.warning("%s: these hold the middle of no cell: %s", table.source, ", ".join(empty[:8]))
    return cells
