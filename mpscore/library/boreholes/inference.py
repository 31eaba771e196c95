"""From logs to the setup of a simulation: the facies, the grid, the statistics and a training image."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mpscore.fitting import SETTINGS, Fit
from mpscore.fitting.logs import Columns
from mpscore.io.wells.reader import Logs
from mpscore.library.boreholes.candidates import Candidate, Ranking, fit_candidate, rank_candidates
from mpscore.library.boreholes.facies import Coded, choose_body_facies, code_facies
from mpscore.library.boreholes.findings import bearing, describe_fit
from mpscore.library.boreholes.plan import GridChoices
from mpscore.library.boreholes.site import Site, lay_out
from mpscore.library.boreholes.used_logs import UsedLogs
from mpscore.library.bores import positions_in
from mpscore.library.ground import with_collars
from mpscore.library.problem_setup import wanted_cells
from mpscore.library.problem_setup.hard_data import upscale_wells
from mpscore.library.quiet import quietly
from mpscore.library.realizations import usable_cores
from mpscore.library.simulation import Setup
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_bands, check_memory
from mpscore.model.problem import Array, Problem
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.raster import RasterData, band_names
from mpscore.model.variable import Variable

log = logging.getLogger(__name__)

_BYTES_PER_CELL_AND_FACIES = 60  # while the probabilities are kriged


class Geology(NamedTuple):
    """What the user knows of it; the catalog describes each."""

    setting: str
    azimuth: float | None
    facies: str | None
    legend: Mapping[str, str] | None
    simulator: str


class Inference(NamedTuple):
    setup: Setup
    fit: Fit
    findings: list[str]
    setting: str
    coded: Coded
    code: int  # of the facies of interest
    used: UsedLogs
    ranking: Callable[[], Ranking | None]  # made when it is first asked for


def infer(
    logs: Logs,
    choices: GridChoices,
    geology: Geology,
    maps: Constraints,
    threads: int | None,
    progress: ReportProgress,
    sets: int = 1,
) -> Inference:
    """`sets` is the number of realizations that one file must hold, which is checked before any fitting."""
    with quietly():  # which facies are too rare to model shows only once the grid is known
        every = code_facies(logs, geology.legend, bool(choices.base_surface))
    site = lay_out(every.wells, choices)
    check_bands(sets, site.grid.shape[0])
    coded = code_facies(logs, geology.legend, bool(choices.base_surface), _inside(site))
    grid, variable = site.grid, coded.variable
    check_memory(math.prod(grid.shape) * len(variable.codes) * _BYTES_PER_CELL_AND_FACIES, "A model on this grid")
    wells, mask = with_collars(replace(site.wells, values=coded.wells.values), grid), _mask(site, choices.mask)
    upscaled = upscale_wells(replace(wells, trust=None), grid, variable)  # uncertain logs have beds too
    hard, used = upscaled.hard, UsedLogs.of(wells, upscaled, grid, variable, wanted_cells(mask, grid))
    columns = Columns.of(hard, grid.shape, len(variable.codes))
    if len(columns) < 2 or len(np.unique(hard.values)) < 2:
        raise InputError(f"{wells.source} fills the grid with one column or one facies. Check the grid.")
    fit = Fit.of(columns, None if geology.azimuth is None else geology.azimuth - bearing(grid))
    findings = describe_fit(fit, used, grid, variable)
    for finding in findings:
        log.info("%s", finding)

    body, is_open = choose_body_facies(variable, fit.curve.proportions, geology.facies), geology.setting == "auto"
    candidates = [
        fit_candidate(fit, one, body, geology.simulator) for one in SETTINGS if is_open or one == geology.setting
    ]
    ranking = cache(
        lambda: rank_candidates(fit, candidates, hard, threads or usable_cores(), progress if is_open else ignore)
    )
    ranked = ranking() if is_open else None
    chosen, code = candidates[ranked.best if ranked else 0], int(variable.codes[body])
    reason = "which no other clearly beats" if ranked else "for lack of logs" if is_open else "as you chose"
    bodies = f" of {variable.name_of(code)} (--facies)" * (chosen.setting != "sheets")
    log.info(
        "The image has %s%s, %s (--setting), for %s (--simulator)", chosen.setting, bodies, reason, chosen.method.id
    )

    def adapt(problem: Problem, its: Variable) -> Problem:
        return fit.applied_to(problem, np.array([variable.codes.tolist().index(one) for one in its.codes.tolist()]))

    wells = wells if coded.choices is None else replace(wells, values=coded.choices)
    image, maps = _as_raster(chosen, grid, variable), replace(maps, mask=mask)
    setup = Setup(chosen.method, image, grid, wells, maps, "categorical", adapt)
    return Inference(setup, fit, findings, chosen.setting, coded, code, used, ranking)


def _inside(site: Site) -> Array:
    """Which entries of the logs have their middle in the grid."""
    wells = site.wells
    starts = np.column_stack([wells.x, wells.y, wells.z])
    middles = starts if wells.ends is None else (starts + wells.ends) / 2
    return site.grid.cells_at(positions_in(middles, wells, site.grid))[1]


def _mask(site: Site, study_area: Any) -> Any:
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
