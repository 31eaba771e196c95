"""Reading a raster, whatever its format."""

import os
from dataclasses import replace

import numpy as np

from mpscore.io import geotiff
from mpscore.io.model_file import read_model
from mpscore.io.paths import require_file
from mpscore.model.grid import Grid
from mpscore.model.limits import MOST_FACIES
from mpscore.model.raster import Ensemble, Raster
from mpscore.model.variable import Variable


def read_raster(path: str | os.PathLike[str]) -> Raster:
    file = require_file(path)
    return read_model(file) if file.lower().endswith(".safetensors") else geotiff.read_raster(file)


def read_grid(path: str | os.PathLike[str]) -> Grid:
    return geotiff.read_grid(require_file(path))


def read_ensemble(path: str | os.PathLike[str], *, layers: int | None = None, type: str = "auto") -> Ensemble:
    ensemble, ours = geotiff.read_ensemble(require_file(path), layers)
    if type == "continuous":
        return replace(ensemble, legend={})
    if ours and (ensemble.legend or type == "auto"):
        return ensemble
    distinct = np.zeros(0)
    for field in ensemble:
        distinct = np.union1d(distinct, np.ma.compressed(field))
        if len(distinct) > MOST_FACIES:
            break
    found = Raster(np.ma.asarray(distinct), ensemble.grid, ensemble.legend, source=ensemble.source)
    return replace(ensemble, legend=Variable.detect(found, type).legend)
