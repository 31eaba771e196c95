"""From logs to the setup of a simulation: the facies, the grid, the statistics and a training image."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mpscore.catalog.methods import METHODS_BY_ID
from mpscore.fitting import Fit
from mpscore.io.wells.reader import Logs
from mpscore.library.boreholes.facies import Coded, choose_body_facies, code_facies
from mpscore.library.boreholes.findings import bearing, describe_fit, describe_setting
from mpscore.library.boreholes.plan import GridChoices
from mpscore.library.boreholes.ranking import PRIOR_OF_CHANNELS, CrossValidation, Ranking
from mpscore.library.boreholes.site import Site, lay_out
from mpscore.library.boreholes.used_logs import UsedLogs
from mpscore.library.bores import positions_in
from mpscore.library.ground import with_collars
from mpscore.library.problem_setup import wanted_cells
from mpscore.library.problem_setup.hard_data import upscale_wells
from mpscore.library.problem_setup.noisy_logs import aspect_of, columns_of, error_rates
from mpscore.library.quiet import quietly
from mpscore.library.realizations import usable_cores
from mpscore.library.simulation import Setup
from mpscore.methods.plurigaussian.sampler import training_image
from mpscore.model.columns import Columns
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_bands, check_memory
from mpscore.model.problem import Array, Image
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.raster import RasterData, band_names
from mpscore.model.variable import Variable

log = logging.getLogger(__name__)

_BYTES_PER_CELL_AND_FACIES = 60  # while the probabilities are worked out
_AMALGAMATED = 0.42  # a proportion, from which channels cut into each other so often that they form sheets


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
    columns: Columns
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
    return infer_on(site, coded, choices.mask, geology, maps, threads, progress)


def infer_on(
    site: Site,
    coded: Coded,
    study_area: Any,
    geology: Geology,
    maps: Constraints,
    threads: int | None,
    progress: ReportProgress,
) -> Inference:
    grid, variable = site.grid, coded.variable
    check_memory(math.prod(grid.shape) * len(variable.codes) * _BYTES_PER_CELL_AND_FACIES, "A model on this grid")
    wells, mask = with_collars(replace(site.wells, values=coded.wells.values), grid), _mask(site, study_area)
    upscaled = upscale_wells(replace(wells, trust=None), grid, variable)  # uncertain logs have beds too
    used = UsedLogs.of(wells, upscaled, grid, variable, wanted_cells(mask, grid))
    rates = error_rates(wells, np.nan if maps.error_rate is None else maps.error_rate)
    columns = columns_of(wells, upscaled, grid, variable, rates)[0]
    if len(np.unique(columns.places, axis=0)) < 2 or len(np.unique(upscaled.hard.values)) < 2:
        raise InputError(f"{wells.source} fills the grid with one column or one facies. Check the grid.")
    body = choose_body_facies(variable, columns.indicators[columns.known].mean(axis=0), geology.facies)
    azimuth = None if geology.azimuth is None else geology.azimuth - bearing(grid)
    is_open, is_fitted = geology.setting == "auto", bool(np.isnan(columns.error_rates).any())
    setting = "sheets" if is_open else geology.setting
    fit = replace(Fit.of(columns, body, aspect_of(grid), setting, azimuth), is_the_image=True)
    columns = replace(columns, error_rates=np.nan_to_num(columns.error_rates, nan=fit.error_rate))

    validation, trials = CrossValidation(columns, threads or usable_cores()), []
    reason = "as you chose"
    if is_open and fit.by_layer[:, body].mean() > _AMALGAMATED:
        reason = "as so many would have merged, whatever their shape"
    elif is_open and not validation.is_possible:
        fit, reason = replace(fit, channels=PRIOR_OF_CHANNELS), "as the logs are too few to tell"
    elif is_open:
        trials = validation.trials({"sheets": fit, "channels": replace(fit, channels=1.0)}, progress)
        fit, reason = replace(fit, channels=validation.probability_of_channels(*trials)), "by cross-validation"
    setting = "channels" if fit.channels > 0.5 else setting
    image = training_image(fit)

    @cache
    def ranking() -> Ranking | None:
        if not validation.is_possible:
            return None
        tried = trials or validation.trials({setting: fit}, ignore)
        kriging = validation.kriging(fit, Image(image, len(variable.codes)))
        return Ranking(tried, next(one for one in tried if one.label == setting), kriging)

    findings = describe_fit(fit, columns, used, grid, variable, is_fitted)
    findings.append(describe_setting(fit, setting, reason, grid, variable))
    for finding in findings:
        log.info("%s", finding)
    wells = wells if coded.choices is None else replace(wells, values=coded.choices)
    raster, maps = _as_raster(image, setting, grid, variable), replace(maps, mask=mask)
    by_code = fit.renumbered(np.argsort(variable.codes))
    setup = Setup(METHODS_BY_ID[geology.simulator](), raster, grid, wells, maps, "categorical", by_code)
    return Inference(setup, fit, columns, findings, setting, coded, int(variable.codes[body]), used, ranking)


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


def _as_raster(image: Array, setting: str, grid: Grid, variable: Variable) -> RasterData:
    """In the model's own cells, at its north-west corner."""
    shape, thickness = image.shape, float(np.nanmedian(grid.layer_thickness))
    return RasterData(
        np.ma.asarray(variable.decode(image)),
        Grid(shape, grid.transform, grid.crs, thickness=thickness),
        variable.legend,
        band_names([setting], shape[0]),
        "The fitted image",
    )
