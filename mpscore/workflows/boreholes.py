"""The `boreholes` command: logs, collars and survey as one layer of 3D lines."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from mpscore.catalog.boreholes import Boreholes
from mpscore.io.delimited import write_table
from mpscore.io.projection import map_unit_of
from mpscore.io.vector import write_shapes
from mpscore.io.wells.flaws import Flaw
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.names import NameTally, is_described, list_names, tally_names
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.reader import DATUM_FIELD, FROM_GROUND, FROM_SEA, Logs
from mpscore.io.wells.remarks import own_columns
from mpscore.io.wells.units import name_of
from mpscore.library.boreholes.facies import Coded
from mpscore.library.checks import Surfaces, check_wells
from mpscore.library.quiet import quietly
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import MAX_FACIES
from mpscore.model.problem import Array
from mpscore.model.wells import Wells
from mpscore.workflows.facies_draft import DRAFT_COLUMNS, draft_rows, write_draft_beside
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)


def run(run: Run, job: Boreholes) -> dict[str, float]:
    logs = in_map_units(read_all_logs(job.wells, job.part(WellOptions)))
    if logs.wells.doubt:
        raise InputError(logs.wells.doubt)
    check_wells(logs.wells, None, Surfaces()).settle(logs.wells, as_given=True)  # the layer shows them as they are
    run.progress(0.6)
    unmatched = _open_names(logs)
    if job.facies_draft:
        write_table(draft_rows(job.facies_table, unmatched), run.drafts[job.facies_draft], DRAFT_COLUMNS)
    elif unmatched and (logs.descriptions is not None or is_described(logs.wells)):
        run.afterwards.append(lambda: log.warning("%s", write_draft_beside(job.output, job.facies_table, unmatched)))
    if unmatched and logs.descriptions is not None:
        log.warning("%s has no row for these, which get no value: %s", job.facies_table, list_names(unmatched))
    elif unmatched:
        log.info("%s names %s", logs.table.source, list_names(unmatched))
    if job.flaws:
        write_table([flaw._asdict() for flaw in logs.flaws], run.drafts[job.flaws], Flaw._fields)
    names = write_boreholes(logs, run.drafts[job.output], job.also_fields or ())
    if np.any(logs.wells.below_top):
        log.warning(
            "%s: without collar elevations (--z-field), z is minus the depth, and will count from the grid's top",
            logs.table.source,
        )
    if not logs.wells.crs:
        log.info(
            "%s names no CRS, so it will be taken to be in the grid's. --wells-crs gives it one", logs.table.source
        )
    return {
        "well_count": len(set(names)),
        "interval_count": len(names),
        "flaw_count": len(logs.flaws),
        "unmatched_count": len(unmatched) * (logs.descriptions is not None),
    }


def write_boreholes(logs: Logs, path: str, also_fields: Sequence[str] = ()) -> Array:
    """Returns the well of each feature."""
    shapes, fields = _features(logs, also_fields)
    write_shapes(shapes, fields, logs.wells.crs, "boreholes", path)
    return fields["well"]


def in_map_units(logs: Logs, crs: str | None = None) -> Logs:
    """Those of `crs`, or else of the logs' own."""
    wells, target = logs.wells, map_unit_of(crs or logs.wells.crs) or 1.0
    if wells.z_unit is None or name_of(wells.z_unit) == name_of(target):
        return logs
    log.warning(
        "%s: lengths are converted from %s to %s. --vertical-unit chooses otherwise",
        wells.source,
        name_of(wells.z_unit),
        name_of(target),
    )
    depths = None if logs.depths is None else logs.depths * wells.z_unit / target
    return replace(logs, wells=wells.in_unit(target), depths=depths)


def _open_names(logs: Logs) -> dict[str, NameTally]:
    """Those that the facies table lacks, or all where there is none."""
    if logs.wells.values.dtype.kind == "f":
        return {}
    return tally_names(logs.wells if logs.descriptions is None else logs.wells.subset(logs.unmatched[logs.row_of]))


