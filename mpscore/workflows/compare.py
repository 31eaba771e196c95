"""The `compare` command."""

import logging
from pathlib import Path

import numpy as np

from mpscore.analysis.comparison import Comparison
from mpscore.analysis.report import render_report
from mpscore.analysis.verdict import best_of, findings
from mpscore.catalog.analysis import Compare
from mpscore.io.delimited import write_table
from mpscore.io.rasters import read_ensemble
from mpscore.io.wells.options import WellOptions
from mpscore.model.errors import InputError
from mpscore.model.measures import MEASURES
from mpscore.model.problem import HardData
from mpscore.model.variable import Variable
from mpscore.workflows.inputs import label_all, read_image, wells_from
from mpscore.workflows.problem_setup.hard_data import place_wells
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)


def run(run: Run, job: Compare) -> dict[str, float]:
    raster = read_image(job.training_image, job.legend)
    variable, wells = Variable.detect(raster, job.type), wells_from(job.wells, job.part(WellOptions), raster.grid.crs)
    inputs = []
    for name, path in zip(label_all(job.ensembles, job.names), job.ensembles, strict=True):
        ensemble = read_ensemble(path, layers=job.layers, type="continuous")  # the image says what its values are
        if len(raster.values) == 1 < ensemble.grid.shape[0]:
            log.info("%s is 3D and the image 2D: its layers are compared", path)
        elif ensemble.grid.shape[0] == 1 < len(raster.values):
            raise InputError(f"The training image is 3D and {path} seems 2D. Give its number of layers (--layers).")
        hard = place_wells(wells, ensemble.grid, variable)
        shown = ~np.ma.getmaskarray(ensemble[0])[tuple(hard.cells.T)]
        if not shown.all():
            log.info("%s has no data in %d cells with wells, which do not count", path, np.sum(~shown))
        inputs.append((name, ensemble, HardData(hard.cells[shown], hard.values[shown])))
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
        Path(run.drafts[job.output]).write_text(
            render_report(comparison, Path(job.training_image).stem), encoding="utf-8"
        )
    best = best_of(assessments)
    numbers = assessments[best].numbers
    return {"best": best + 1, **{key: float(numbers[key]) for key in MEASURES if np.isfinite(numbers[key])}}
