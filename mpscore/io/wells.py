"""Wells as people keep them: points, from-to logs with collars, or 3D lines."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpscore.io.paths import FilePath
from mpscore.io.projection import parse_crs
from mpscore.io.table import Table
from mpscore.io.tables import read_table
from mpscore.model.errors import InputError
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)


_USUAL = {
    "x": ("x", "easting", "east", "utm x", "x utm", "x coord", "x coordinate", "utm e", "lon", "long", "longitude"),
    "y": ("y", "northing", "north", "utm y", "y utm", "y coord", "y coordinate", "utm n", "lat", "latitude"),
    "z": ("z", "elevation", "elev", "utm z", "z coord", "collar elevation", "ground level", "altitude"),
    "from": ("from", "depth from", "from depth", "top", "top depth", "depth top", "top elevation", "z top"),
    "to": (
        "to",
        "depth to",
        "to depth",
        "bottom",
        "base",
        "bot",
        "bottom depth",
        "depth bottom",
        "bottom elevation",
        "z bottom",
    ),
    "id": ("well", "well id", "well name", "borehole", "borehole id", "hole id", "bhid", "hole", "id", "name"),
    "value": ("facies", "lithology", "litho", "value", "code"),
}


@dataclass(frozen=True)
class _Sites:
    """Where each row's well stands."""

    points: Array  # (row, 3); z is NaN where unknown
    paths: Sequence[Array | None]  # (vertex, 3) of deviated wells
    crs: str | None


def read_wells(
    path: FilePath,
    *,
    value: str | None = None,
    x_field: str | None = None,
    y_field: str | None = None,
    z_field: str | None = None,
    from_field: str | None = None,
    to_field: str | None = None,
    id_field: str | None = None,
    intervals: str = "auto",
    collars: FilePath | None = None,
    facies_table: FilePath | None = None,
    wells_crs: str | None = None,
) -> Wells:
    """Read wells from a vector layer, a CSV file, a workbook or a GSLIB file.

    Fields that are not given are found by their usual names. The arguments are the flags of the
    command line; the manual's page on wells explains them.
    """
    table = read_table(path)
    if not len(table):
        raise InputError(f"{table.source} holds no wells. Add some, or run without it.")
    values = _values(table, value, facies_table)
    id_column = _column(table, "id", id_field)
    ids = table.texts(id_column) if id_column else None
    if collars is None:
        sites = _sites(table, x_field, y_field, z_field)
    else:
        sites = _from_collars(table, ids, read_table(collars), id_column, (x_field, y_field, z_field))
    crs = parse_crs(wells_crs).to_wkt() if wells_crs else sites.crs
    limits, are_depths = _limits(table, from_field, to_field, intervals)
    x, y, z = sites.points.T
    has_z = bool(np.isfinite(z).any())
    wells = Wells(x, y, values, z if has_z else None, crs, table.source, ids=ids)
    if any(line is not None for line in sites.paths):
        return _along_paths(wells, sites, limits, are_depths)
    if limits is None:
        return wells
    tops, bottoms = ((z if has_z else 0) - limits if are_depths else limits)[[0, -1]]
    ends = np.column_stack([x, y, bottoms]) if len(limits) == 2 else None
    return replace(wells, z=tops, ends=ends, below_top=are_depths and not has_z)


def positions(table: Table) -> tuple[Array, Array, Array | None]:
    """Of plain points."""
    x, y, z = _sites(table, None, None, None).points.T
    return x, y, z if np.isfinite(z).any() else None


def _column(table: Table, role: str, given: str | None, needed: bool = False) -> str | None:
    column = table.require(given) if given else table.find(_USUAL[role])
    if column is None and needed:
        flag = "--value" if role == "value" else f"--{role}-field"
        raise InputError(f"{table.source}: say which field holds the {role} ({flag}): {', '.join(table.columns)}.")
    return column


def _values(table: Table, given: str | None, facies_table: FilePath | None) -> Array:
    column = str(_column(table, "value", given, needed=True))
    if not given:
        log.info("%s: the values are taken from %r", table.source, column)
    if facies_table is not None:
        key = read_table(facies_table)
        if len(key.columns) < 2:
            raise InputError(f"{key.source} needs two columns: the wells' names for facies, and the image's codes.")
        codes = dict(zip(*(np.char.lower(key.texts(name)) for name in list(key.columns)[-2:]), strict=True))
        return np.array([codes.get(name.lower(), name) for name in table.texts(column)], str)
    if not table.holds_numbers(column):
        return table.texts(column)
    values = table.numbers(column)
    if count := np.isin(values, (-99, -999, -9999, -999.25)).sum():
        log.warning(
            "%s: %d values such as -999 are taken as real. If they mean no data, empty those cells", table.source, count
        )
    return values


