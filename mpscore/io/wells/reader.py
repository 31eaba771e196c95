"""From the tables of logs, collars and survey to intervals in space."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from mpscore.io.headings import BELOW_SEA, METRES, parse_heading, quoted
from mpscore.io.paths import FilePath
from mpscore.io.projection import map_unit_of, parse_crs
from mpscore.io.table import Table
from mpscore.io.tables import read_table
from mpscore.io.wells import courses, leftovers, placing, remarks
from mpscore.io.wells.fields import Fields
from mpscore.io.wells.flaws import Flaw, cut_at_total_depths, find_flaws, log_flaws
from mpscore.io.wells.holes import continued, group_rows, well_column
from mpscore.io.wells.limits import Limits, is_true_vertical, read_limits
from mpscore.io.wells.lithology import FaciesTable, read_values
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.sites import Sites, at_depth_reference, join_collars, read_sites, some_of, with_elevations
from mpscore.io.wells.surveys import Stations, add_collar_directions, read_survey
from mpscore.io.wells.units import Units, name_of, settle_units
from mpscore.model.errors import InputError
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

#: The field in which our own layers say what their z counts from, and its two values.
DATUM_FIELD, FROM_GROUND, FROM_SEA = "z_datum", "ground", "elevation"
_NOT_MEASURED = (
    "{}: along deviated wells, intervals must be measured depths, and {!r} is not. "
    "Name such fields (--from-field, --to-field)."
)


@dataclass(frozen=True, eq=False)
class Logs:
    """`wells` has an entry for each straight piece. The other arrays are per row of the table."""

    wells: Wells
    row_of: Array  # per entry of `wells`, rising
    table: Table
    depths: Array | None  # `(top and base, row)` along the hole, in the unit of `wells`
    descriptions: Array | None  # what the facies table was applied to
    unmatched: Array
    flaws: list[Flaw]
    by_rules: frozenset[str] = frozenset()  # the standard facies that the facies table does not name

    @classmethod
    def of(cls, wells: Wells) -> "Logs":
        """For wells that come from no table."""
        return cls(
            wells,
            np.arange(len(wells)),
            Table(wells.source, {}, range(len(wells))),
            None,
            None,
            np.zeros(len(wells), np.bool_),
            [],
        )


def read_logs(path: FilePath, options: WellOptions, grid_crs: str | None = None) -> Logs:
    """`grid_crs` tells the map's unit, for a table that has no CRS of its own."""
    return logs_in(read_table(path), options, grid_crs)


def logs_in(table: Table, options: WellOptions, grid_crs: str | None) -> Logs:
    if not len(table):
        raise InputError(f"{table.source} holds no wells. Add some, or run without it.")
    return _Reader(table, options, grid_crs).logs()


