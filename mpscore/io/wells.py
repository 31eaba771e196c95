"""Wells from a table or a vector layer."""

import os

import numpy as np

from mpscore.io.table import Table
from mpscore.io.tables import read_table
from mpscore.model.errors import InputError
from mpscore.model.problem import Array
from mpscore.model.wells import Wells


def read_wells(path: str | os.PathLike[str], *, value: str | None) -> Wells:
    table = read_table(path)
    if not len(table):
        raise InputError(f"{table.source} holds no wells. Add some, or run without it.")
    if value is None:
        raise InputError(f"{table.source}: say which field holds the value (--value): {', '.join(table.columns)}.")
    x, y, z = positions(table)
    return Wells(x, y, table.numbers(table.require(value)), z, table.crs, table.source)


def positions(table: Table) -> tuple[Array, Array, Array | None]:
    z_column = table.find(["z"])
    z = table.numbers(z_column) if z_column else None
    if table.geometries is None:
        return table.numbers(table.require("x")), table.numbers(table.require("y")), z
    import shapely

    shapes = np.asarray(table.geometries)
    if (shapely.get_num_coordinates(shapes) > 1).any():
        raise InputError(f"{table.source} holds lines, polygons or several points to a feature. Give single points.")
    points = np.full((len(table), 3), np.nan)
    coordinates, rows = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    points[rows] = coordinates
    if z is None and np.isfinite(points[:, 2]).any():
        z = points[:, 2]
    return points[:, 0], points[:, 1], z
