"""The `compare` command."""

from pathlib import Path

import numpy as np

from mpscore.catalog.analysis import Compare
from mpscore.io.delimited import write_table
from mpscore.io.rasters import read_ensemble, read_sets
from mpscore.io.tables import read_table
from mpscore.io.wells.options import WellOptions
from mpscore.library.arguments import label_all
from mpscore.library.comparison import compare, with_sources
from mpscore.library.records import stored_parameters
from mpscore.library.training_images import as_image, is_drawing
from mpscore.model.legend import legend_changes, overlay
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.workflows.inputs import wells_from
from mpscore.workflows.provenance import sources_of
from mpscore.workflows.run import Run


def run(run: Run, job: Compare) -> dict[str, float]:
    # The image says what their values are.
    ensembles = [read_ensemble(path, layers=job.layers, type="continuous") for path in job.ensembles]
    raster = _read_image(job, ensembles[0])
    transforms = job.pick(("rotation", "rotation_field", "image_azimuth", "affinity", "affinity_field"))
    wells = wells_from(job.wells, job.part(WellOptions), ensembles[0].grid.crs or raster.grid.crs)
    names = label_all(job.ensembles, job.names)
    comparison = compare(
        raster,
        ensembles,
        wells=wells,
        names=names,
        type=job.type,
        facies=job.facies or None,
        progress=run.progress,
        **transforms,
    )
    rows = [
        {"ensemble": name, "realizations": len(ensemble), **comparison.measures[name]}
        for name, ensemble in zip(names, ensembles, strict=True)
    ]
    if job.csv:
        write_table(rows, run.drafts[job.csv])
    if job.output:
        Path(run.drafts[job.output]).write_text(with_sources(comparison, sources_of(job)).report(), encoding="utf-8")
    numbers = comparison.measures[names[comparison.best]]
    return {"best": comparison.best + 1, **{key: value for key, value in numbers.items() if np.isfinite(value)}}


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
