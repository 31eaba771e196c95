"""Values and directions between points and lines, by inverse distance. Positions are in cells."""

import math

import numpy as np

from mpscore.io.vector_maps.features import POLYGONS, Features
from mpscore.io.vector_maps.polygons import rasterize_numbers
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array

AZIMUTH_FIELDS = ("azimuth", "azi", "bearing", "direction", "strike", "trend")
_NEIGHBOURS = 12  # of points; more only smooth the field
_CELLS_AT_ONCE = 100_000
_PIECES = 1500  # into which all lines together are cut
_NODES = 160  # along the grid's longer side, at which lines are interpolated


def numbers_on(features: Features, numbers: Array, grid: Grid) -> Array:
    """`(row, col, field)` from `(shape, field)`: within polygons, with NaN outside, or between points."""
    import shapely
    from scipy.spatial import KDTree

    if features.dimension == POLYGONS:
        return rasterize_numbers(features, numbers, grid)
    filled = np.isfinite(numbers).all(axis=1)
    if not filled.any():
        raise InputError(f"{features.source} has no point with all of its values. Fill them in.")
    places = np.column_stack(grid.to_cells(*shapely.get_coordinates(features.shapes[filled]).T))
    _check_near(places, grid, features.source)
    tree, values, count = KDTree(places), numbers[filled], min(_NEIGHBOURS, len(places))
    cells, parts = np.indices(grid.shape[1:]).reshape(2, -1).T + 0.5, []
    for start in range(0, len(cells), _CELLS_AT_ONCE):
        distances, nearest = tree.query(cells[start : start + _CELLS_AT_ONCE], list(range(1, count + 2)))
        # Franke and Little's weights fall to 0 at the next neighbour, so the field has no steps.
        inverse = 1 / np.maximum(distances, 1e-6)
        weights = np.square(inverse[:, :-1] - inverse[:, -1:]) + 1e-30
        parts.append(np.einsum("cn,cnf->cf", weights / weights.sum(axis=1, keepdims=True), values[nearest[:, :-1]]))
    return np.concatenate(parts).reshape(*grid.shape[1:], -1)


def _check_near(places: Array, grid: Grid, source: str) -> None:
    """Any point would fill the whole grid, also one that a wrong CRS has put in another country."""
    size = np.array(grid.shape[1:])
    if not (np.abs(places - size / 2) <= 1.5 * size.max()).all(axis=1).any():
        raise InputError(f"{source} lies far outside the grid. Check its extent and its CRS.")


def without_flips(degrees: Array) -> Array:
    """An axis is two angles. The one nearer the mean keeps neighbouring cells from differing by half a turn."""
    mean = np.degrees(np.angle(np.nansum(np.exp(2j * np.radians(degrees))))) / 2
    return np.asarray(mean + (degrees - mean + 90) % 180 - 90)


def axes_on(features: Features, degrees: Array, grid: Grid) -> Array:
    """`(row, col)`, from -90 to 90. Doubled angles are averaged, so that 179 and 1 give 0."""
    doubled = 2 * np.radians(degrees)
    cos, sin = np.moveaxis(numbers_on(features, np.column_stack([np.cos(doubled), np.sin(doubled)]), grid), -1, 0)
    return np.degrees(np.arctan2(sin, cos)) / 2


def in_grid_axes(azimuths: Array, grid: Grid) -> Array:
    """From degrees clockwise from the map's north to those from the grid's first row, which may lie elsewhere."""
    _, _, west, _, _, north = grid.affine
    rows, cols = grid.to_cells(west + np.sin(np.radians(azimuths)), north + np.cos(np.radians(azimuths)))
    return np.degrees(np.arctan2(cols, -rows))


def line_directions(features: Features, grid: Grid) -> Array:
    """`(row, col)` degrees clockwise from the grid's north.

    Axes are averaged, so that lines drawn in opposite senses agree. The plain directions then say which sense holds.
    """
    axial, plain = _along_lines(features, grid)
    headings = np.angle(axial) / 2
    return np.degrees(headings + np.pi * (np.cos(headings - np.angle(plain)) < 0)) + 90


def _along_lines(features: Features, grid: Grid) -> tuple[Array, Array]:
    """The doubled and the plain direction, as complex numbers. A position is its column + its row * i."""
    import shapely
    from scipy.ndimage import map_coordinates

    length = shapely.length(features.shapes).sum()
    if not length > 0:
        raise InputError(f"{features.source} has no line of any length. Check the lines.")
    pieces = []
    for shape in features.shapes:
        stations = np.linspace(0, 1, max(1, math.ceil(shape.length / length * _PIECES)) + 1)
        points = shapely.get_coordinates(shapely.line_interpolate_point(shape, stations, normalized=True))
        points = np.column_stack(grid.to_cells(*points.T)) @ np.array([1j, 1])
        pieces.append([np.diff(points), (points[1:] + points[:-1]) / 2])
    steps, middles = np.concatenate(pieces, axis=1)
    _check_near(np.column_stack([middles.imag, middles.real]), grid, features.source)
    votes = np.column_stack([steps * steps / np.maximum(np.abs(steps), 1e-12), steps])
    spacing = max(grid.shape[1:]) / _NODES
    rows, cols = (np.arange(math.ceil(length / spacing) + 1) * spacing for length in grid.shape[1:])
    fields = np.empty((len(rows), len(cols), 2), complex)
    across = np.square(cols[:, None] - middles.real) + spacing**2
    for index, row in enumerate(rows):
        # One power more than for points, since a line adds up the weights of its pieces.
        weights = 1 / np.square(across + np.square(row - middles.imag))
        fields[index] = (weights @ votes.real + 1j * (weights @ votes.imag)) / weights.sum(axis=1, keepdims=True)
    where = (np.indices(grid.shape[1:], np.float32) + 0.5) / spacing
    axial, plain = (map_coordinates(fields[..., part], where, order=1, mode="nearest") for part in (0, 1))
    return axial, plain
