"""Several layers of wells as one, though they differ in fields, CRS and units."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.catalog.parameters import as_list
from mpscore.io.headings import fitting
from mpscore.io.paths import FilePath
from mpscore.io.projection import map_unit_of, project
from mpscore.io.table import Table, text_of
from mpscore.io.tables import read_table
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.reader import Logs, logs_in
from mpscore.model.errors import InputError
from mpscore.model.problem import Array
from mpscore.model.wells import COLUMNS, Wells

log = logging.getLogger(__name__)

_FIELDS = (
    "x_field",
    "y_field",
    "z_field",
    "from_field",
    "to_field",
    "id_field",
    "trust",
    "lower",
    "upper",
    "connected",
    "error_field",
)
_OF_ONE_TABLE = ("intervals", "dips", "depth_unit", "elevation_unit")
_SAME_PLACE = 1.0  # map units between the positions that two tables give one well


def read_all_logs(paths: FilePath | Sequence[FilePath], options: WellOptions, grid_crs: str | None = None) -> Logs:
    tables, values = list(map(read_table, as_list(paths))), as_list(options.value) or [None]
    if len(values) not in (1, len(tables)):
        raise InputError(
            f"--value names {len(values)} fields for {len(tables)} layers of wells. Give one, or one each."
        )
    if len(tables) == 1:
        return logs_in(tables[0], replace(options, value=values[0]), grid_crs)
    if len(values) == 1:  # the others may have a field of a usual name
        values = [values[0] if rank == 0 or table.match(values[0] or "") else None for rank, table in enumerate(tables)]
    return _joined(
        [
            logs_in(table, replace(_options_for(table, tables, options), value=value or None), grid_crs)
            for table, value in zip(tables, values, strict=True)
        ],
        grid_crs,
    )


def _options_for(table: Table, tables: Sequence[Table], options: WellOptions) -> WellOptions:
    """A field's name holds wherever there is such a field. What describes a table holds for those laid out alike."""

    def own(name: str | None) -> str | None:
        return name if name and (table.match(name) or not any(one.match(name) for one in tables)) else None

    changes: dict[str, Any] = {name: own(getattr(options, name)) for name in _FIELDS}
    changes["ignore_fields"] = list(filter(own, options.ignore_fields or ()))
    changes["also_fields"] = [own(name) or "" for name in options.also_fields or ()]
    if table is tables[0]:
        return replace(options, **changes)
    if (
        table.geometries is not None
        or fitting(table.columns, "x")
        or table.match(options.x_field or "")
        or table.companions
    ):
        changes = {
            name: given if isinstance(given, list) or table.match(given or "") else None
            for name, given in changes.items()
        }
        changes |= {"collars": None, "survey": None}
        changes["ignore_fields"] = list(filter(table.match, changes["ignore_fields"]))
    if table.crs:
        changes["wells_crs"] = None
    for name in _OF_ONE_TABLE if set(table.columns) != set(tables[0].columns) else ():
        if getattr(options, name) != "auto":
            changes[name] = "auto"
            flag = "--" + name.replace("_", "-")
            log.warning("%s describes %s. To set it for %s, use `boreholes`", flag, tables[0].source, table.source)
    return replace(options, **changes)


def _joined(parts: Sequence[Logs], grid_crs: str | None) -> Logs:
    wells = join_wells([one.wells for one in parts], grid_crs)
    starts = np.cumsum([0, *(len(one.table) for one in parts)])
    depths = descriptions = None
    if any(one.depths is not None for one in parts):
        unit = wells.z_unit or map_unit_of(wells.crs or grid_crs) or 1.0
        depths = np.hstack(
            [
                np.full((2, len(one.table)), np.nan)
                if one.depths is None
                else one.depths[[0, -1]] * (one.wells.z_unit or unit) / unit
                for one in parts
            ]
        )
    if parts[0].descriptions is not None:
        descriptions = np.concatenate([np.asarray(one.descriptions) for one in parts])
    return Logs(
        wells,
        np.concatenate([one.row_of + start for one, start in zip(parts, starts, strict=False)]),
        Table(wells.source, {}, [number for one in parts for number in one.table.row_numbers]),
        depths,
        descriptions,
        np.concatenate([one.unmatched for one in parts]),
        [flaw for one in parts for flaw in one.flaws],
        parts[0].by_rules,
    )


def join_wells(parts: Sequence[Wells], grid_crs: str | None) -> Wells:
    """A point among intervals is one without length."""
    if len(parts) == 1:
        return parts[0]
    named = [one.crs for one in parts if one.crs]
    if named and len(named) < len(parts) and grid_crs:
        named = [grid_crs]  # the others are taken to be in it
    crs = next(filter(map_unit_of, named), next(iter(named), None))
    if len({one.z_unit for one in parts}) > 1:
        parts = [one.in_unit(map_unit_of(crs or grid_crs) or 1.0) for one in parts]
    flat = [one.source for one in parts if one.z is None]
    ambiguities = [one.doubt for one in parts if one.doubt]
    if 0 < len(flat) < len(parts):
        ambiguities.append(f"{flat[0]} has no elevations, and the other wells have. Add a field z, or use 3D points.")
    parts = [_moved(one, crs, any(other.ends is not None for other in parts), len(flat) < len(parts)) for one in parts]
    if any(one.values.dtype.kind != "f" for one in parts):
        parts = [replace(one, values=np.array(list(map(text_of, one.values.tolist())), object)) for one in parts]
    columns: dict[str, Any] = {"ids": _distinct_names(parts)}
    for name in COLUMNS:
        given = [getattr(one, name) for one in parts]
        if (like := next((column for column in given if column is not None), None)) is not None:
            blank = "" if name == "connected" else np.nan
            columns[name] = np.concatenate(
                [
                    np.full((len(one), *like.shape[1:]), blank) if column is None else column
                    for one, column in zip(parts, given, strict=True)
                ]
            )
    hanging = np.concatenate([np.broadcast_to(one.below_top, len(one)) for one in parts])
    return Wells(
        **columns,
        crs=crs,
        source=" and ".join(one.source for one in parts),
        below_top=hanging if hanging.any() != hanging.all() else bool(hanging.any()),
        z_unit=parts[0].z_unit,
        doubt=next(iter(ambiguities), None),
    )


def _moved(wells: Wells, crs: str | None, with_ends: bool, with_z: bool) -> Wells:
    x, y = project(wells.x, wells.y, wells.crs, crs)
    z = np.zeros(len(wells)) if wells.z is None and with_z else wells.z
    ends = np.column_stack([x, y, z]) if with_ends else None
    if wells.ends is not None:
        ends = np.column_stack([*project(wells.ends[:, 0], wells.ends[:, 1], wells.crs, crs), wells.ends[:, 2]])
    return replace(wells, x=x, y=y, z=z, ends=ends, crs=crs)


def _distinct_names(parts: Sequence[Wells]) -> Array:
    """Each survey has its own BH1."""
    places: dict[str, Array] = {}
    found = []
    for number, wells in enumerate(parts, 1):
        names, first, which = np.unique(wells.names, return_index=True, return_inverse=True)
        own = []
        for name, place in zip(names.tolist(), np.column_stack([wells.x, wells.y])[first], strict=True):
            is_other = np.linalg.norm(places.setdefault(name, place) - place) > _SAME_PLACE
            own.append(f"{name} ({number})" if is_other else name)
        found.append(np.array(own, object)[which])
    return np.concatenate(found)
