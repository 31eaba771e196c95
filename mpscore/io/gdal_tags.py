"""Opening a raster through GDAL, and what its tags say of its grid and facies, also after a GIS has copied it."""

import base64
import contextlib
import json
import logging
import os
import re
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from mpscore.io.warping import onto
from mpscore.model.bands import follows_surfaces, layers_in
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Facies, Legend
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)

FORMAT = 1
BULKY = "MPS_GEOMETRY"  # a domain of tags that a GIS does not list
_FORMATS = "Check it. Read are GeoTIFF and what else GDAL reads, NetCDF, GSLIB, legacy VTK, ZMAP+, Irap, .npy and CSV."
CACHE_MEGABYTES = 16  # GDAL would otherwise hold on to a twentieth of the machine's memory


@contextlib.contextmanager
def opened(path: str) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=CACHE_MEGABYTES << 20):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as dataset:
                if not dataset.count:
                    raise InputError(f"{path} holds several rasters. Save the one that you want as a GeoTIFF.")
                if dataset.dtypes[0].startswith("complex"):
                    raise InputError(f"{path} holds complex numbers. Give a raster of real ones.")
                if dataset.tags().get("MPS_FORMAT", str(FORMAT)) != str(FORMAT):
                    raise InputError(f"{path} was written by a newer version of MPS Geostatistics. Upgrade it.")
                yield dataset
    except RasterioError as error:
        raise InputError(f"{path} cannot be read as a raster ({error.__cause__ or error}). {_FORMATS}") from error


def is_south_first(dataset: Any) -> bool:
    return bool(dataset.transform.determinant > 0 and not dataset.transform.is_identity)


def read_tag(dataset: Any, path: str, name: str, parse: Any, domain: str | None = None) -> Any:
    text = dataset.tags(ns=domain).get(name)
    try:
        return None if text is None else parse(text)
    except (ValueError, TypeError, AttributeError, zlib.error) as error:
        raise InputError(f"{path} has a damaged tag {name}: {text[:60]!r}. Correct or remove it.") from error


def grid_of(dataset: Any, path: str) -> Grid:
    a, b, c, d, e, f = tuple(dataset.transform)[:6]
    if is_south_first(dataset):
        b, c, e, f = -b, c + b * dataset.height, -e, f + e * dataset.height
    plain = dataset.transform.is_identity or (not dataset.crs and (a, b, c, d, e, f) == Grid(dataset.shape).affine)
    stated = read_tag(dataset, path, "MPS_LAYERS", int)
    layers = layers_in(dataset.descriptions[: value_bands(dataset)], stated)
    if layers is None:
        raise InputError(
            f"{path} holds bands picked from a 3D model, which are no whole sets of adjacent layers. Use the original, "
            "and --realization of `convert` to pick from it."
        )
    top, thickness = read_tag(dataset, path, "MPS_TOP", float), read_tag(dataset, path, "MPS_THICKNESS", float) or 1.0
    grid = Grid(
        (len(layers), *dataset.shape),
        None if plain else (a, b, c, d, e, f),
        dataset.crs.to_wkt() if dataset.crs else None,
        top,
        thickness,
    )
    surfaces = _surfaces(dataset, path)
    if surfaces is None and top is None and (stated or 1) > 1:
        surfaces = _surfaces_of_original(dataset, path, grid)
    if not stated or len(layers) >= stated:
        return replace(grid, surfaces=surfaces)
    if surfaces is None:
        return replace(grid, top=(stated * thickness if top is None else top) - layers.start * thickness)
    parts = np.array([layers.start, layers.stop], np.float32)[:, None, None] / stated
    return replace(grid, surfaces=surfaces[0] + parts * (surfaces[1] - surfaces[0]))


def _surfaces(dataset: Any, path: str) -> Array | None:
    """None too if they are those of a grid that this one was cut from."""
    size = 8 * dataset.height * dataset.width
    content = read_tag(
        dataset,
        path,
        "MPS_SURFACES",
        lambda text: zlib.decompressobj().decompress(base64.b64decode(text), size + 1),
        BULKY,
    )
    return np.frombuffer(content, "<f4").reshape(2, *dataset.shape) if content and len(content) == size else None


def _surfaces_of_original(dataset: Any, path: str, grid: Grid) -> Array | None:
    """GDAL copies a raster without our surfaces. The file that the job wrote may still have them."""
    tags, job = dataset.tags(), read_tag(dataset, path, "MPS_JOB", json.loads)
    parameters = job.get("parameters") if isinstance(job, dict) else None
    output = parameters.get("output") if isinstance(parameters, dict) else None
    places = (
        [output, os.path.join(os.path.dirname(path), PureWindowsPath(output).name)] if isinstance(output, str) else []
    )
    for candidate in places:
        if not os.path.isfile(candidate) or os.path.samefile(candidate, path):
            continue
        with contextlib.suppress(InputError), opened(candidate) as original:
            if (
                original.tags().get("MPS_JOB") == tags["MPS_JOB"]
                and (found := _surfaces(original, candidate)) is not None
            ):
                whole = RasterData(
                    np.ma.masked_invalid(found), grid_of(original, candidate).flattened(), source=candidate
                )
                log.warning("%s was copied without its top and base surfaces. They are taken from %s", path, candidate)
                return onto(whole, grid.flattened(), classes=True, sets=2).astype(np.float32)
    if follows_surfaces(tags, job):
        raise InputError(
            f"{path} was copied by a GIS without the top and base surfaces that its layers lie between. Use the "
            "original, or put it beside the copy. For the volume of a part, give --areas of `summarize`."
        )
    return None


def value_bands(dataset: Any) -> int:
    """Of the bands with values. Clipping one of our files by a polygon may add one that says where they hold."""
    has_alpha = dataset.count > 1 and not dataset.descriptions[-1] and "MPS_FORMAT" in dataset.tags()
    return int(dataset.count - (has_alpha and dataset.colorinterp[-1].name == "alpha"))


def parse_legend(text: str) -> Legend:
    return {
        int(code): Facies(str(name), colour if re.fullmatch("#[0-9a-fA-F]{6}", colour) else "")
        for code, (name, colour) in json.loads(text).items()
    }


def legend_of(dataset: Any, path: str) -> Legend:
    if legend := read_tag(dataset, path, "MPS_LEGEND", parse_legend):
        return dict(legend)
    try:
        return {code: Facies("", "#{:02x}{:02x}{:02x}".format(*rgba)) for code, rgba in dataset.colormap(1).items()}
    except ValueError:  # it has no palette
        return {}
