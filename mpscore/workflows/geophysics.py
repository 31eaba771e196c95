"""The `geophysics` command: from a survey and wells to the map of probabilities that a simulation takes."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from mpscore.analysis.calibration import LEAST_WELLS, Calibration, Samples
from mpscore.analysis.summary import as_summary
from mpscore.catalog.geophysics import Geophysics
from mpscore.io.geotiff import write_raster
from mpscore.io.headings import quoted
from mpscore.io.rasters import read_raster
from mpscore.io.tables import read_table
from mpscore.io.warping import onto
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.reader import read_logs
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory
from mpscore.model.problem import Array, HardData
from mpscore.model.variable import Variable
from mpscore.workflows.borehole_model.facies import code_facies
from mpscore.workflows.checks import Surfaces, checked_on
from mpscore.workflows.grids import GridOptions, choose_grid, map_grid
from mpscore.workflows.ground import with_collars
from mpscore.workflows.inputs import label_all
from mpscore.workflows.problem_setup.hard_data import place_wells, survey_wells
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

_NEAREST_SOUNDINGS = 6
_REACH = 2.0  # times the usual distance between soundings; beyond, the survey has a gap
_BYTES_PER_CELL = 40


def run(run: Run, job: Geophysics) -> dict[str, float]:
    if not (job.rasters or job.soundings):
        raise InputError("There is no survey to learn from. Give --rasters or --soundings.")
    if (job.sounding_fields or job.reach) and not job.soundings:
        raise InputError("--sounding-fields and --reach are for points. Give --soundings too.")
    given, maps = job.part(GridOptions), [read_raster(path) for path in job.rasters or ()]
    grid = choose_grid(maps[0].grid, given) if maps else map_grid(read_table(job.soundings).crs, given)
    check_memory(math.prod(grid.shape) * _BYTES_PER_CELL * (len(maps) + len(job.sounding_fields or "-")), "This grid")
    logs = read_all_logs(job.wells, job.part(WellOptions), grid.crs)
    logs = replace(logs, wells=checked_on(logs.wells, grid, job.part(Surfaces), job.as_given) or logs.wells)
    names = label_all(job.rasters or (), None)
    attributes = [np.broadcast_to(onto(raster, grid, classes=False), grid.shape) for raster in maps]
    if job.soundings:
        table = read_table(job.soundings)
        if not job.sounding_fields:
            raise InputError(
                f"{table.source}: say what was measured (--sounding-fields), among {quoted(table.columns)}."
            )
        fields = table.require_all(job.sounding_fields)
        attributes += [_from_soundings(job.soundings, field, fields, grid, job.reach) for field in fields]
        names += fields
    survey = np.stack(attributes, axis=-1)
    run.progress(0.3)

    wells, variable, *_ = code_facies(logs, job.legend, False, np.ones(len(logs.wells), np.bool_))
    wells = with_collars(wells, grid)
    variable = replace(variable, codes=np.sort(variable.codes))
    samples = _samples(place_wells(wells, grid, variable), survey, variable, names, wells.source)
    calibration = Calibration(samples)
    log.info(
        "With %s, left-out wells are foretold with a skill of %.3f", calibration.trial.label, calibration.trial.skill
    )
    if not calibration.tells:
        log.warning("The survey tells no more of the facies than chance would. Leave its map out of a simulation")
    run.progress(0.7)
    covered, chances = np.isfinite(survey).any(axis=-1), np.full((len(variable.codes), *grid.shape), np.nan, np.float32)
    chances[:, covered] = calibration.probabilities(survey[covered]).T
    facies = list(variable.legend.values())
    write_raster(as_summary(chances, grid, [f"P({one.name})" for one in facies]), run.drafts[job.output], "probability")
    if job.report:
        from mpscore.analysis.calibration_report import render_calibration

        Path(run.drafts[job.report]).write_text(
            render_calibration(calibration, samples, names, facies), encoding="utf-8"
        )
    return {"skill": calibration.trial.skill, "well_count": len(np.unique(samples.wells))}


def _samples(hard: HardData, survey: Array, variable: Variable, names: Sequence[str], source: str) -> Samples:
    attributes = survey[tuple(hard.cells.T)]
    wells = np.unique(hard.cells[:, 1:], axis=0, return_inverse=True)[1].ravel()
    samples = Samples(attributes, hard.values.astype(np.int64), wells).subset(np.isfinite(attributes).any(axis=1))
    if outside := len(np.unique(wells)) - len(np.unique(samples.wells)):
        log.warning("%s: %d wells lie outside the survey", source, outside)
    for index, code in enumerate(variable.codes.tolist()):
        if (count := len(np.unique(samples.wells[samples.facies == index]))) < LEAST_WELLS:
            raise InputError(
                f"{source}: only {count} wells within the survey have {variable.name_of(code)}, and {LEAST_WELLS} are "
                "needed. Check the CRS, or group the facies in --facies-table."
            )
    for name, values in zip(names, samples.attributes.T, strict=True):
        if len(np.unique(values[np.isfinite(values)])) < 2:
            raise InputError(f"{name!r} has no data at the wells, or the same everywhere. Leave it out.")
    return samples


def _from_soundings(path: str, field: str, fields: Sequence[str], grid: Grid, reach: float | None) -> Array:
    """Down each sounding by linear interpolation, and then within each layer by inverse squared distance."""
    others = [name for name in fields if name != field]
    points = read_logs(path, WellOptions(value=field, ignore_fields=others), grid.crs).wells
    is_map = points.z is None
    data = survey_wells(points, grid.flattened() if is_map else grid, Variable(np.zeros(0, np.int64), {})).hard
    places, column = np.unique(data.cells[:, 1:], axis=0, return_inverse=True)
    layers = np.arange(1 if is_map else grid.shape[0])
    columns = np.full((len(places), len(layers)), np.nan)
    columns[column.ravel(), data.cells[:, 0]] = data.values
    for row in np.flatnonzero(np.isnan(columns).any(axis=1)):
        known = ~np.isnan(columns[row])
        columns[row] = np.interp(layers, layers[known], columns[row, known], np.nan, np.nan)
    places = places * np.array(grid.cell_size[::-1])
    if reach is None:
        # Soundings lie in lines, so the gaps that matter are those to the next but a few.
        spacings = KDTree(places).query(places, [min(_NEAREST_SOUNDINGS, len(places))])[0]
        reach = _REACH * max(float(np.median(spacings)) / 2, *grid.cell_size)
        log.info("%s: a sounding speaks for the cells within %.4g (--reach)", points.source, reach)
    cells = np.indices(grid.shape[1:]).reshape(2, -1).T * np.array(grid.cell_size[::-1])
    filled = np.full((len(layers), len(cells)), np.nan, np.float32)
    for layer, values in zip(filled, columns.T, strict=True):
        if (known := ~np.isnan(values)).any():
            ranks = list(range(1, _NEAREST_SOUNDINGS + 1))
            distances, nearest = KDTree(places[known]).query(cells, ranks, distance_upper_bound=reach * (1 + 1e-9))
            near = np.isfinite(distances[:, 0])
            weights = 1 / (np.square(distances[near]) + 1e-6 * min(grid.cell_size) ** 2)
            layer[near] = np.average(np.append(values[known], 0)[nearest[near]], axis=1, weights=weights)
    return np.broadcast_to(filled.reshape(-1, *grid.shape[1:]), grid.shape)
