"""The `compare` command."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpscore import __version__
from mpscore.analysis.comparison import Comparison, Subject
from mpscore.analysis.report import render_report
from mpscore.analysis.verdict import best_of, findings
from mpscore.catalog.analysis import Compare
from mpscore.images.transforms import Transforms, bin_transforms
from mpscore.io.delimited import write_table
from mpscore.io.rasters import read_ensemble, read_sets
from mpscore.io.tables import read_table
from mpscore.io.wells.options import WellOptions
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.legend import overlay
from mpscore.model.measures import MEASURES
from mpscore.model.problem import HardData, Image
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.model.variable import Variable
from mpscore.workflows.checks import checked_as_made
from mpscore.workflows.ground import with_collars
from mpscore.workflows.inputs import label_all, legend_changes, wells_from
from mpscore.workflows.problem_setup.hard_data import place_wells
from mpscore.workflows.problem_setup.local_transforms import rotation_and_affinity
from mpscore.workflows.provenance import origin_of, sources_of, stored_parameters, stored_path
from mpscore.workflows.run import Run
from mpscore.workflows.stored_transforms import stored_transforms
from mpscore.workflows.training_images import as_image, is_drawing, with_background_among

log = logging.getLogger(__name__)


def run(run: Run, job: Compare) -> dict[str, float]:
    # The image says what their values are.
    ensembles = [read_ensemble(path, layers=job.layers, type="continuous") for path in job.ensembles]
    raster = _read_image(job, ensembles[0])
    wells = wells_from(job.wells, job.part(WellOptions), raster.grid.crs)
    raster = with_background_among(raster, wells)
    variable, inputs = Variable.detect(raster, job.type), []
    for name, ensemble in zip(label_all(job.ensembles, job.names), ensembles, strict=True):
        path, terrain = ensemble.source, stored_path(ensemble.job, "terrain")
        if len(raster.values) == 1 < ensemble.grid.shape[0]:
            log.info("%s is 3D and the image 2D: its layers are compared", path)
        elif ensemble.grid.shape[0] == 1 < len(raster.values):
            raise InputError(f"The training image is 3D and {path} seems 2D. Give its number of layers (--layers).")
        checked = checked_as_made(wells, ensemble, terrain)
        hard = place_wells(checked and with_collars(checked, ensemble.grid, terrain), ensemble.grid, variable)
        shown = ~np.ma.getmaskarray(ensemble[0])[tuple(hard.cells.T)]
        if not shown.all():
            log.info("%s has no data in %d cells with wells, which do not count", path, np.sum(~shown))
        transforms = _transforms(job, ensemble, variable.image(raster))
        inputs.append(Subject(name, ensemble, HardData(hard.cells[shown], hard.values[shown]), transforms))
    comparison = Comparison(variable.image(raster), variable)
    comparison.measure(inputs, run.progress)
    assessments = comparison.assessments
    for one in assessments:
        log.info("%s: %s", one.name, " ".join(finding.sentence for finding in findings(one, variable)))
    if job.csv:
        rows = [
            {"ensemble": one.name, "realizations": one.count, **{key: one.numbers[key] for key in MEASURES}}
            for one in assessments
        ]
        write_table(rows, run.drafts[job.csv])
    if job.output:
        sources = sources_of(job)
        records = [(one.name, origin_of(one.ensemble.job)) for one in inputs]
        records.append(("This report", origin_of({"version": __version__, "sources": sources})))
        image_name = next(entry["layer"] for entry in sources if entry["parameter"] == "training_image")
        Path(run.drafts[job.output]).write_text(render_report(comparison, image_name, records), encoding="utf-8")
    best = best_of(assessments)
    numbers = assessments[best].numbers
    return {"best": best + 1, **{key: float(numbers[key]) for key in MEASURES if np.isfinite(numbers[key])}}


def _read_image(job: Compare, ensemble: EnsembleData) -> RasterData:
    """Polygons are read as they were for the ensemble: in its cells, with its codes."""
    legend, made_with = overlay({}, legend_changes(job.legend)), stored_parameters(ensemble.job)
    field, background = job.image_field, job.background
    if is_drawing(job.training_image):
        own = read_sets(job.ensembles[0], job.layers).legend
        named = {entry.name.casefold() for entry in own.values()}
        legend = overlay(own, {code: entry for code, entry in legend.items() if entry.name.casefold() not in named})
        field = field or read_table(job.training_image).match(str(made_with.get("image_field") or ""))
    if made_with.get("training_image") == job.training_image or is_drawing(job.training_image):
        background = background or made_with.get("background")
    return as_image(job.training_image, ensemble.grid.flattened(), field, background, legend)


def _transforms(job: Compare, ensemble: EnsembleData, image: Image) -> Transforms | None:
    """As given, as the ensemble records them, or from the layers that an older one names."""
    given = job.part(Constraints)
    if given.rotation is None and given.affinity is None:
        if (stored := stored_transforms(ensemble)) is not None or "version" in ensemble.job:
            return stored
        for name in ("rotation", "affinity"):
            source = stored_parameters(ensemble.job).get(name)
            if isinstance(source, list) or stored_path(ensemble.job, name):
                given = replace(given, **{name: source})
            elif source:
                log.warning("%s was made with %s, which is gone. Give --%s", ensemble.source, source, name)
        if given.rotation is None and given.affinity is None:
            return None
    return bin_transforms(np.zeros((1, 1, 1), np.int64), *rotation_and_affinity(given, ensemble.grid, image))