class _Reader:
    def __init__(self, table: Table, options: WellOptions, grid_crs: str | None) -> None:
        if DATUM_FIELD in table.columns:
            options = remarks.with_own_fields(options, table)
        self._table, self._options, self._grid_crs = table, options, grid_crs
        collars, survey = (
            read_table(path) if path is not None else table.companions.get(role)
            for role, path in (("collars", options.collars), ("survey", options.survey))
        )
        tables, ignored = [one for one in (table, collars, survey) if one is not None], options.ignore_fields or ()
        if empty := [one.source for one in tables if not len(one)]:
            raise InputError(f"{empty[0]} has no rows. Check the file, or run without it.")
        for name in ignored:
            if not any(one.match(name) for one in tables):
                raise InputError(
                    f"There is no field {name!r} to leave out. {table.source} has {quoted(table.columns)}."
                )
        placing = (options.x_field, options.y_field, options.z_field)
        given = (options.value, options.id_field, options.from_field, options.to_field, *remarks.named_in(options))
        self._fields = Fields(table, ignored, (*given, *(placing if collars is None else ())))
        self._collars = None if collars is None else Fields(collars, ignored, (*placing, *remarks.named_in(options)))
        self._survey = None if survey is None else Fields(survey, ignored)
        self._ambiguities: list[str] = []
        self._is_surveyed = False
        self._is_ours = DATUM_FIELD in table.columns and table.geometries is not None and collars is None

    def logs(self) -> Logs:
        fields, options, table = self._fields, self._options, self._table
        key = None if options.facies_table is None else FaciesTable.read(options.facies_table)
        self._id_column = well_column(fields, options.id_field, self._collars)
        self._names = self._read_names()
        if (options.lower or options.upper) and not (options.value or fields.candidates("value")):
            values, descriptions, unmatched = np.full(len(table), np.nan), None, np.zeros(len(table), np.bool_)
        else:
            values, descriptions, unmatched = read_values(fields, options.value, key)
        sites = self._read_sites()
        self._holes = group_rows(self._names, sites.points)
        if not sites.has_lines.any():
            sites = replace(sites, points=np.column_stack([self._holes.filled(one) for one in sites.points.T]))
        sites, limits = self._read_vertical(sites)
        crs = parse_crs(options.wells_crs).to_wkt() if options.wells_crs else sites.crs
        map_unit = map_unit_of(crs) or sites.map_unit or map_unit_of(self._grid_crs) or 1.0
        if sites.z_column and limits is not None and options.elevation_unit == "auto":
            for one in filter(None, (fields, self._collars)):
                if sites.z_column in one.table.columns:
                    one.check_unit_of_length(sites.z_column)
        units = settle_units(fields, limits, sites, options, map_unit)
        self._scale = courses.DepthScale(crs, map_unit, units.vertical)
        sites = _with_z_scaled(sites, units.elevations / units.vertical)
        too_deep: list[Flaw] = []
        if limits is not None and not (limits.from_sea or self._is_ours):
            totals = self._totals * (self._total_unit or units.limits) / units.limits
            cut, too_deep = cut_at_total_depths(self._holes, self._names, table, limits.values, totals)
            limits = limits._replace(values=cut)
        depths = None if limits is None else limits.values * (units.limits / units.vertical)
        below_top = self._counts_from_ground(sites, limits)
        points = np.column_stack(
            [sites.points[:, :2], np.where(below_top, np.nan_to_num(sites.points[:, 2]), sites.points[:, 2])]
        )
        paths = self._place(replace(sites, points=points), limits, depths, units)
        self._settle_ambiguities(sites, limits)
        self._log_roles(sites, limits, units)

        wells = Wells(points[:, 0], points[:, 1], values, None, crs, table.source, ids=self._names, below_top=below_top)
        tables = [one.table for one in (fields, self._collars) if one]
        wells, flaws = remarks.add_remarks(wells, options, tables, self._collar_rows), []
        if limits is not None and not self._is_ours:
            sign = 1 if limits.datum.startswith("depth") else -1
            placed = np.isfinite(points[:, :2]).all(axis=1)
            flaws = find_flaws(self._holes, wells.names, table.row_numbers, limits.values, placed, sign)
            rows = {flaw.row for flaw in too_deep}
            flaws = sorted([*too_deep, *(flaw for flaw in flaws if flaw.row not in rows)], key=lambda flaw: flaw.row)
            log_flaws(flaws, table.source)
        if limits is not None and depths is not None and limits.from_sea:
            start = np.where(np.isnan(points[:, 2]), self._holes.least(depths[0])[self._holes.of], -points[:, 2])
            depths = depths - start
        are_intervals = (paths.counts > 1).any() or (depths is not None and len(depths) == 2)
        wells = replace(wells, collars=self._collar_elevations(sites, limits, depths))
        wells, row_of = _as_wells(wells, paths, bool(are_intervals))
        wells = replace(
            wells, z_unit=units.vertical if units.stated else None, doubt=next(iter(self._ambiguities), None)
        )
        return Logs(wells, row_of, table, depths, descriptions, unmatched, flaws, key.by_rules if key else frozenset())

    def _collar_elevations(self, sites: Sites, limits: Limits | None, depths: Array | None) -> Array | None:
        """Per row, where the table tells them."""
        elevations, holes = sites.points[:, 2], self._holes
        if limits is None or depths is None:
            return None
        if self._is_ours:
            return np.asarray(
                np.where(self._counts_from_ground(sites, limits), np.nan, holes.least(elevations + depths[0])[holes.of])
            )
        return np.where(holes.span(elevations)[holes.of] > 0, np.nan, elevations)

    def _read_names(self) -> Array | None:
        fields, table = self._fields, self._table
        if self._id_column is None:
            if self._collars is not None or self._survey is not None:
                fields.need("well")
            return None
        names = table.texts(fields.use(self._id_column, "the well"))
        # Below a merged cell the position is blank too.
        east = next((group[0] for group in fields.candidates("x")), None) if self._collars is None else None
        follows = table.texts(east) == "" if east else np.full(len(names), self._collars is not None)
        has_limits = self._options.to_field or fields.candidates("base") or fields.candidates("depth")
        return continued(names, follows, table.source) if has_limits else names

    def _read_sites(self) -> Sites:
        options, fields = self._options, self._fields
        self._collar_rows = np.arange(len(self._table))
        if self._collars is None or self._names is None:
            if (
                self._table.geometries is None
                and not (options.x_field or fields.candidates("x") or fields.candidates("x at top"))
                and self._names is not None
            ):
                raise InputError(
                    f"{fields.source} gives no positions. Give a table of collars (--collars), or say which fields "
                    f"hold x and y (--x-field, --y-field) among {quoted(self._table.columns)}."
                )
            return read_sites(fields, options.x_field, options.y_field, options.z_field)
        z_field = options.z_field
        in_logs = bool(z_field and not self._collars.table.match(z_field) and self._table.match(z_field))
        sites = read_sites(self._collars, options.x_field, options.y_field, None if in_logs else z_field)
        self._collar_rows = join_collars(self._names, self._collars, sites, self._id_column)
        sites = at_depth_reference(sites.at(self._collar_rows), fields, self._names)
        return with_elevations(sites, fields, z_field) if in_logs or not sites.has_z else sites

    def _of_collars(self, values: Array) -> Array:
        """From the rows of the table that holds the collars to those of the logs."""
        return np.concatenate([values, np.full_like(values[:1], np.nan)])[self._collar_rows]

    def _read_vertical(self, sites: Sites) -> tuple[Sites, Limits | None]:
        options, head = self._options, self._collars or self._fields
        groups = head.candidates("total depth") + (head.candidates("depth") if self._collars else [])
        ends = [name for group in groups for name in group if head.table.holds_numbers(name)]
        total = self._of_collars(head.table.numbers(ends[0]) if ends else np.full(len(head.table), np.nan))
        self._totals, self._total_unit = total, METRES.get(head.unit(ends[0]) or "") if ends else None
        inclined = self._survey is not None or bool(sites.has_lines.any() or head.candidates("dip"))
        limits = read_limits(self._fields, self._holes, options, sites.points[:, 2], total, inclined)
        if limits is None and options.intervals == "below-sea" and sites.has_z:
            is_negated = sites.z_column and parse_heading(sites.z_column).datum == BELOW_SEA
            return sites if is_negated else _with_z_scaled(sites, -1), None
        if limits is None and options.intervals != "auto":
            raise InputError(
                f"{self._table.source} has no intervals that --intervals could describe. "
                "Give --from-field and --to-field."
            )
        # Many programs write 0 for a point without an elevation.
        is_flat = not (sites.z_column or sites.has_lines.any() or np.nan_to_num(sites.points[:, 2]).any())
        if is_flat and limits and not limits.from_sea:
            return _with_z_scaled(sites, np.nan), limits
        return sites, limits

    def _counts_from_ground(self, sites: Sites, limits: Limits | None) -> Array:
        """Per row, whether z will be minus a depth."""
        if self._is_ours:
            return np.asarray(self._table.texts(DATUM_FIELD) == FROM_GROUND)
        return np.isnan(sites.points[:, 2]) & (limits is not None and not limits.from_sea)

    def _place(self, sites: Sites, limits: Limits | None, depths: Array | None, units: Units) -> placing.Paths:
        table, scale, has_lines = self._table, self._scale, sites.has_lines.any()
        if self._is_ours or limits is None or depths is None:
            if self._survey is not None:
                raise InputError(f"{table.source} has no depths to measure along the survey. Give --from-field.")
            return placing.as_drawn(sites)
        may_be_drawn = has_lines and self._collars is None and len(depths) == 2
        if may_be_drawn and (limits.from_sea or courses.lines_are_intervals(sites.lines, depths, scale)):
            if limits.from_sea and not courses.lines_end_at(sites.lines, -depths):
                raise InputError(_NOT_MEASURED.format(table.source, limits.columns[0]))
            log.info("%s: each line fits its interval, and is taken to be that", table.source)
            return placing.as_drawn(sites, placing.sound_rows(sites.points, depths))
        traces = None
        if not has_lines:
            self._holes = courses.split_namesakes(self._holes, sites.points, depths, scale, table.source)
        if not (has_lines or limits.from_sea):
            traces = courses.traces_through_rows(table, self._holes, sites.points, depths, scale)
        if traces is None:
            stations = self._stations(units) if self._survey is not None or not has_lines else {}
            traces = placing.find_traces(table, self._holes, sites, depths, stations, scale)
            if traces and (limits.from_sea or is_true_vertical(limits.columns[0])):
                raise InputError(_NOT_MEASURED.format(table.source, limits.columns[0]))
        elif self._survey is not None:
            raise InputError(f"{table.source} is desurveyed already. Leave the survey out.")
        collars = np.column_stack([sites.points[:, :2], np.zeros(len(table))]) if limits.from_sea else sites.points
        return placing.along_holes(self._holes, collars, depths, traces)

    def _stations(self, units: Units) -> dict[int, Stations]:
        """Of the holes that lean."""
        holes, dips, stations = self._holes, self._options.dips, {}
        if self._survey is not None and self._names is not None:
            names = self._names[holes.first_rows]
            stations = read_survey(self._survey, names, self._id_column, dips, (units.limits, units.vertical))
        if self._collars is not None and self._collars.candidates("dip"):
            add_collar_directions(stations, self._collars, self._collar_rows, holes, dips)
        else:
            add_collar_directions(stations, self._fields, np.arange(len(self._table)), holes, dips)
        self._is_surveyed = bool(stations)
        return {hole: one for hole, one in stations.items() if (one.tangents[:, 2] > -1 + 1e-12).any()}

    def _settle_ambiguities(self, sites: Sites, limits: Limits | None) -> None:
        """Logs are refused at once. Points may yet be meant for a 2D grid, where none of this matters."""
        ambiguities = [sites.ambiguity]
        if not (self._is_ours or sites.has_lines.any()):
            ambiguities.append(leftovers.ambiguity_of_depths(self._fields, self._holes, limits, sites.points))
            if limits is not None and not (self._is_surveyed or self._holes.span(sites.points[:, 2]).any()):
                ambiguities += [leftovers.ambiguity_of_angles(one) for one in (self._fields, self._collars) if one]
        if limits is not None and not (limits.from_sea or sites.has_z) and self._collars is not None:
            ambiguities.append(leftovers.ambiguity_of_collars(self._collars))
        self._ambiguities = list(filter(None, ambiguities))
        if self._ambiguities and limits is not None:
            raise InputError(self._ambiguities[0])
        if (
            limits is not None
            and len(limits.values) == 1
            and self._holes.are_logs
            and not self._options.tops
            and not self._holes.span(sites.points[:, 2]).any()
        ):
            log.warning(
                "%s: %r is taken as the depth of single samples. If it is the base of each bed, give it as --to-field",
                self._table.source,
                limits.columns[0],
            )

    def _log_roles(self, sites: Sites, limits: Limits | None, units: Units) -> None:
        def unit(metres: float) -> str:
            known = units.stated or self._options.vertical_unit != "auto"
            return name_of(metres) if known else "the map's unit"

        for fields in (self._fields, self._collars, self._survey):
            if fields is not None:
                notes = (
                    {name: f", as {limits.datum} in {unit(units.limits)}" for name in limits.columns}
                    if limits and fields is self._fields
                    else {}
                )
                if sites.z_column:
                    notes.setdefault(sites.z_column, f", in {unit(units.elevations)}")
                fields.log_roles(notes)
        if sites.has_z and not sites.z_column:
            log.info("%s: the geometry gives the elevations, in %s", self._table.source, unit(units.elevations))
        lacking = np.isnan(sites.points[:, 2]) & np.isfinite(sites.points[:, 0])
        if limits and not limits.from_sea and sites.has_z and lacking.any() and self._names is not None:
            log.warning("%s: there is no collar elevation for %s", self._table.source, some_of(self._names[lacking]))


def _with_z_scaled(sites: Sites, factor: float) -> Sites:
    if factor == 1:
        return sites
    lines = sites.lines.copy()
    for row in np.flatnonzero(sites.has_lines):
        lines[row] = lines[row] * (1, 1, factor)
    return replace(sites, points=sites.points * (1, 1, factor), lines=lines)


def _as_wells(rows: Wells, paths: placing.Paths, are_intervals: bool) -> tuple[Wells, Array]:
    """From an entry for each row to one for each straight piece; and the row of each."""
    starts, ends, row_of = placing.in_pieces(paths)
    x, y, z = starts.T
    has_z = are_intervals or np.isfinite(z).any()
    wells = replace(rows, ids=rows.names if has_z else rows.ids).subset(row_of)
    hanging = wells.below_top[np.isfinite(x)]
    below_top = wells.below_top if hanging.any() != hanging.all() else bool(hanging.any())
    return replace(
        wells, x=x, y=y, z=z if has_z else None, ends=ends if are_intervals else None, below_top=below_top
    ), row_of
