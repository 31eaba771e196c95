"""Opening a raster through GDAL, and what its tags say of its grid and facies, also after a GIS has copied it."""

import base64
import contextlib
import json
import logging
import os
import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from mpscore.io.warping import onto
from mpscore.model.bands import follows_surfaces, layers_in
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid, Unit
from mpscore.model.legend import Facies, Legend
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData, band_names

log = logging.getLogger(__name__)

FORMAT, WITH_UNITS = 1, 2  # a file without units keeps the first, which earlier releases read
BULKY = "MPS_GEOMETRY"  # a domain of tags that a GIS does not list
_FORMATS = "Check it. Read are GeoTIFF and what else GDAL reads, NetCDF, GSLIB, legacy VTK, ZMAP+, Irap, .npy and CSV."
CACHE_MEGABYTES = 16  # GDAL would otherwise hold on to a twentieth of the machine's memory


class _ManyBands(rasterio.io.DatasetReader):
    """rasterio builds a tuple of all bands, and searches it, for each band that it reads."""

    @property
    def indexes(self) -> range:
        return range(1, self.count + 1)


@contextlib.contextmanager
def opened(path: str) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=CACHE_MEGABYTES << 20):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as dataset:
                dataset.__class__ = _ManyBands
                if not dataset.count:
                    raise InputError(f"{path} holds several rasters. Save the one that you want as a GeoTIFF.")
                if dataset.dtypes[0].startswith("complex"):
                    raise InputError(f"{path} holds complex numbers. Give a raster of real ones.")
                if dataset.tags().get("MPS_FORMAT", str(FORMAT)) not in (str(FORMAT), str(WITH_UNITS)):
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
    _check_units_are_whole(dataset, path)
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
    if units := units_of(dataset, path):
        return replace(grid, surfaces=own_surfaces(dataset, units, 0), units=units)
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


def has_alpha(dataset: Any) -> bool:
    """Clipping one of our files by a polygon may add a band that says where the others hold."""
    is_unnamed = dataset.count > 1 and not dataset.descriptions[-1] and "MPS_FORMAT" in dataset.tags()
    return bool(is_unnamed and dataset.colorinterp[-1].name == "alpha")


def value_bands(dataset: Any) -> int:
    """With units, the bands of all realizations' surfaces follow these."""
    bands, units = int(dataset.count - has_alpha(dataset)), units_of(dataset, dataset.name)
    layers = sum(unit.layers for unit in units)
    return bands // (layers + len(units) + 1) * layers if units else bands


def units_of(dataset: Any, path: str) -> tuple[Unit, ...]:
    def parse(text: str) -> tuple[Unit, ...]:
        return tuple(Unit(str(name), int(layers)) for name, layers in json.loads(text))

    return tuple(read_tag(dataset, path, "MPS_UNITS", parse) or ())


def tops_of(dataset: Any, path: str) -> tuple[str, ...]:
    return tuple(read_tag(dataset, path, "MPS_TOPS", lambda text: list(map(str, json.loads(text)))) or ())


def _check_units_are_whole(dataset: Any, path: str) -> None:
    units, tops = units_of(dataset, path), tops_of(dataset, path)
    if not (units or tops):
        return
    names = list(dataset.descriptions[: dataset.count - has_alpha(dataset)])
    count, rest = divmod(len(names), len(tops) or sum(unit.layers + 1 for unit in units) + 1)
    expected = ensemble_band_names(count, sum(unit.layers for unit in units), units, tops)
    if rest or (any(names) and names != expected):
        raise InputError(
            f"{path} holds bands picked from a model with units, which has lost its surfaces that way. Use the "
            "original, and --realization of `convert` to pick from it."
        )


def ensemble_band_names(count: int, layers: int, units: Sequence[Unit], tops: Sequence[str]) -> list[str]:
    subjects = [f"realization {index + 1}" for index in range(count)]
    surfaces = [f"top of {name}" for name in tops or [unit.name for unit in units]] + ["base"] * bool(units)
    return [
        *(() if tops else band_names(subjects, layers)),
        *(f"{one}, {name}" for one in subjects for name in surfaces),
    ]


def own_surfaces(dataset: Any, units: Sequence[Unit], index: int) -> Array:
    """Of one realization of a model with units."""
    first = value_bands(dataset) + index * (len(units) + 1) + 1
    surfaces = dataset.read(list(range(first, first + len(units) + 1))).astype(np.float32)
    surfaces[surfaces == dataset.nodata] = np.nan
    if has_alpha(dataset):
        surfaces[:, dataset.read(dataset.count) == 0] = np.nan
    return np.minimum.accumulate(surfaces[:, ::-1] if is_south_first(dataset) else surfaces)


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
