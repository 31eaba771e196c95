"""Maps as the user has them: rasters, arrays or polygons."""

import logging
import os
from typing import Any

import numpy as np

from mpscore.io.no_data import with_no_data_found
from mpscore.io.paths import locate
from mpscore.io.rasters import read_raster
from mpscore.io.table import Table, text_of
from mpscore.io.tables import is_table, read_table
from mpscore.io.vector_maps.features import POLYGONS, Features, projected, with_wkt_as_shapes
from mpscore.io.vector_maps.polygons import rasterize_classes
from mpscore.io.warping import onto
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def source_of(given: Any) -> str | None:
    """What a message calls a raster or a path, if one is given."""
    return given.source if isinstance(given, RasterData) else given and os.fspath(given)


def as_raster(source: Any, name: str) -> RasterData:
    return read_raster(source) if is_path(source) else RasterData.of(source, name=name)


def as_surface(source: Any, name: str) -> RasterData:
    """A raster of elevations."""
    return read_raster(source, True) if is_path(source) else with_no_data_found(RasterData.of(source, name=name), True)


def is_vector(source: Any) -> bool:
    return is_path(source) and is_table(locate(source))


def refuse_field(field: object, source: object, flag: str) -> None:
    if field:
        raise InputError(f"{source} has no fields, since it is no vector layer. Leave out {flag}.")


def shapes_on(table: Table, crs: str | None, dimension: int) -> Array:
    """The table's lines (dimension 1) or polygons (2) in another CRS; None where a row has none."""
    import shapely

    table = with_wkt_as_shapes(table)
    shapes = np.asarray([] if table.geometries is None else table.geometries, object)
    found = set(shapely.get_dimensions(shapes[~shapely.is_empty(shapes)])) - {-1}
    if found != {dimension}:
        raise InputError(f"{table.source} must hold {('lines', 'polygons')[dimension - 1]}, and at least one.")
    moved = projected(shapes, table.crs, crs)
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
    features = Features.read(source, grid.crs, [POLYGONS])
    labels = (
        features.values(features.table.require(field)) if field else np.array(features.table.row_numbers)[features.rows]
    )
    filled = np.array([bool(text_of(label)) for label in labels.tolist()])
    classes = np.unique(labels[filled])
    ranks = rasterize_classes(features, np.where(filled, np.searchsorted(classes, labels), -1), grid)
    return ranks[None], list(map(text_of, classes.tolist()))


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
