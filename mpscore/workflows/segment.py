"""The `segment` command."""

import numpy as np

from mpscore.catalog.preparation import Segment
from mpscore.io.geotiff import write_raster
from mpscore.methods.dispat.segmentation import segment
from mpscore.model.legend import Facies, complete
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable
from mpscore.workflows.inputs import read_image
from mpscore.workflows.run import Run


def run(run: Run, job: Segment) -> dict[str, float]:
    raster = read_image(job.training_image, job)
    image = Variable.detect(raster, job.type).image(raster)
    labels = np.ma.masked_array(segment(image, job.regions).astype(np.uint8) + 1, ~image.valid)
    codes = np.unique(labels.compressed()).tolist()
    legend = complete({code: Facies(f"region {code}") for code in codes}, codes)
    write_raster(RasterData(labels, raster.grid, legend), run.drafts[job.output])
    return {}
