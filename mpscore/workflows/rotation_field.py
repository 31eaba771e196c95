"""The `rotation-field` command: from drawn lines to a raster of rotations."""

import math

import numpy as np
import shapely

from mpscore.catalog.preparation import RotationField
from mpscore.io.geotiff import write_raster
from mpscore.io.layers import shapes_on
from mpscore.io.tables import read_table
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData
from mpscore.workflows.grids import GridOptions, map_grid
from mpscore.workflows.run import Run

_PIECES = 1500
_NODES = 160  # along the grid's longer side


def run(run: Run, job: RotationField) -> dict[str, float]:
    from scipy.ndimage import map_coordinates

    table = read_table(job.lines)
    grid = map_grid(table.crs, job.part(GridOptions))
    shapes = shapely.get_parts(shapes_on(table, grid.crs, 1))
    length = shapely.length(shapes).sum()
    if not 0 < length < math.inf:
        raise InputError(f"{table.source} has no line of any length in the grid's CRS. Check the lines and their CRS.")
    starts, ends = [], []
    for shape in shapes:
        count = max(1, math.ceil(shape.length / length * _PIECES))
        points = shapely.get_coordinates(
            shapely.line_interpolate_point(shape, np.linspace(0, 1, count + 1), normalized=True)
        )
        points = np.column_stack(grid.to_cells(*points.T)) @ np.array([1j, 1])
        starts.append(points[:-1])
        ends.append(points[1:])
    axial, directed = _interpolate(np.concatenate(starts), np.concatenate(ends), grid, run)

    step = max(grid.shape[1:]) / _NODES
    where = (np.indices(grid.shape[1:], np.float32) + 0.5) / step
    axial, directed = (map_coordinates(field, where, order=1, mode="nearest") for field in (axial, directed))
    heading = np.angle(axial) / 2
    heading += np.pi * (np.cos(heading - np.angle(directed)) < 0)
    rotation = (np.degrees(heading) + 90 - job.azimuth + 180) % 360 - 180
    write_raster(
        RasterData(np.ma.asarray(rotation[None], np.float32), grid.flattened(), band_names=("rotation",)),
        run.drafts[job.output],
    )
    return {}


def _interpolate(starts: Array, ends: Array, grid: Grid, run: Run) -> tuple[Array, Array]:
    """By inverse distance, on a coarse lattice; positions are column + row * i.

    The doubled angle is averaged, so that lines drawn in opposite senses agree. The plain
    direction then says which of the two senses holds.
    """
    step = max(grid.shape[1:]) / _NODES
    rows, cols = (np.arange(math.ceil(length / step) + 1) * step for length in grid.shape[1:])
    pieces, middles = ends - starts, (ends + starts) / 2
    votes = np.column_stack([pieces * pieces / np.maximum(np.abs(pieces), 1e-12), pieces])
    fields = np.empty((len(rows), len(cols), 2), complex)
    for index, row in enumerate(rows):
        weights = (np.abs((cols + 1j * row)[:, None] - middles) ** 2 + step**2) ** -2
        fields[index] = weights / weights.sum(axis=1, keepdims=True) @ votes
        run.progress(index / len(rows))
    return fields[..., 0], fields[..., 1]
