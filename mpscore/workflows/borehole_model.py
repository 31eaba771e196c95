"""The `borehole-model` command: from logs alone to an ensemble."""

import logging
from dataclasses import replace
from pathlib import Path

from mpscore.analysis import amounts
from mpscore.analysis.summary import is_one_of
from mpscore.catalog.boreholes import BoreholeModel
from mpscore.io.geotiff import write_raster
from mpscore.io.rasters import read_ensemble
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.reader import Logs
from mpscore.library import boreholes
from mpscore.library.boreholes.inference import Geology, Inference, infer
from mpscore.library.boreholes.plan import GridChoices
from mpscore.library.grids import cell_areas
from mpscore.model.constraints import Constraints
from mpscore.model.progress import ReportProgress, part_of
from mpscore.workflows.boreholes import write_coded_logs
from mpscore.workflows.facies_draft import write_draft_beside
from mpscore.workflows.inputs import wants_units
from mpscore.workflows.run import Run
from mpscore.workflows.simulate import write_realizations

log = logging.getLogger(__name__)

_FITTING = 0.3  # of the progress bar


def fit_logs(job: BoreholeModel, progress: ReportProgress) -> tuple[Logs, Inference]:
    choices, maps = job.part(GridChoices), replace(job.part(Constraints), terrain=None)
    logs = read_all_logs(job.wells, job.part(WellOptions), choices.named_crs())
    return logs, infer(logs, choices, job.part(Geology), maps, job.threads, progress, job.realizations)


def run(run: Run, job: BoreholeModel) -> dict[str, float]:
    if wants_units(job):
        from mpscore.workflows import unit_model

        return unit_model.run(run, job)
    logs, inference = fit_logs(job, part_of(run.progress, 0, _FITTING))
    model, setup = boreholes.BoreholeModel(inference), inference.setup
    numbers = write_realizations(
        replace(run, progress=part_of(run.progress, _FITTING, 1)), job, setup.prepare(), setup.wells
    )
    if job.image:
        write_raster(model.training_image, run.drafts[job.image])
    if job.boreholes:
        write_coded_logs(logs, inference.coded, model.grid, run.drafts[job.boreholes])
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
