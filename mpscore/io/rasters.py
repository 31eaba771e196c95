"""Reading a raster, whatever its format."""

import os

from mpscore.io import geotiff
from mpscore.io.model_file import read_model
from mpscore.io.paths import require_file
from mpscore.model.grid import Grid
from mpscore.model.raster import Ensemble, Raster


def read_raster(path: str | os.PathLike[str]) -> Raster:
    file = require_file(path)
    return read_model(file) if file.lower().endswith(".safetensors") else geotiff.read_raster(file)


def read_grid(path: str | os.PathLike[str]) -> Grid:
    return geotiff.read_grid(require_file(path))


def read_ensemble(path: str | os.PathLike[str]) -> Ensemble:
    return geotiff.read_ensemble(require_file(path))
