"""Wells from a table or a vector layer."""

import os

import numpy as np

from mpscore.io import delimited
from mpscore.io.paths import split_layer
from mpscore.io.table import Table
from mpscore.model.errors import InputError
from mpscore.model.wells import Wells


def read_table(path: str | os.PathLike[str]) -> Table:
    file, layer = split_layer(path)
    if file.lower().endswith((".csv", ".txt")):
        return delimited.read_table(file)
    from mpscore.io import vector  # a second GDAL takes a tenth of a second to load

    return vector.read_table(file, layer)


def read_wells(path: str | os.PathLike[str], *, value: str | None) -> Wells:
    table = read_table(path)
    if not len(table):
        raise InputError(f"{table.source} holds no wells. Add some, or run without it.")
    if value is None:
        raise InputError(f"{table.source}: say which field holds the value (--value): {', '.join(table.columns)}.")
    values = table.numbers(table.require(value))
    z_column = table.find(["z"])
    z = table.numbers(z_column) if z_column else None
    if table.geometries is None:
        return Wells(
            table.numbers(table.require("x")), table.numbers(table.require("y")), values, z, None, table.source
        )
    import shapely

    shapes = np.asarray(table.geometries)
    if (shapely.get_num_coordinates(shapes) > 1).any():
        raise InputError(f"{table.source} holds lines, polygons or several points to a feature. Give single points.")
    points = np.full((len(table), 3), np.nan)
    coordinates, rows = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    points[rows] = coordinates
    if z is None and np.isfinite(points[:, 2]).any():
        z = points[:, 2]
    return Wells(points[:, 0], points[:, 1], values, z, table.crs, table.source)
