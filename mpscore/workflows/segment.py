"""The `segment` command."""

import numpy as np

from mpscore.io.geotiff import write_raster
from mpscore.io.rasters import read_raster
from mpscore.methods.dispat.segmentation import segment
from mpscore.model.legend import Facies, complete
from mpscore.model.raster import Raster
from mpscore.model.variable import Variable
from mpscore.workflows.run import Run


def run(run: Run, *, training_image: str, type: str, regions: int, output: str) -> dict[str, float]:
    raster = read_raster(training_image)
    image = Variable.detect(raster, type).image(raster)
    labels = np.ma.masked_array(segment(image, regions).astype(np.uint8) + 1, ~image.valid)
    codes = np.unique(labels.compressed()).tolist()
    legend = complete({code: Facies(f"region {code}") for code in codes}, codes)
    write_raster(Raster(labels, raster.grid, legend), run.drafts[output])
    return {}
