"""Where wells stand: from their own rows, or from a table of collars."""

import logging
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpscore.io.headings import BELOW_SEA, METRES, parse_heading, quoted
from mpscore.io.table import Table
from mpscore.io.wells.fields import Fields
from mpscore.io.wells.holes import Holes, name_keys, well_column
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_NAMED_WELLS = 10  # in one message
_SAME_ELEVATION = 0.5
_FAR_FROM_ORIGIN = 1e4  # where wells lie this far out, one at 0, 0 has no position


@dataclass(frozen=True)
class Sites:
    """Per row."""

    points: Array  # (row, 3); NaN where unknown
    lines: Array  # objects: the vertices `(vertex, 3)` of a 3D line, or None
    crs: str | None
    map_unit: float | None = None  # metres, if the heading of x tells
    z_column: str | None = None
    z_unit: str | None = None
    #: Why the elevations cannot be trusted. That matters only in 3D.
    ambiguity: str | None = None

    @property
    def has_lines(self) -> Array:
        return np.array([line is not None for line in self.lines], bool)

    @property
    def has_z(self) -> bool:
        return bool(np.isfinite(self.points[:, 2]).any())

    def at(self, rows: Array) -> "Sites":
        """-1 gives a row without a position."""
        lines = np.concatenate([self.lines, np.full(1, None)])[rows]
        return replace(self, points=np.vstack([self.points, np.full(3, np.nan)])[rows], lines=lines)


def read_sites(fields: Fields, x_field: str | None, y_field: str | None, z_field: str | None) -> Sites:
    table = fields.table
    ends = [[fields.find(f"{axis} at {end}") for axis in "xyz"] for end in ("top", "base")]
    if table.geometries is None and not (x_field or y_field) and all(map(all, ends)):
        sites = _from_both_ends(fields, ends)
    elif table.geometries is None or x_field or y_field:
        sites = _from_columns(fields, x_field, y_field)
    else:
        sites = _from_geometries(table)
    # Beside a 3D line, an elevation is only a note.
    return sites if sites.has_lines.any() and not z_field else with_elevations(sites, fields, z_field)


def with_elevations(sites: Sites, fields: Fields, given: str | None) -> Sites:
    options = [fields.table.require(given)] if given else next(iter(fields.candidates("elevation")), [])
    options = [name for name in options if given or fields.table.means_numbers(name) or _is_plainly_z(name)]
    if not options:
        return sites
    column = next(filter(_is_plainly_z, options), options[0])
    sign = -1 if parse_heading(column).datum == BELOW_SEA else 1
    points = np.column_stack([sites.points[:, :2], sign * fields.lengths(column)])
    ambiguity = fields.ambiguity("elevation", options) if len(options) > 1 else None
    fields.use(column, "the elevation")
    return replace(sites, points=points, z_column=column, z_unit=fields.unit(column), ambiguity=ambiguity)


def _is_plainly_z(column: str) -> bool:
    return parse_heading(column).key in ("z", "elevation")


def _from_columns(fields: Fields, x_field: str | None, y_field: str | None) -> Sites:
    table = fields.table
    east, north = fields.use(fields.need("x", x_field), "x"), fields.use(fields.need("y", y_field), "y")
    points = np.column_stack([table.numbers(east), table.numbers(north), np.full(len(table), np.nan)])
    unset = (points[:, :2] == 0).all(axis=1)
    if not (np.abs(points[~unset, :2]).max(axis=1, initial=0) < _FAR_FROM_ORIGIN).any() and not unset.all():
        points[unset] = np.nan
    crs = table.crs if table.geometries is None else None
    if re.match("(loca.?)?lon", east.lower()) and not (np.abs(points[:, :2]) > (360, 90)).any():
        crs = "EPSG:4326"
        log.info("%s: longitudes and latitudes are taken to be WGS 84", table.source)
    return Sites(points, np.full(len(table), None), crs, METRES.get(fields.unit(east) or ""))


def _from_both_ends(fields: Fields, ends: list[list[Any]]) -> Sites:
    """Rows that give x, y and z at the top and at the base of their interval."""
    vertices = np.empty((len(fields.table), 2, 3))
    for end, (label, names) in enumerate(zip(("top", "base"), ends, strict=True)):
        for axis, name in enumerate(names):
            vertices[:, end, axis] = fields.table.numbers(fields.use(name, f"{'xyz'[axis]} at the {label}"))
    lines = np.full(len(vertices), None)
    for row in np.flatnonzero(np.isfinite(vertices).all(axis=(1, 2))).tolist():
        lines[row] = vertices[row]
    points = np.where(np.isfinite(vertices[:, 1]).all(axis=1, keepdims=True), vertices[:, 0], np.nan)
    return Sites(points, lines, fields.table.crs, z_unit=fields.unit(ends[0][2]))


