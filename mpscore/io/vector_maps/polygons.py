"""Polygons on a grid. A cell takes the uppermost polygon that holds its centre, as on the map."""

import logging

import numpy as np

from mpscore.io.vector_maps.features import Features
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_THIN_FRACTION = 0.25  # of a body's area; the tips of a lens are always thinner than a cell, and matter little
_LISTED_ROWS = 8


def in_cells(shapes: Array, grid: Grid) -> Array:
    """With columns for x and rows for y."""
    import shapely

    return np.asarray(shapely.transform(shapes, lambda xy: np.column_stack(grid.to_cells(*xy.T)[::-1])))


def rasterize_classes(features: Features, classes: Array, grid: Grid) -> Array:
    """`(row, col)`: the class of each cell, or -1. `classes` has one per shape, and -1 leaves a shape out."""
    import shapely
    from rasterio.features import rasterize

    shapes, cells = in_cells(features.shapes, grid), np.full(grid.shape[1:], -1, np.int32)
    frame = shapely.box(0, 0, grid.shape[2], grid.shape[1])
    used = np.flatnonzero((classes >= 0) & shapely.intersects(shapely.envelope(shapes), frame))
    if len(used):  # GDAL fills a ring that crosses itself as QGIS draws it
        rasterize([(shapes[index], int(classes[index])) for index in used], out=cells)
    if len(thin := _thin_shapes(shapes[used], classes[used])):
        rows = sorted({features.table.row_numbers[row] for row in features.rows[used[thin]]})
        log.warning(
            "%s: %s thinner than a cell of %g in places, so bodies are broken or lost. Use smaller cells",
            features.source,
            f"the polygon in row {rows[0]} is" if len(rows) == 1 else f"the polygons in rows {_listed(rows)} are",
            max(grid.cell_size),
        )
    if cells.max() < 0:
        raise InputError(f"{features.source} covers no cell of the grid. Check its extent and its CRS.")
    return cells


def rasterize_numbers(features: Features, numbers: Array, grid: Grid) -> Array:
    """`(row, col)`, or `(row, col, field)` for several per shape. NaN outside the polygons."""
    table = numbers.reshape(len(numbers), -1)
    filled = np.isfinite(table).any(axis=1)
    _, first, classes = np.unique(np.nan_to_num(table, nan=np.inf), axis=0, return_index=True, return_inverse=True)
    cells = rasterize_classes(features, np.where(filled, classes.ravel(), -1), grid)
    return np.concatenate([numbers[first], np.full_like(numbers[:1], np.nan, float)])[cells]


def _listed(rows: list[int]) -> str:
    more = f" and {len(rows) - _LISTED_ROWS} more" * (len(rows) > _LISTED_ROWS)
    return ", ".join(map(str, rows[:_LISTED_ROWS])) + more


def _thin_shapes(shapes: Array, classes: Array) -> Array:
    """The indices of those in bodies that a disc as wide as a cell cannot pass through."""
    import shapely

    shapes = shapely.make_valid(shapes)
    # A narrow polygon may only be a patch on a wide one of its class, so the suspects are joined to their neighbours.
    suspects, thin = np.flatnonzero(_is_thin(shapes)), []
    tree = shapely.STRtree(shapes)
    for index in suspects:
        touching = tree.query(shapes[index], "intersects")
        touching = touching[classes[touching] == classes[index]]
        around = shapely.intersection(shapely.union_all(shapes[touching]), shapely.buffer(shapes[index], 2))
        if len(touching) < 2 or _is_thin(np.array([around]))[0]:
            thin.append(index)
    return np.array(thin, np.int64)


def _is_thin(shapes: Array) -> Array:
    import shapely

    cores = shapely.buffer(shapes, -0.499, quad_segs=2)
    lost = shapely.area(shapes) - shapely.area(shapely.buffer(cores, 0.499, join_style="mitre"))
    is_cut = shapely.get_num_geometries(cores) > shapely.get_num_geometries(shapes)
    return np.asarray(shapely.is_empty(cores) | is_cut | (lost > _THIN_FRACTION * shapely.area(shapes)))
