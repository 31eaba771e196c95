"""Grids that come as plain text: a table of x, y and values, or a bare matrix."""

import logging
import re
from dataclasses import replace

import numpy as np

from mpscore.io.headings import fitting, quoted
from mpscore.io.paths import Location
from mpscore.io.table import Table
from mpscore.io.text import read_text
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Facies, Legend
from mpscore.model.limits import MAX_FACIES, check_cells
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)

_OFF_NODE = 0.02  # of a cell; coordinates are often rounded
_MIN_FILL = 0.02  # scattered points with rounded coordinates also lie on some lattice, but fill hardly any of it


def regular_step(coordinates: Array) -> float | None:
    """The spacing of the nodes that the coordinates lie on: 0 for a single one, and None if there is none."""
    nodes = np.unique(coordinates)
    if len(nodes) < 2:
        return 0.0 if len(nodes) else None
    gaps = np.diff(nodes)
    usual = np.median(gaps[gaps < 1.5 * gaps.min()])
    step = (nodes[-1] - nodes[0]) / np.round(gaps / usual).sum()
    places = (nodes - nodes[0]) / step
    return float(step) if np.abs(places - np.round(places)).max() <= _OFF_NODE else None


def grid_of_nodes(shape: tuple[int, int, int], first: Array, steps: Array, crs: str | None, has_z: bool) -> Grid:
    """`first` is the centre of the lower south-west cell, and like `steps` runs x, y, z. A step of 0 is unknown."""
    east, north, up = (step or other for step, other in zip(steps, (steps[1] or 1, steps[0] or 1, 1), strict=True))
    transform = (east, 0, first[0] - east / 2, 0, -north, first[1] + (shape[1] - 0.5) * north)
    return Grid(shape, transform, crs, float(first[2] + (shape[0] - 0.5) * up) if has_z else None, float(up))


def _on_lattice(points: Array, values: Array, source: str, crs: str | None) -> RasterData | None:
    """`points` is `(row, 2 or 3)`."""
    has_z = points.shape[1] == 3
    points = points if has_z else np.column_stack([points, np.zeros(len(points))])
    steps = [regular_step(along) if np.isfinite(along).all() else None for along in points.T]
    if None in steps:
        return None
    first, spacing = points.min(axis=0), np.array(steps, float)
    cols, rows, layers = np.round((points - first) / np.where(spacing > 0, spacing, 1)).astype(np.int64).T
    shape = (int(layers.max()) + 1, int(rows.max()) + 1, int(cols.max()) + 1)
    if len(points) < max(_MIN_FILL * np.prod(shape, dtype=float), 4) or min(shape[1:]) < 2 > shape[0]:
        return None
    check_cells(shape, source)
    field, taken = np.full(shape, np.nan), np.zeros(shape, np.bool_)
    field[layers, rows, cols], taken[layers, rows, cols] = values, True
    if taken.sum() < len(points):
        return None
    grid = grid_of_nodes(shape, first, spacing, crs, has_z and shape[0] > 1)
    return RasterData(np.ma.masked_invalid(field[::-1, ::-1]), grid, source=source)


def from_table(table: Table, variable: str | None) -> RasterData:
    """Beside x and y, a lone z is the value."""
    found = [next(iter(fitting(table.columns, role)), [None])[0] for role in ("x", "y", "elevation")]
    axes = [name for name in found if name]
    if None in found[:2] and len(table.columns) == 3:  # as GDAL takes it
        axes = list(table.columns)[:2]
    elif None in found[:2]:
        raise InputError(f"{table.source} needs columns x and y to serve as a grid. It has {quoted(table.columns)}.")
    rest = [name for name in table.columns if name not in axes and not table.is_empty(name)]
    named = [name for group in fitting(rest, "value")[:1] for name in group if not table.holds_numbers(name)]
    others = (
        [name for name in rest if table.holds_numbers(name)]
        or named
        or (rest if len(axes) == 3 and _repeats(table, axes) else axes[2:] or rest)
    )
    if not variable and len(others) != 1:
        raise InputError(
            f"{table.source} has the columns {quoted(others or table.columns)}. Pick the one that holds the values by "
            "adding |variable=NAME to its path."
        )
    column = table.require(variable) if variable else others[0]
    axes = [name for name in axes if name != column]
    values, legend = (table.numbers(column), {}) if table.means_numbers(column) else _coded(table, column)
    raster = _on_lattice(np.column_stack(list(map(table.numbers, axes))), values, table.source, table.crs)
    if raster is None:
        raise InputError(f"{table.source} holds points that are not the nodes of a regular grid. Grid them first.")
    log.info("%s: %s are the centres of cells, and %r their values", table.source, quoted(axes), column)
    return replace(raster, legend=legend)


def _repeats(table: Table, axes: list[str]) -> bool:
    """Whether rows share their x and y, so that z is a coordinate."""
    return len(np.unique(np.column_stack([table.numbers(name) for name in axes[:2]]), axis=0)) < len(table)


def _coded(table: Table, column: str) -> tuple[Array, Legend]:
    """Names get the codes 0, 1, ... in alphabetical order."""
    texts, which = table.distinct(column)
    spellings = {text.casefold(): text for text in reversed(texts) if text}
    if len(spellings) > MAX_FACIES:
        raise InputError(
            f"{table.source} has {len(spellings)} names in {column!r}, and {MAX_FACIES} is the limit. Group them."
        )
    codes = {key: code for code, key in enumerate(sorted(spellings))}
    legend = {code: Facies(spellings[key]) for key, code in codes.items()}
    return np.array([codes.get(text.casefold(), np.nan) for text in texts], float)[which], legend


def from_matrix(location: Location) -> RasterData:
    """Three or four columns that form a lattice are x, y, perhaps z, and a value. Else each line is a row."""
    location.allow(["encoding"])
    path, text = location.file, read_text(location)
    lines = [line.strip().rstrip(",;") for line in text.split("\n") if line.strip()]
    separator = ";" if ";" in lines[0] else "," if re.search(r",\s|^[^\s]+$", lines[0]) else None
    rows = [[cell.replace(",", ".").strip() or "nan" for cell in line.split(separator)] for line in lines]
    if ragged := [number for number, row in enumerate(rows, 1) if len(row) != len(rows[0])]:
        raise InputError(
            f"{path}: row {ragged[0]} has {len(rows[ragged[0] - 1])} values, and the first {len(rows[0])}."
        )
    try:
        matrix = np.array(rows, float)
    except ValueError as error:
        raise InputError(f"{path} is not a matrix of numbers ({error}). Correct it.") from error
    if matrix.shape[1] == 1:
        raise InputError(f"{path} is one column of {len(matrix)} numbers. Give it a GSLIB header with the grid's size.")
    if matrix.shape[1] in (3, 4) and len(matrix) > 2 * matrix.shape[1] - 3:
        if raster := _on_lattice(matrix[:, :-1], matrix[:, -1], path, None):
            log.info("%s: the first columns are the centres of cells, and the last their values", path)
            return raster
        if len(matrix) > 10 * matrix.shape[1]:
            raise InputError(f"{path} seems to hold points that are not the nodes of a regular grid. Grid them first.")
    log.info("%s is read as a matrix, with the first line to the north", path)
    return RasterData.of(matrix, name=path)
