"""The `borehole-model` command: from logs alone to an ensemble."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpscore.analysis import amounts
from mpscore.analysis.summary import is_one_of
from mpscore.catalog.boreholes import BoreholeModel
from mpscore.io.geotiff import write_raster
from mpscore.io.rasters import read_ensemble
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.reader import Logs
from mpscore.library import boreholes
from mpscore.library.boreholes.facies import Coded
from mpscore.library.boreholes.inference import Geology, infer
from mpscore.library.boreholes.plan import GridChoices
from mpscore.library.grids import cell_areas
from mpscore.library.quiet import quietly
from mpscore.model.constraints import Constraints
from mpscore.model.grid import Grid
from mpscore.model.progress import part_of
from mpscore.workflows.boreholes import in_map_units, write_boreholes
from mpscore.workflows.facies_draft import write_draft_beside
from mpscore.workflows.run import Run
from mpscore.workflows.simulate import write_realizations

log = logging.getLogger(__name__)

_FITTING = 0.3  # of the progress bar


def run(run: Run, job: BoreholeModel) -> dict[str, float]:
    choices, fitting = job.part(GridChoices), part_of(run.progress, 0, _FITTING)
    logs, maps = read_all_logs(job.wells, job.part(WellOptions), choices.named_crs()), job.part(Constraints)
    inference = infer(
        logs, choices, job.part(Geology), replace(maps, terrain=None), job.threads, fitting, job.realizations
    )
    model, setup = boreholes.BoreholeModel(inference), inference.setup
    numbers = write_realizations(
        replace(run, progress=part_of(run.progress, _FITTING, 1)), job, setup.prepare(), setup.wells
    )
    if job.image:
        write_raster(model.training_image, run.drafts[job.image])
    if job.boreholes:
        _write_logs(logs, inference.coded, model.grid, run.drafts[job.boreholes])
    ensemble = read_ensemble(run.drafts[job.output])
    volumes = amounts.volumes(ensemble, is_one_of([inference.code]), cell_areas(model.grid))
    low, middle, high = amounts.percentiles(volumes[:, 0])
    name = inference.coded.variable.name_of(inference.code)
    log.info("The volume of %s is %.4g (P10), %.4g (P50) to %.4g (P90)", name, low, middle, high)
    if job.report:
        Path(run.drafts[job.report]).write_text(model.report(ensemble), encoding="utf-8")
    if (guessed := inference.coded.guessed) and not job.resume:
        run.afterwards.append(lambda: log.info("%s", write_draft_beside(job.output, None, guessed)))
    if (job.setting == "auto" or job.report) and (ranking := inference.ranking()):
        numbers |= {"skill": ranking.best.skill, "kriging_skill": ranking.kriging.skill}
    return {**numbers, "volume_p10": low, "volume_p50": middle, "volume_p90": high}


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
