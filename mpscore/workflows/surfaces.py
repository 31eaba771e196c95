"""The `surfaces` command."""

import contextlib
from pathlib import Path

from mpscore import __version__
from mpscore.catalog.surfaces import Surfaces
from mpscore.io.geotiff import write_ensemble
from mpscore.io.rasters import read_ensemble
from mpscore.io.wells.options import WellOptions
from mpscore.library.boreholes.plan import GridChoices
from mpscore.library.units.logs import read_unit_logs
from mpscore.library.units.maps import UnitChoices
from mpscore.library.units.surfaces import FittedSurfaces
from mpscore.model.limits import check_bands
from mpscore.model.progress import ReportProgress, part_of
from mpscore.workflows.provenance import sources_of
from mpscore.workflows.run import Run
from mpscore.workflows.unit_summaries import write_unit_summaries


def fit_tops(job: Surfaces, progress: ReportProgress) -> FittedSurfaces:
    choices = job.part(GridChoices)
    wells = read_unit_logs(job.wells, job.units, job.part(WellOptions), choices.named_crs())
    return FittedSurfaces(wells, choices, job.part(UnitChoices), 1, progress)


def run(run: Run, job: Surfaces) -> dict[str, float]:
    fitting, drawing = (0.2, 0.5) if job.report else (0.4, 1.0)
    fitted = fit_tops(job, part_of(run.progress, 0, fitting))
    check_bands(job.realizations, len(fitted.units))
    seed, record = run.seeded(job.seed)
    record |= {"sources": sources_of(job), "version": __version__}
    with contextlib.closing(
        fitted.tops(job.realizations, seed, job.threads, part_of(run.progress, fitting, drawing))
    ) as tops:
        write_ensemble(tops, job.realizations, fitted.grid, {}, record, run.drafts[job.output], tops=fitted.units)
    ensemble = read_ensemble(run.drafts[job.output])
    write_unit_summaries(ensemble, {name: run.drafts[path] for name, path in job.outputs().items()}, always_tell=True)
    if not job.report:
        return {"seed_used": seed}
    from mpscore.library.units.report import render_report

    scores = fitted.scores(job.threads, part_of(run.progress, drawing, 1))
    Path(run.drafts[job.report]).write_text(render_report(ensemble, fitted, scores), encoding="utf-8")
    numbers = {name: value for name, value in scores[""]._asdict().items() if name != "tops"} if scores else {}
    return {"seed_used": seed, **numbers}
