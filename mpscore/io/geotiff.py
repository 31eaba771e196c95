"""Rasters through GDAL, and the GeoTIFFs that we write."""

import base64
import contextlib
import itertools
import json
import math
import re
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning
from rasterio.transform import Affine

from mpscore.io.drawings import from_colours
from mpscore.io.gdal_tags import (
    BULKY,
    CACHE_MEGABYTES,
    FORMAT,
    WITH_UNITS,
    ensemble_band_names,
    grid_of,
    has_alpha,
    is_south_first,
    legend_of,
    opened,
    own_surfaces,
    read_tag,
    tops_of,
    value_bands,
)
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Legend
from mpscore.model.limits import MAX_FACIES, check_bands, check_cells, check_memory
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData, RasterData, with_layers
from mpscore.model.variable import Variable

_BATCH_BYTES = 1 << 20
# Summaries carry no tag that says so, and are known by the names of their bands.
_SUMMARY = re.compile(
    r"P\(.*\)|mean( net thickness| cover thickness| depth to the first bed| head| drawdown)?"
    r"|mean narrowing|mean fraction changed|standard deviation|entropy|quantile .*|most likely facies"
    r"|P[159]0 (top of|depth to|thickness of) .*"
)


def read_grid(path: str) -> Grid:
    with opened(path) as dataset:
        return grid_of(dataset, path).without_units()


def is_ours(path: str) -> bool:
    with opened(path) as dataset:
        return "MPS_FORMAT" in dataset.tags()


def summary_subjects(path: str) -> list[str]:
    with opened(path) as dataset:
        names = [re.sub(r", layer \d+$", "", name or "") for name in dataset.descriptions[: value_bands(dataset)]]
        is_summary = "MPS_FORMAT" in dataset.tags() and _SUMMARY.fullmatch(names[0])
        return names[:: grid_of(dataset, path).shape[0]] if is_summary else []


def read_raster(path: str) -> RasterData:
    """The pages of a TIFF are layers, and a picture's colours are facies."""
    with opened(path) as dataset:
        pages = dataset.subdatasets if dataset.driver == "GTiff" and dataset.count == 1 else []
        shape = (max(value_bands(dataset), len(pages)), *dataset.shape)
        check_cells(shape, path)
        check_memory(3 * math.prod(shape) * np.dtype(dataset.dtypes[0]).itemsize, f"Reading {path}")
        indexes = dataset.indexes[: value_bands(dataset)]
        names = tuple(name or "" for name in dataset.descriptions[: len(indexes)])
        raster = RasterData(_bands(dataset, indexes), grid_of(dataset, path), legend_of(dataset, path), names, path)
        roles = [role.name for role in dataset.colorinterp[: len(indexes)]]
        # GDAL calls any three bands of bytes red, green and blue; those of a picture are not all dark.
        coloured = roles[:3] == ["red", "green", "blue"] and (
            dataset.driver != "GTiff" or raster.values.max() >= MAX_FACIES
        )
    if raster.values.dtype == np.uint8 and (coloured or roles == ["gray", "alpha"]):
        return from_colours(raster, 3 if coloured else 1)
    if len(pages) < 2:
        return raster
    layers = []
    for page in pages:
        with opened(page) as dataset:
            layers.append(_bands(dataset, dataset.indexes))
    if len({layer.shape for layer in layers}) > 1:
        raise InputError(f"{path} has pages of different sizes. Save the one that you want by itself.")
    return RasterData(np.ma.concatenate(layers), replace(raster.grid, shape=shape), raster.legend, source=path)


