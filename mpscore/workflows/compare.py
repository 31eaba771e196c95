"""The `compare` command."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mpscore.analysis.comparison import Comparison
from mpscore.analysis.report import render_report
from mpscore.analysis.verdict import best_of, findings
from mpscore.io.delimited import write_table
from mpscore.io.rasters import read_ensemble
from mpscore.model.errors import InputError
from mpscore.model.measures import MEASURES
from mpscore.model.variable import Variable
from mpscore.workflows.inputs import label_all, read_image, take_wells
from mpscore.workflows.posing.hard_data import place_wells
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)


def run(
    run: Run, *, training_image: str, type: str, ensembles: Sequence[str], names: Sequence[str] | None,
    layers: int | None, csv: str | None, output: str | None, **settings: Any,
) -> dict[str, float]:  # fmt: skip
    raster = read_image(training_image, settings.pop("legend"))
    variable, wells = Variable.detect(raster, type), take_wells(settings)
    inputs = []
    for name, path in zip(label_all(ensembles, names), ensembles, strict=True):
        ensemble = read_ensemble(path, layers=layers, type="continuous")  # the image says what its values are
        if len(raster.values) == 1 < ensemble.grid.shape[0]:
            log.info("%s is 3D and the image 2D: its layers are compared", path)
        elif ensemble.grid.shape[0] == 1 < len(raster.values):
            raise InputError(f"The training image is 3D and {path} seems 2D. Give its number of layers (--layers).")
        inputs.append((name, ensemble, place_wells(wells, ensemble.grid, variable)))
    comparison = Comparison(variable.image(raster), variable)
    comparison.measure(inputs, run.tick)
    assessments = comparison.assessments
    for one in assessments:
        log.info("%s: %s", one.name, " ".join(finding.sentence for finding in findings(one)))
    if csv:
        rows = [
            {"ensemble": one.name, "realizations": one.count, **{key: one.numbers[key] for key in MEASURES}}
            for one in assessments
        ]
        write_table(rows, run.drafts[csv])
    if output:
        Path(run.drafts[output]).write_text(render_report(comparison, Path(training_image).stem), encoding="utf-8")
    best = best_of(assessments)
    numbers = assessments[best].numbers
    return {"best": best + 1, **{key: float(numbers[key]) for key in MEASURES if np.isfinite(numbers[key])}}
