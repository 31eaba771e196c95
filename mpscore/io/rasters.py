"""Reading a raster, whatever its format. The content decides, not the name."""

from dataclasses import replace

import numpy as np

from mpscore.io import geotiff, gslib, lattices, npy, surfaces, vtk
from mpscore.io.model_file import read_model
from mpscore.io.no_data import with_no_data_found
from mpscore.io.paths import FilePath, Location, locate
from mpscore.io.sniffing import format_of
from mpscore.io.tables import read_table
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import MAX_FACIES
from mpscore.model.raster import EnsembleData, RasterData, with_layers
from mpscore.model.variable import Variable

_READERS = {
    "gslib": gslib.read_grid,
    "vtk": vtk.read_raster,
    "zmap": surfaces.read_zmap,
    "irap": surfaces.read_irap,
    "matrix": lattices.from_matrix,
}
_TABLES = (".csv", ".tsv", ".txt", ".xyz", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")


def _without_gdal(location: Location) -> RasterData | None:
    name = location.file.lower()
    if name.endswith(".safetensors"):
        location.allow([])
        return read_model(location.file)
    kind = format_of(location)
    if kind in _READERS:
        return _READERS[kind](location)
    if kind == "netcdf":
        from mpscore.io import netcdf

        return netcdf.read_raster(location)
    if (kind in ("table", None) and name.endswith(_TABLES)) or "variable" in location.options:
        options = "".join(f"|{key}={text}" for key, text in location.options.items() if key != "variable")
        if kind == "table" or not name.endswith((".tif", ".tiff", ".npy")):
            return lattices.from_table(read_table(location.file + options), location.options.get("variable"))
    location.allow([])
    return npy.read_raster(location.file) if location.head().startswith(b"\x93NUMPY") else None


def read_raster(path: FilePath, is_surface: bool = False) -> RasterData:
    location = locate(path)
    return with_no_data_found(_without_gdal(location) or geotiff.read_raster(location.file), is_surface)


def read_grid(path: FilePath) -> Grid:
    location = locate(path)
    raster = _without_gdal(location)
    return raster.grid if raster else geotiff.read_grid(location.file)


def read_ensemble(path: FilePath, *, layers: int | None = None, type: str = "auto") -> EnsembleData:
    ensemble = read_sets(path, layers, type)
    if subjects := summary_subjects(path):
        raise InputError(
            f"{ensemble.source} is a summary ({', '.join(subjects[:4])}), and no ensemble. "
            "Give the realizations that it was made from."
        )
    return ensemble


def summary_subjects(path: FilePath) -> list[str]:
    """What each set of layers shows, if the file is one of our summaries."""
    location = locate(path)
    return (
        geotiff.summary_subjects(location.file)
        if location.head().startswith((b"II", b"MM")) and not format_of(location)
        else []
    )


def read_sets(path: FilePath, layers: int | None = None, type: str = "auto") -> EnsembleData:
    """Sets of layers, whether they are realizations or the maps of a summary."""
    location = locate(path)
    if raster := _without_gdal(location):
        grid = with_layers(raster.grid, layers or raster.grid.shape[0], len(raster.values), raster.source)
        ensemble, ours = (
            EnsembleData.of(raster.values.reshape(-1, *grid.shape), grid, raster.legend, {}, raster.source),
            False,
        )
    else:
        ensemble, ours = geotiff.read_ensemble(location.file, layers)
    if type == "continuous":
        return replace(ensemble, legend={})
    if ours and (ensemble.legend or ensemble.tops_of or (ensemble.job and type == "auto")):
        return ensemble
    distinct = np.zeros(0)
    for field in ensemble:
        distinct = np.union1d(distinct, np.ma.compressed(field))
        if len(distinct) > MAX_FACIES:
            break
    found = RasterData(np.ma.asarray(distinct), ensemble.grid, ensemble.legend, source=ensemble.source)
    return replace(ensemble, legend=Variable.detect(found, type).legend)