def _sites(table: Table, x_field: str | None, y_field: str | None, z_field: str | None) -> _Sites:
    points, paths, crs = np.full((len(table), 3), np.nan), [None] * len(table), table.crs
    if table.geometries is None or x_field or y_field:
        east, north = (
            str(_column(table, role, field, needed=True)) for role, field in (("x", x_field), ("y", y_field))
        )
        points[:, 0], points[:, 1] = table.numbers(east), table.numbers(north)
        in_degrees = east.lower().startswith("lon") and not (np.abs(points[:, :2]) > (360, 90)).any()
        crs = "EPSG:4326" if in_degrees else None
        if in_degrees:
            log.info("%s: longitudes and latitudes are taken to be WGS 84", table.source)
    else:
        points, paths = _from_geometries(table)
    if z_column := _column(table, "z", z_field):
        points[:, 2] = table.numbers(z_column)
    return _Sites(points, paths, crs)


def _from_geometries(table: Table) -> tuple[Array, list[Any]]:
    import shapely

    points, paths = np.full((len(table), 3), np.nan), []
    for row, shape in enumerate(np.asarray(table.geometries)):
        vertices = shapely.get_coordinates(shape, include_z=True)
        is_path = (
            shapely.get_dimensions(shape) == 1
            and shapely.get_num_geometries(shape) == 1
            and np.isfinite(vertices).all()
        )
        if len(vertices) > 1 and not is_path:
            raise InputError(
                f"{table.source}, row {table.row_numbers[row]} is neither a point nor a 3D line. Correct it."
            )
        points[row] = vertices[0] if len(vertices) else np.nan
        paths.append(vertices if len(vertices) > 1 else None)
    return points, paths


def _from_collars(
    table: Table, ids: Array | None, collars: Table, id_column: str | None, fields: Sequence[str | None]
) -> _Sites:
    if ids is None or id_column is None:
        raise InputError(f"{table.source}: say which field names the well (--id-field): {', '.join(table.columns)}.")
    names = np.char.lower(collars.texts(collars.find([id_column]) or str(_column(collars, "id", None, needed=True))))
    distinct, counts = np.unique(names[names != ""], return_counts=True)
    if (counts > 1).any():
        raise InputError(
            f"{collars.source} has several collars for the well {str(distinct[counts > 1][0])!r}. Keep one."
        )
    sites, row_of = _sites(collars, *fields), {name: row for row, name in enumerate(names) if name}
    rows = [row_of.get(name, -1) for name in np.char.lower(ids)]
    if orphans := sorted({str(name) for name, row in zip(ids, rows, strict=True) if row < 0}):
        log.warning("%s has no collar for: %s", collars.source, ", ".join(orphans[:10]))
    return _Sites(
        np.vstack([sites.points, np.full(3, np.nan)])[rows],
        [None if row < 0 else sites.paths[row] for row in rows],
        sites.crs,
    )


def _limits(table: Table, from_field: str | None, to_field: str | None, kind: str) -> tuple[Array | None, bool]:
    """From and to, or one depth, or nothing; and whether they are depths."""
    upper, lower = _column(table, "from", from_field, bool(to_field)), _column(table, "to", to_field, bool(from_field))
    if not (upper and lower):
        if kind != "auto":
            raise InputError(
                f"{table.source} has no intervals that --intervals could describe. Give --from-field and --to-field."
            )
        depth = table.find(["depth"])
        return (table.numbers(depth)[None] if depth else None), True
    limits = np.array([table.numbers(upper), table.numbers(lower)])
    rising, falling = limits[0] < limits[1], limits[0] > limits[1]
    if kind == "auto":
        if rising.any() and falling.any():
            row = table.row_numbers[int((rising if rising.sum() < falling.sum() else falling).argmax())]
            raise InputError(
                f"{table.source}, row {row}: {upper} and {lower} run the other way than in most rows. "
                "Correct it, or give --intervals."
            )
        kind = "elevation" if falling.any() else "depth"
        log.info("%s: %s and %s are taken as %ss", table.source, upper, lower, kind)
    return limits, kind == "depth"


def _along_paths(wells: Wells, sites: _Sites, limits: Array | None, are_depths: bool) -> Wells:
    """Depths are measured along each line from its first vertex. A well without a line is upright."""
    if not are_depths:
        raise InputError(f"{wells.source}: along deviated wells, intervals must be measured depths, not elevations.")
    rows, pieces = [], []
    for row, line in enumerate(sites.paths):
        low, high = (0, np.inf) if limits is None else (limits[:, row].min(), limits[:, row].max())
        if line is None:
            line = sites.points[row] - np.array([[0, 0, 0], [0, 0, high if limits is not None else 0]])
        along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))])
        if limits is not None and high > along[-1] * 1.001 + 1e-6:
            raise InputError(
                f"{wells.source}: the depth {high:g} is beyond its line's end, at {along[-1]:g}. Extend the line."
            )
        stops = np.concatenate([[low], along[(along > low) & (along < min(high, along[-1]))], [min(high, along[-1])]])
        vertices = np.column_stack([np.interp(stops, along, coordinate) for coordinate in line.T])
        rows += [row] * (len(vertices) - 1)
        pieces.append(np.hstack([vertices[:-1], vertices[1:]]))
    segments = np.concatenate(pieces)
    return Wells(
        segments[:, 0],
        segments[:, 1],
        wells.values[rows],
        segments[:, 2],
        wells.crs,
        wells.source,
        segments[:, 3:],
        wells.names[rows],
    )
