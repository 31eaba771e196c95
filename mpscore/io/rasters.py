"""Reading a raster, whatever its format. The content decides, not the name."""

from dataclasses import replace

import numpy as np

from mpscore.io import geotiff, gslib, npy
from mpscore.io.model_file import read_model
from mpscore.io.paths import FilePath, Location, locate
from mpscore.model.grid import Grid
from mpscore.model.limits import MOST_FACIES
from mpscore.model.raster import Ensemble, Raster, with_layers
from mpscore.model.variable import Variable


def _without_gdal(location: Location) -> Raster | None:
    if gslib.recognizes(location):
        return gslib.read_grid(location)
    location.allow([])
    if location.file.lower().endswith(".safetensors"):
        return read_model(location.file)
    return npy.read_raster(location.file) if location.head().startswith(b"\x93NUMPY") else None


def read_raster(path: FilePath) -> Raster:
    location = locate(path)
    return _without_gdal(location) or geotiff.read_raster(location.file)


def read_grid(path: FilePath) -> Grid:
    location = locate(path)
    raster = _without_gdal(location)
    return raster.grid if raster else geotiff.read_grid(location.file)


def read_ensemble(path: FilePath, *, layers: int | None = None, type: str = "auto") -> Ensemble:
    location = locate(path)
    if raster := _without_gdal(location):
        grid = with_layers(raster.grid, layers or raster.grid.shape[0], len(raster.values), raster.source)
        ensemble, ours = (
            Ensemble.of(raster.values.reshape(-1, *grid.shape), grid, raster.legend, {}, raster.source),
            False,
        )
    else:
        ensemble, ours = geotiff.read_ensemble(location.file, layers)
    if type == "continuous":
        return replace(ensemble, legend={})
    if ours and (ensemble.legend or (ensemble.job and type == "auto")):
        return ensemble
    distinct = np.zeros(0)
    for field in ensemble:
        distinct = np.union1d(distinct, np.ma.compressed(field))
        if len(distinct) > MOST_FACIES:
            break
    found = Raster(np.ma.asarray(distinct), ensemble.grid, ensemble.legend, source=ensemble.source)
    return replace(ensemble, legend=Variable.detect(found, type).legend)
