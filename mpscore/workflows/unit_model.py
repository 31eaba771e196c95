"""`borehole-model` and `simulate` with --units."""

import contextlib
import logging
import re
import tempfile
from collections.abc import Generator, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mpscore import __version__
from mpscore.analysis import amounts
from mpscore.analysis.summary import is_one_of
from mpscore.catalog.boreholes import BoreholeModel
from mpscore.catalog.methods import Auto
from mpscore.catalog.simulation import Simulate
from mpscore.io.geotiff import write_ensemble
from mpscore.io.rasters import read_ensemble
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.library.boreholes.facies import choose_body_facies
from mpscore.library.boreholes.inference import Geology
from mpscore.library.boreholes.plan import GridChoices
from mpscore.library.grids import cell_areas
from mpscore.library.memory import Memory
from mpscore.library.simulation import Setup
from mpscore.library.training_images import as_image
from mpscore.library.units.filling import FillChoices, FilledUnits
from mpscore.library.units.logs import read_unit_logs
from mpscore.library.units.maps import UnitChoices
from mpscore.library.units.surfaces import FittedSurfaces
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Legend
from mpscore.model.limits import check_bands
from mpscore.model.problem import Array, Realization
from mpscore.model.progress import ReportProgress, part_of
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.model.wells import Wells
from mpscore.workflows.boreholes import write_coded_logs
from mpscore.workflows.inputs import facies_options, read_image
from mpscore.workflows.provenance import sources_of
from mpscore.workflows.run import Run
from mpscore.workflows.summarize import write_main_summary

log = logging.getLogger(__name__)

_USUAL_LAYERS = 40
_NOT_WITH_UNITS = ("resume", "well_report", "image", "top", "top_surface", "source", "also")


def units_in(wells: Any, unit_logs: str | None, field: str | None, options: WellOptions, crs: str | None) -> Wells:
    # Another table has its own headings, and shares only the collars and the survey.
    shared = WellOptions(collars=options.collars, survey=options.survey, wells_crs=options.wells_crs, dips=options.dips)
    return read_unit_logs(unit_logs or wells, field, shared if unit_logs else options, crs)


def fit_units(job: Simulate | BoreholeModel, progress: ReportProgress) -> tuple[FittedSurfaces, FilledUnits, Any]:
    """And the logs of the facies."""
    if others := [name for name in _NOT_WITH_UNITS if job.changed().get(name) is not None]:
        raise InputError(f"--{others[0].replace('_', '-')} cannot be used with --units. Leave one of them out.")
    if not (job.wells or job.unit_logs):
        raise InputError("--units needs logs. Give --wells or --unit-logs.")
    choices, options = job.part(GridChoices), job.part(WellOptions)
    crs = choices.named_crs()
    wells = units_in(job.wells, job.unit_logs, job.units, options, crs)
    logs = read_all_logs(job.wells, facies_options(options, job.wells, job.units), crs) if job.wells else None
    given = _fill_choices(job)
    surfaces = FittedSurfaces(wells, choices, job.part(UnitChoices), _USUAL_LAYERS, part_of(progress, 0, 0.3))
    return surfaces, FilledUnits(surfaces, logs, given, part_of(progress, 0.3, 1)), logs


def run(run: Run, job: Simulate | BoreholeModel) -> dict[str, float]:
    surfaces, filled, logs = fit_units(job, part_of(run.progress, 0, 0.3))
    grid, count = filled.grid, job.realizations
    check_bands(count, grid.shape[0] + len(grid.units) + 1)
    seed, record = run.seeded(job.seed)
    record |= {"sources": sources_of(job), "version": __version__}
    record["parameters"].pop("scheduler", None)
    drawn = filled.realizations(count, seed, job.threads, part_of(run.progress, 0.3, 0.9), job.scheduler)
    write_drawn(drawn, count, grid, filled.legend, record, run.drafts[job.output])
    ensemble = read_ensemble(run.drafts[job.output])
    if job.summary:
        write_main_summary(ensemble, run.drafts[job.summary])
    if isinstance(job, Simulate):
        return {"seed_used": seed}
    code = _facies_of_interest(ensemble, filled, job.facies)
    low, middle, high = amounts.percentiles(amounts.volumes(ensemble, is_one_of([code]), cell_areas(grid))[:, 0])
    log.info(
        "The volume of %s is %.4g (P10), %.4g (P50) to %.4g (P90)", filled.variable.name_of(code), low, middle, high
    )
    if job.boreholes and filled.coded:
        write_coded_logs(logs, filled.coded, grid, run.drafts[job.boreholes])
    if job.report:
        from mpscore.library.units.report import render_report

        scores = surfaces.scores(job.threads, part_of(run.progress, 0.9, 1))
        Path(run.drafts[job.report]).write_text(
            render_report(ensemble, surfaces, scores, filled, code), encoding="utf-8"
        )
    return {"seed_used": seed, "volume_p10": low, "volume_p50": middle, "volume_p90": high}


def write_drawn(
    drawn: Generator[Realization],
    count: int,
    grid: Grid,
    legend: Legend,
    record: Mapping[str, Any],
    path: str,
    tops: Sequence[str] = (),
) -> None:
    """Their surfaces come last in the file, and wait on disk."""
    with contextlib.closing(drawn), tempfile.TemporaryFile() as spool:

        def fields() -> Iterator[Array]:
            for one in drawn:
                if one.surfaces is not None:
                    np.save(spool, one.surfaces)
                yield one.field
            spool.seek(0)

        write_ensemble(
            fields(), count, grid, legend, record, path, (lambda _: np.load(spool)) if grid.units else None, tops
        )


def _facies_of_interest(ensemble: EnsembleData, filled: FilledUnits, given: str | None) -> int:
    codes, first = filled.variable.codes, ensemble[0]
    proportions = np.array([np.ma.filled(first == code, False).mean() for code in codes])
    return int(codes[choose_body_facies(filled.variable, proportions, given) if len(codes) > 1 else 0])


def _fill_choices(job: Simulate | BoreholeModel) -> FillChoices:
    method = job.settings() if isinstance(job, Simulate) else Auto()

    def setup_of(image: RasterData) -> Setup:
        return Setup(method, image, image.grid, kind="categorical", memory=Memory(on_disk=True))

    choices = job.part(GridChoices)
    images = {
        f"image{number}": setup_of(as_image(path, choices, None, None, {}))
        for number, path in enumerate(job.unit_images or (), 1)
    }
    main = setup_of(read_image(job.training_image, job)) if isinstance(job, Simulate) else None
    fill, unused = {}, set(images)
    for unit, text in (job.fill or {}).items():
        key = text.casefold().replace(" ", "")
        key = "image1" if key == "image" and main is None else key
        fill[unit] = main if key == "image" else images.get(key, text)
        if re.fullmatch(r"image\d+", key) and key not in images:
            raise InputError(f"--fill gives {unit!r} {text}, but --unit-images has {len(images)}. Correct it.")
        unused.discard(key)
    if unused:
        raise InputError(f"--unit-images has an image that no unit takes. Add such as UNIT={min(unused)} to --fill.")
    geology = job.part(Geology) if isinstance(job, BoreholeModel) else Geology("auto", None, None, job.legend, "auto")
    layers = job.layers or (job.size[2] if job.size and job.size[2] > 1 else None)
    return FillChoices(fill, main, geology, job.part(Constraints), layers, job.thickness, job.threads)
