"""The `update` command."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore import __version__
from mpscore.analysis.changes import changes_between
from mpscore.catalog.decisions import Update
from mpscore.catalog.simulation import RemarkParameters, WellParameters
from mpscore.io.delimited import write_table
from mpscore.io.geotiff import write_raster
from mpscore.io.projection import project
from mpscore.io.rasters import read_ensemble
from mpscore.io.tables import read_table
from mpscore.io.wells.joining import join_wells, read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.library.boreholes.facies import Coded, recoded
from mpscore.library.bores import in_grid_unit
from mpscore.library.checks import Surfaces, checked_on
from mpscore.library.ground import with_collars
from mpscore.library.problem_setup import readings
from mpscore.library.quiet import quietly
from mpscore.library.records import added_wells, first_job, stored_parameters
from mpscore.library.simulation import Setup
from mpscore.library.units.updating import SurfaceUpdater, UnitUpdater
from mpscore.library.updating import FieldUpdater, Predictions, Updater, predictions_of
from mpscore.model.errors import InputError
from mpscore.model.progress import part_of
from mpscore.model.raster import EnsembleData
from mpscore.model.wells import Wells
from mpscore.workflows.inputs import facies_options, stored_options
from mpscore.workflows.provenance import sources_of
from mpscore.workflows.run import Run
from mpscore.workflows.stored_job import Restored, restore
from mpscore.workflows.unit_model import units_in, write_drawn

log = logging.getLogger(__name__)

_FIELDS = {
    "value",
    *(name for name in WellParameters.parameters() if name.endswith("_field")),
    *RemarkParameters.parameters(),
}
_OF_ONE_TABLE = {"intervals", "depth_unit", "elevation_unit", "wells_crs", "dips", "ignore_fields"}
_KEPT = ("transforms", "error_rate")


def run(run: Run, job: Update) -> dict[str, float]:
    old = read_ensemble(job.ensemble)
    with quietly("mpscore.library", "mpscore.io"):  # all that was said when it was made
        made = restore(old, job.threads, part_of(run.progress, 0, 0.3))
    added = [*added_wells(old.job), _reading(job, stored_parameters(old.job))]
    updater, predictions = (
        _of_fields(old, made, made.setup, added, job) if made.setup else _of_units(old, made, added, job)
    )
    seed, record = run.seeded(job.seed)
    record |= {name: old.job[name] for name in _KEPT if name in old.job}
    record |= {"version": __version__, "sources": sources_of(job), "made_with": first_job(old.job), "added": added}
    drawn = updater.realizations(seed, job.threads, part_of(run.progress, 0.3, 0.95))
    write_drawn(drawn, len(old), old.grid, old.legend, record, run.drafts[job.output], old.tops_of)
    changes = changes_between(old, read_ensemble(run.drafts[job.output]))
    changed = float(changes.values[0].mean())
    log.info(
        "%.1f%% of the model has changed, in %.0f%% of its area", 100 * changed, 100 * (changes.values[0] > 0).mean()
    )
    if job.changes:
        write_raster(changes, run.drafts[job.changes])
    if job.predictions:
        headings = list(dict.fromkeys(["bore", *(name for row in predictions.rows for name in row)]))
        write_table(
            [{name: row.get(name) for name in headings} for row in predictions.rows],
            run.drafts[job.predictions],
            headings,
        )
    return {
        "seed_used": seed,
        "changed": changed,
        **({"skill": predictions.skill} if np.isfinite(predictions.skill) else {}),
    }


def _reading(job: Update, first: Mapping[str, Any]) -> dict[str, Any]:
    """How to read the new bores: as given, and else as the first were, where the tables have those fields."""
    table, paths = read_table(Update.wells.paths(job.wells)[0]), Update.wells.paths(first.get("wells"))
    is_alike = bool(paths) and set(read_table(paths[0]).columns) == set(table.columns)
    inherited = {
        name: one for name, one in first.items() if name in _FIELDS and isinstance(one, str) and table.match(one)
    }
    inherited |= {
        name: first[name]
        for name in ("facies_table", "vertical_unit", *(_OF_ONE_TABLE if is_alike else ()))
        if name in first
    }
    return inherited | {
        name: one
        for name, one in job.changed().items()
        if name in WellParameters.parameters() or name in ("unit_logs", "as_given")
    }


def _coded(given: Mapping[str, Any], options: WellOptions, coded: Coded | None, crs: str | None) -> Wells:
    logs = read_all_logs(given["wells"], options, crs)
    return logs.wells if coded is None else recoded(logs, coded)


def _of_fields(
    old: EnsembleData, made: Restored, setup: Setup, added: list[dict[str, Any]], job: Update
) -> tuple[Updater, Predictions]:
    grid, terrain, parts = setup.grid, made.job.terrain, []
    for given in added:
        wells = _coded(given, stored_options(given), made.inference and made.inference.coded, grid.crs)
        wells = (
            checked_on(replace(wells, crs=wells.crs or grid.crs), grid, Surfaces(terrain), bool(given.get("as_given")))
            or wells
        )
        parts.append(with_collars(wells, grid, terrain))
    *earlier, new = parts
    if earlier:
        setup = replace(setup, wells=join_wells([*([setup.wells] if setup.wells else []), *earlier], grid.crs))
    updater, new = FieldUpdater(old, setup, new, job.reach), in_grid_unit(new, grid)
    ends = (
        None
        if new.ends is None
        else np.column_stack([*project(new.ends[:, 0], new.ends[:, 1], new.crs, grid.crs), new.ends[:, 2]])
    )
    x, y = project(new.x, new.y, new.crs, grid.crs)
    return updater, predictions_of(old, replace(new, x=x, y=y, ends=ends), readings.read(new, updater.variable)[0])


def _of_units(
    old: EnsembleData, made: Restored, added: list[dict[str, Any]], job: Update
) -> tuple[Updater, Predictions]:
    fitted, filled, field = made.surfaces, made.filled, made.job.units
    if fitted is None:
        raise InputError(f"{old.source} was not made by a tool that takes wells. Give another ensemble.")
    site = fitted.site._replace(choices=replace(fitted.site.choices, as_given=job.as_given))
    crs = site.plan.crs
    units = [
        site.placed(units_in(one["wells"], one.get("unit_logs"), field, stored_options(one), crs)) for one in added
    ]
    if filled is None or filled.coded is None:
        surfaces = (
            SurfaceUpdater(old, fitted, units[:-1], units[-1], job.reach)
            if filled is None
            else UnitUpdater(old, fitted, filled, [(one, one) for one in units], job.reach)
        )
        return surfaces, Predictions(surfaces.contacts(), np.nan)
    coded = [_coded(one, facies_options(stored_options(one), one["wells"], field), filled.coded, crs) for one in added]
    with quietly():  # the same bores have been checked with their units
        facies = list(map(site.placed, coded))
    updater = UnitUpdater(old, fitted, filled, list(zip(units, facies, strict=True)), job.reach)
    rows, skill = predictions_of(old, facies[-1], facies[-1].values)
    return updater, Predictions(rows + updater.contacts(), skill)
