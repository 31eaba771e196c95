"""The `borehole-model` command: from logs alone to an ensemble."""

import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpscore.analysis import amounts
from mpscore.analysis.summary import is_one_of
from mpscore.catalog.boreholes import BoreholeModel
from mpscore.fitting import SETTINGS, Fit
from mpscore.fitting.logs import Columns
from mpscore.io.geotiff import write_raster
from mpscore.io.rasters import read_ensemble
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.reader import Logs
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_bands, check_memory
from mpscore.model.problem import Array
from mpscore.model.progress import part_of
from mpscore.model.raster import RasterData, band_names
from mpscore.model.variable import Variable
from mpscore.workflows.borehole_model.candidates import Candidate, cross_validate, fit_candidate
from mpscore.workflows.borehole_model.facies import Coded, choose_body_facies, code_facies
from mpscore.workflows.borehole_model.findings import bearing, describe_fit
from mpscore.workflows.borehole_model.layering import Site, lay_out
from mpscore.workflows.borehole_model.plan import GridChoices
from mpscore.workflows.borehole_model.used_logs import UsedLogs
from mpscore.workflows.boreholes import in_map_units, write_boreholes
from mpscore.workflows.bores import positions_in
from mpscore.workflows.facies_draft import write_draft_beside
from mpscore.workflows.grids import cell_areas
from mpscore.workflows.ground import with_collars
from mpscore.workflows.problem_setup import wanted_cells
from mpscore.workflows.problem_setup.hard_data import survey_wells
from mpscore.workflows.realizations import usable_cores
from mpscore.workflows.run import Run, quietly
from mpscore.workflows.simulate import write_realizations
from mpscore.workflows.simulation import Simulation

log = logging.getLogger(__name__)

_BYTES_PER_CELL_AND_FACIES = 60  # while the probabilities are kriged
_RANKING_COST = 2e7  # in simulated cells, for the progress bar


def run(run: Run, job: BoreholeModel) -> dict[str, float]:
    choices = job.part(GridChoices)
    logs = read_all_logs(job.wells, job.part(WellOptions), choices.named_crs())
    with quietly():  # which facies are too rare to model shows only once the grid is known
        every = code_facies(logs, job.legend, bool(choices.base_surface))
    site = lay_out(every.wells, choices)
    check_bands(job.realizations, site.grid.shape[0])
    coded = code_facies(logs, job.legend, bool(choices.base_surface), _inside(site))
    site, variable = site._replace(wells=replace(site.wells, values=coded.wells.values)), coded.variable
    grid, cells = site.grid, math.prod(site.grid.shape)
    check_memory(cells * len(variable.codes) * _BYTES_PER_CELL_AND_FACIES, "A model on this grid")
    site = site._replace(wells=with_collars(site.wells, grid))
    wells = site.wells if coded.choices is None else replace(site.wells, values=coded.choices)
    constraints = replace(job.part(Constraints), wells=wells, mask=_mask(site, choices.mask), terrain=None)

    survey = survey_wells(replace(site.wells, trust=None), grid, variable)  # doubtful logs have beds too
    hard, used = survey.hard, UsedLogs.of(site.wells, survey, grid, variable, wanted_cells(constraints.mask, grid))
    columns = Columns.of(hard, grid.shape, len(variable.codes))
    if len(columns) < 2 or len(np.unique(hard.values)) < 2:
        raise InputError(f"{site.wells.source} fills the grid with one column or one facies. Check the grid.")
    fit = Fit.of(columns, None if job.azimuth is None else job.azimuth - bearing(grid))
    findings = describe_fit(fit, used, grid, variable)
    for finding in findings:
        log.info("%s", finding)
    body = choose_body_facies(variable, fit.curve.shares, job.facies)
    candidates = [fit_candidate(fit, one, body, job.simulator) for one in SETTINGS if job.setting in (one, "auto")]
    ranking, ranked = None, 0.0
    if job.setting == "auto" or job.report:
        ranked = _RANKING_COST / (_RANKING_COST + cells * job.realizations)
        threads = job.threads or usable_cores()
        ranking = cross_validate(fit, candidates, hard, threads, part_of(run.progress, 0, ranked))
    chosen, code = candidates[ranking.best if ranking else 0], int(variable.codes[body])
    reason = (
        "as you chose" if job.setting != "auto" else "which no other clearly beats" if ranking else "for lack of logs"
    )
    bodies = f" of {variable.name_of(code)} (--facies)" * (chosen.setting != "sheets")
    log.info(
        "The image has %s%s, %s (--setting), for %s (--simulator)", chosen.setting, bodies, reason, chosen.method.id
    )

    raster = _as_raster(chosen, grid, variable)
    simulation = Simulation.prepare(chosen.method, raster, grid, constraints, "categorical")
    order = np.array([variable.codes.tolist().index(one) for one in simulation.variable.codes.tolist()])
    simulation = replace(simulation, problem=fit.told_to(simulation.problem, order))
    numbers = write_realizations(replace(run, progress=part_of(run.progress, ranked, 1)), job, simulation, wells)
    if job.image:
        write_raster(raster, run.drafts[job.image])
    if job.boreholes:
        _write_logs(logs, coded, grid, run.drafts[job.boreholes])
    ensemble = read_ensemble(run.drafts[job.output])
    low, middle, high = amounts.percentiles(amounts.volumes(ensemble, is_one_of([code]), cell_areas(grid))[:, 0])
    log.info("The volume of %s is %.4g (P10), %.4g (P50) to %.4g (P90)", variable.name_of(code), low, middle, high)
    if job.report:
        from mpscore.workflows.borehole_model.report import Inference, render_report

        inference = Inference(fit, findings, chosen, raster, ranking)
        page = render_report(ensemble, used, variable, code, inference)
        Path(run.drafts[job.report]).write_text(page, encoding="utf-8")
    if coded.guessed and not job.resume:
        run.afterwards.append(lambda: log.info("%s", write_draft_beside(job.output, None, coded.guessed)))
    skills = {"skill": ranking.trials[ranking.best].skill, "kriging_skill": ranking.kriging.skill} if ranking else {}
    return {**numbers, **skills, "volume_p10": low, "volume_p50": middle, "volume_p90": high}


def _write_logs(logs: Logs, coded: Coded, grid: Grid, path: str) -> None:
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


def _inside(site: Site) -> Array:
    """Which entries of the logs have their middle in the grid."""
    wells = site.wells
    starts = np.column_stack([wells.x, wells.y, wells.z])
    middles = starts if wells.ends is None else (starts + wells.ends) / 2
    return site.grid.cells_at(positions_in(middles, wells, site.grid))[1]


def _mask(site: Site, study_area: str | None) -> Any:
    if site.in_ground is None:
        return study_area
    inside = wanted_cells(study_area, site.grid)
    return site.in_ground if inside is None else site.in_ground & inside


def _as_raster(candidate: Candidate, grid: Grid, variable: Variable) -> RasterData:
    """In the model's own cells, at its north-west corner."""
    shape, thickness = candidate.image.shape, float(np.nanmedian(grid.layer_thickness))
    return RasterData(
        np.ma.asarray(variable.decode(candidate.image)),
        Grid(shape, grid.transform, grid.crs, thickness=thickness),
        variable.legend,
        band_names([candidate.setting], shape[0]),
        "The fitted image",
    )