def read_ensemble(path: str, layers: int | None) -> tuple[EnsembleData, bool]:
    """And whether we wrote it. In another tool's file each band is a realization, unless `layers` says otherwise."""
    with opened(path) as dataset:
        grid, legend, job = (
            grid_of(dataset, path),
            legend_of(dataset, path),
            read_tag(dataset, path, "MPS_JOB", json.loads),
        )
        ours, bands, tops = "MPS_FORMAT" in dataset.tags(), value_bands(dataset), tops_of(dataset, path)
        is_named = ", layer " in (dataset.descriptions[0] or "")
        if ours and dataset.nodata in legend and "MPS_LEGEND" in dataset.tags():
            raise InputError(
                f"{path} was saved with {dataset.nodata:g} as its no-data value, which is one of its facies. Copy the "
                "original again, and leave its no-data value as it is."
            )
    grid = with_layers(grid, layers or (grid.shape[0] if ours or is_named else 1), bands, path)
    depth, height, width = grid.shape

    def read(some: slice, rows: slice) -> Array:
        chosen, (north, south, _) = range(bands // depth)[some], rows.indices(height)
        with opened(path) as dataset:
            window = ((height - south, height - north) if is_south_first(dataset) else (north, south), (0, width))
            values = _bands(dataset, range(chosen.start * depth + 1, chosen.stop * depth + 1), window)
            if ours and legend and "MPS_LEGEND" in dataset.tags() and not _is_as_written(dataset):
                values = _only_facies(values, legend, path)
        if grid.units and legend:  # they share the type of the surfaces
            dtype = Variable(np.array(list(legend)), legend).dtype
            values = np.ma.masked_array(np.ma.filled(values, 0).astype(dtype), np.ma.getmaskarray(values))
        return values.reshape(-1, depth, south - north, width)

    def surfaces(index: int) -> Array:
        with opened(path) as dataset:
            return own_surfaces(dataset, grid.units, index)

    ensemble = EnsembleData(read, bands // depth, grid, legend, job if isinstance(job, dict) else {}, path)
    return replace(ensemble, surfaces=surfaces if grid.units else None, tops_of=tops), ours


def _is_as_written(dataset: Any) -> bool:
    dtype = np.dtype(dataset.dtypes[0])
    return dtype.kind in "iu" and bool(dataset.nodata == _no_data_of(dtype))


def _only_facies(values: Array, legend: Legend, path: str) -> Array:
    """In a copy, cells without data may have lost the tag that says so."""
    strangers = np.isin(np.ma.getdata(values), list(legend), invert=True) & ~np.ma.getmaskarray(values)
    if len(np.unique(np.ma.getdata(values)[strangers])) > 1:
        raise InputError(f"{path} holds values between its facies. Copy the original again, by the nearest neighbour.")
    return np.ma.masked_where(strangers, values)


def _bands(dataset: Any, indexes: Iterable[int], window: Any = None) -> Array:
    indexes = list(indexes)
    # Asking GDAL for masks costs time for every pair of bands.
    values = dataset.read(indexes, window=window, masked=dataset.nodata is None and dataset.count <= 4)
    absent = np.ma.getmaskarray(values) if dataset.nodata is None else values == dataset.nodata
    if has_alpha(dataset):
        absent = absent | (dataset.read(dataset.count, window=window) == 0)
    values = np.ma.masked_array(np.ma.getdata(values), absent | ~np.isfinite(np.ma.getdata(values)))
    scales, offsets = (np.array(one)[np.array(indexes) - 1, None, None] for one in (dataset.scales, dataset.offsets))
    if (scales != 1).any() or offsets.any():
        values = values * scales + offsets
    return values[:, ::-1] if is_south_first(dataset) else values


def _no_data_of(dtype: Any) -> float:
    return np.nan if dtype.kind == "f" else np.iinfo(dtype).max if dtype.kind == "u" else np.iinfo(dtype).min


def _widened(values: Array) -> Array:
    return values.astype({1: np.int16, 2: np.int32}.get(values.itemsize, np.float64))


def with_no_data(values: Array) -> tuple[Array, float]:
    """The values in a type that leaves one number free to mark no data, and that number."""
    if values.dtype.kind in "iu" and np.ma.filled(values == _no_data_of(values.dtype), False).any():
        values = _widened(values)
    return values, _no_data_of(values.dtype)


def write_raster(raster: RasterData, path: str, style: str = "", job: Mapping[str, Any] | None = None) -> None:
    if raster.grid.units:
        sets, surfaces = raster.values.reshape(-1, *raster.grid.shape), raster.grid.layering.surfaces
        return write_ensemble(sets, len(sets), raster.grid, raster.legend, {}, path, lambda _: surfaces)
    values = with_no_data(raster.values)[0]
    return _write(
        path,
        [values],
        len(values),
        raster.grid,
        raster.legend,
        raster.band_names,
        {"STYLE": style, "JOB": job and json.dumps(job)},
    )


def write_ascii(raster: RasterData, path: str) -> None:
    """ESRI's text grid."""
    if len(raster.values) > 1:
        raise InputError(
            f"An ESRI ASCII grid holds one layer, and this has {len(raster.values)}. Choose another format."
        )
    if not raster.grid.is_north_up:
        raise InputError(
            "The grid is rotated, which an ESRI ASCII grid cannot be. Choose another format, such as .tif."
        )
    values, (_, rows, cols) = raster.values, raster.grid.shape
    dtype = "int32" if np.can_cast(values.dtype, np.int32) else "float32" if values.dtype == np.float32 else "float64"
    no_data = next(1 - 10**digits for digits in itertools.count(4) if not (values == 1 - 10**digits).any())
    where = {"crs": raster.grid.crs, "transform": Affine(*raster.grid.affine), "width": cols, "height": rows}
    digits = 9 if dtype == "float32" else 15
    with rasterio.open(
        path, "w", driver="AAIGrid", count=1, dtype=dtype, nodata=no_data, significant_digits=digits, **where
    ) as dataset:
        dataset.write(np.ma.filled(values.astype(dtype), no_data))


def write_ensemble(
    fields: Iterable[Array],
    count: int,
    grid: Grid,
    legend: Legend,
    job: Mapping[str, Any],
    path: str,
    surfaces: Callable[[int], Array] | None = None,
    tops: Sequence[str] = (),
) -> None:
    """Each of `fields` goes to disk as it comes. With units, each one's `surfaces` are asked for after the last."""
    names = ensemble_band_names(count, grid.shape[0], grid.units, tops)
    tags = {"JOB": json.dumps(job) if job else "", "TOPS": json.dumps(tops) if tops else ""}
    if surfaces:
        pieces = itertools.chain(fields, map(surfaces, range(count)))
        fields = (np.ma.filled(piece.astype(np.float32), np.nan) for piece in pieces)
        tags["UNITS"] = json.dumps(grid.units)
    # The type is fixed by the first realization, and a later one may hold the number that marks no data.
    fields = (
        _widened(field) if field.dtype.kind in "iu" and (not legend or _no_data_of(field.dtype) in legend) else field
        for field in fields
    )
    check_bands(count, len(names) // count)
    _write(
        path, fields, len(names), grid, legend, names, {**tags, "FORMAT": WITH_UNITS if surfaces or tops else FORMAT}
    )


def write_whole(ensemble: EnsembleData, path: str) -> None:
    about = ensemble.grid, ensemble.legend, ensemble.job, path, ensemble.surfaces, ensemble.tops_of
    write_ensemble(ensemble, len(ensemble), *about)


def _write(
    path: str,
    pieces: Iterable[Array],
    bands: int,
    grid: Grid,
    legend: Legend,
    names: Iterable[str],
    tags: dict[str, Any],
) -> None:
    check_bands(bands // grid.shape[0], grid.shape[0])
    tags = {"FORMAT": FORMAT, "LAYERS": grid.shape[0], "TOP": grid.top, "THICKNESS": grid.thickness, **tags}
    tags["LAYERING"] = "surfaces" if grid.surfaces is not None else ""  # a copy keeps this tag, and not the surfaces
    tags["LEGEND"] = json.dumps(legend) if legend else ""
    with contextlib.ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=CACHE_MEGABYTES << 20))
        dataset, written = None, 0
        for piece in _in_batches(pieces):
            if dataset is None:
                dataset = stack.enter_context(_create(path, bands, grid, piece.dtype))
                dataset.update_tags(**{f"MPS_{name}": value for name, value in tags.items() if value not in (None, "")})
                if grid.surfaces is not None and not grid.units:
                    packed = base64.b64encode(zlib.compress(grid.surfaces.astype("<f4").tobytes()))
                    dataset.update_tags(ns=BULKY, MPS_SURFACES=packed.decode())
                for band, name in enumerate(names, 1):
                    dataset.set_band_description(band, name)
                if legend and bands == 1 and piece.dtype == np.uint8:
                    colours = {code: entry.colour for code, entry in legend.items() if entry.colour}
                    dataset.write_colormap(1, {code: tuple(bytes.fromhex(rgb[1:])) for code, rgb in colours.items()})
            dataset.write(np.ma.filled(piece, dataset.nodata), list(range(written + 1, written + len(piece) + 1)))
            written += len(piece)
    _check_complete(path)


def _in_batches(pieces: Iterable[Array]) -> Iterator[Array]:
    """Each call to write costs time for every band of the file, which tells in a library of thousands."""
    batch: list[Array] = []
    for piece in pieces:
        batch.append(piece)
        if len(batch) * piece.nbytes >= _BATCH_BYTES:
            yield piece if len(batch) == 1 else np.ma.concatenate(batch)
            batch = []
    if batch:
        yield np.ma.concatenate(batch)


def _create(path: str, bands: int, grid: Grid, dtype: Any) -> Any:
    nodata = _no_data_of(dtype)
    _, rows, cols = grid.shape
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(
            path,
            "w",
            driver="GTiff",
            width=cols,
            height=rows,
            count=bands,
            dtype=dtype,
            nodata=nodata,
            crs=grid.crs,
            transform=Affine(*grid.affine),
            interleave="band",
            photometric="minisblack",
            compress="deflate",
            zlevel=1,
            blockysize=max(1, min(rows, 65_536 // cols)),
            bigtiff="if_safer",
        )


def _check_complete(path: str) -> None:
    """GDAL only logs a write that fails while it closes the file, as on a full disk."""
    try:
        with opened(path) as dataset:
            last_row = ((dataset.height - 1, dataset.height), (0, dataset.width))
            last_strip = (dataset.height - 1) // dataset.block_shapes[0][0]
            dataset.read(dataset.count, window=last_row)
            dataset.block_size(dataset.count, last_strip, 0)
    except InputError as error:
        raise OSError("the file came out incomplete") from error