def _features(logs: Logs, also_fields: Sequence[str]) -> tuple[Array, dict[str, Array]]:
    """A line for each interval, or a point for each sample."""
    wells, row_of = logs.wells, logs.row_of
    starts = np.column_stack([wells.x, wells.y, *([] if wells.z is None else [wells.z])])
    whole = np.isfinite(starts if wells.ends is None else starts + wells.ends).all(axis=1)
    if not whole.any():
        raise InputError(f"{wells.source}: no row has both a position and depths. Check the fields and the collars.")
    wells, row_of, starts = wells.subset(whole), row_of[whole], starts[whole]
    values = _plain_values(wells, logs.unmatched[row_of])
    begins = np.append(True, np.diff(row_of) > 0)
    remarks = own_columns(wells)
    remarks |= {name: wells.also[:, index] for index, name in enumerate(also_fields) if name}
    if logs.table.is_sampled and wells.ends is not None and not remarks:  # a run of equal samples is one bed
        goes_on = np.isclose(starts[1:], wells.ends[:-1], rtol=0, atol=1e-6).all(axis=1) & (values[1:] == values[:-1])
        begins[1:] &= ~goes_on
    first = np.flatnonzero(begins)
    last, rows = np.append(first[1:], len(wells)) - 1, row_of[first]
    fields = {"well": wells.names[first], "value": values[first]}
    if logs.descriptions is not None:
        fields["description"] = logs.descriptions[rows]
    if wells.ends is None:
        shapes = shapely.points(starts)
    else:
        vertices = np.insert(starts, last + 1, wells.ends[last], axis=0)
        owners = np.repeat(np.arange(len(first)), last - first + 2)
        # Within an upright bed, only the ends matter.
        same = (np.diff(owners) == 0) & (np.diff(vertices[:, :2], axis=0) == 0).all(axis=1)
        needed = ~(np.append(False, same) & np.append(same, False))
        shapes = shapely.linestrings(vertices[needed], indices=owners[needed])
        if logs.depths is not None:
            fields |= {"from": logs.depths[0, rows], "to": logs.depths[-1, row_of[last]]}
    fields |= {name: column[first] for name, column in remarks.items() if name not in fields}
    fields["row"] = np.asarray(logs.table.row_numbers, np.int64)[rows]
    fields["label"] = np.full(len(first), None, object)  # once for each well, so that a map names it once
    fields["label"][np.unique(fields["well"], return_index=True)[1]] = np.unique(fields["well"]).tolist()
    fields[DATUM_FIELD] = np.where(np.broadcast_to(wells.below_top, len(wells))[first], FROM_GROUND, FROM_SEA)
    return shapes, fields


def _plain_values(wells: Wells, unmatched: Array) -> Array:
    """Numbers where all are, and whole ones as such, since a style's classes must match them."""
    values = wells.values
    if values.dtype.kind != "f":
        values = np.where(unmatched, "", values.astype(object))
        try:
            values = np.where(values == "", "nan", values).astype(float)
        except ValueError:
            return np.array([text or None for text in values.tolist()], object)
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) > MAX_FACIES or (distinct != np.round(distinct)).any() or np.abs(distinct).max(initial=0) >= 2**31:
        return values
    return np.ma.masked_array(np.nan_to_num(values).astype(np.int32), np.isnan(values))


def write_coded_logs(logs: Logs, coded: Coded, grid: Grid, path: str) -> None:
    """With the names of the model's facies."""
    names = {code: entry.name for code, entry in coded.variable.legend.items()}
    values = np.array([names.get(code, "") for code in coded.wells.values.tolist()], object)
    wells = replace(
        logs.wells, values=values if coded.choices is None else coded.choices, crs=logs.wells.crs or grid.crs
    )
    if coded.guessed:
        descriptions = np.full(len(logs.table), "", object)
        descriptions[logs.row_of] = logs.wells.values
        logs = replace(logs, descriptions=descriptions)
    with quietly():
        write_boreholes(in_map_units(replace(logs, wells=wells, unmatched=np.zeros_like(logs.unmatched))), path)
