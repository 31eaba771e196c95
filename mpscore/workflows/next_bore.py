"""The `next-bore` command."""

import logging

import numpy as np

from mpscore.catalog.decisions import NextBore
from mpscore.io.geotiff import write_raster
from mpscore.io.vector import write_points
from mpscore.library.counting import read_model
from mpscore.library.sites import propose_bores
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)


def run(run: Run, job: NextBore) -> dict[str, float]:
    ensemble = read_model(job.ensemble, job.layers, job.layer_thickness)
    given = job.pick(("count", "goal", "facies", "threshold", "area", "exclude"))
    worth, x, y, narrowing = propose_bores(ensemble, progress=run.progress, **given)
    for number, row in enumerate(zip(x, y, 100 * narrowing, strict=True), 1):
        log.info("Bore %d, at %.10g, %.10g: the range is then expected to be %.0f%% narrower", number, *row)
    if job.output:
        write_raster(worth, run.drafts[job.output])
    if job.proposed:
        fields = {"x": x, "y": y, "rank": np.arange(1, len(x) + 1), "narrowing": narrowing}
        write_points(fields, ensemble.grid.crs, "proposed", run.drafts[job.proposed])
    return {"narrowing": float(narrowing.max(initial=0))}