def _from_geometries(table: Table) -> Sites:
    import shapely

    shapes = np.asarray(table.geometries)
    vertices, owners = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    counts = np.bincount(owners, minlength=len(shapes))
    starts, is_line = np.cumsum(counts) - counts, counts > 1
    unfit = is_line & ((shapely.get_dimensions(shapes) != 1) | (shapely.get_num_geometries(shapes) != 1))
    unfit[owners[~np.isfinite(vertices).all(axis=1) & is_line[owners]]] = True
    if unfit.any():
        row = table.row_numbers[int(unfit.argmax())]
        raise InputError(f"{table.source}, row {row} is neither a point nor a 3D line. Correct it.")
    points, lines = np.full((len(shapes), 3), np.nan), np.full(len(shapes), None)
    points[counts > 0] = vertices[starts[counts > 0]]
    for row in np.flatnonzero(is_line).tolist():
        lines[row] = vertices[starts[row] : starts[row] + counts[row]]
    return Sites(points, lines, table.crs)


def rows_by_name(names: Array, other: Fields, own_column: str | None) -> tuple[Array, Array]:
    """The keys of `names`, and those of another table's rows. That may head its names as ours does."""
    column = (own_column and other.table.match(own_column)) or well_column(other, None) or other.need("well")
    return name_keys(names), name_keys(other.table.texts(other.use(column, "the well")))


def join_collars(names: Array, collars: Fields, sites: Sites, own_column: str | None) -> Array:
    """For each name its row among the collars, or -1."""
    ours, theirs = rows_by_name(names, collars, own_column)
    holes = Holes(theirs)
    at_odds = np.any([holes.span(along) > 0 for along in sites.points.T], axis=0)[holes.of] & (theirs != "")
    if (at_odds := at_odds & np.isin(theirs, ours)).any():
        rows = np.flatnonzero(theirs == theirs[at_odds.argmax()])
        raise InputError(
            f"{collars.source} has several collars for the well {str(theirs[rows[0]])!r}, in the rows "
            f"{', '.join(str(collars.table.row_numbers[row]) for row in rows[:_NAMED_WELLS])}. Keep one."
        )
    row_of = {str(theirs[row]): row for row in holes.first_rows if theirs[row]}
    rows = np.array([row_of.get(key, -1) for key in ours.tolist()], np.int64)
    if (rows < 0).all():
        raise InputError(
            f"{collars.source} has none of the wells: it names {some_of(theirs)}, and the logs name {some_of(names)}. "
            "Check the field that names them (--id-field)."
        )
    if (rows < 0).any():
        log.warning("%s has no collar for %s", collars.source, some_of(names[rows < 0]))
    return rows


def at_depth_reference(sites: Sites, logs: Fields, names: Array) -> Sites:
    """A log's header may say that its depths count from a rig's floor, where the collars give the ground."""
    table = logs.table
    if table.reference_heights is None or not sites.has_z:
        return sites
    unit = logs.unit("elevation") if "elevation" in table.columns else None
    factor = METRES.get(unit or "", 1.0) / METRES.get(sites.z_unit or unit or "", 1.0)
    given, heights = sites.points[:, 2], np.nan_to_num(table.reference_heights) * factor
    references = table.numbers("elevation") * factor if "elevation" in table.columns else np.full(len(table), np.nan)
    is_reference = np.abs(given - references) <= np.abs(given + heights - references)
    is_reference |= np.isnan(references) & ("kb" in (sites.z_column or "").lower())
    elevations = np.where(is_reference, given, given + heights)
    if (raised := ~is_reference & (heights != 0) & np.isfinite(given)).any():
        log.warning(
            "%s: the collars give the ground, and by the header depths count from %.3g above it, for %s",
            table.source,
            np.median(heights[raised]),
            some_of(names[raised]),
        )
    if (differ := np.abs(elevations - references) > _SAME_ELEVATION).any():
        log.warning(
            "%s: the header and the collars differ by up to %.3g in elevation, for %s. The collars count",
            table.source,
            np.abs(elevations - references)[differ].max(),
            some_of(names[differ]),
        )
    return replace(sites, points=np.column_stack([sites.points[:, :2], elevations]))


def some_of(names: Array) -> str:
    distinct = np.unique(names).tolist()
    more = f" and {len(distinct) - _NAMED_WELLS} more" * (len(distinct) > _NAMED_WELLS)
    return quoted(distinct[:_NAMED_WELLS]) + more


def positions(table: Table) -> tuple[Array, Array, Array | None]:
    """Of plain points. In a GSLIB file without usual names, they are the first columns, as its programs assume."""
    fields, names = Fields(table), list(table.columns)
    if table.leads_with_position and len(names) > 1 and not fields.candidates("x"):
        sites = read_sites(fields, names[0], names[1], names[2] if len(names) > 3 else None)
    else:
        sites = read_sites(fields, None, None, None)
    fields.log_roles()
    x, y, z = sites.points.T
    return x, y, z if sites.has_z else None
