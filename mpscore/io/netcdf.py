"""NetCDF by the CF conventions. Its coordinates, not the order of its dimensions, say where values lie."""

import contextlib
import json
import logging
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mpscore import __version__
from mpscore.io import geotiff
from mpscore.io.gdal_tags import parse_legend
from mpscore.io.headings import METRES, fitting, parse_heading, quoted
from mpscore.io.lattices import grid_of_nodes, regular_step
from mpscore.io.optional import package_for
from mpscore.io.paths import Location
from mpscore.io.projection import map_unit_of, parse_crs, unit_name
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Facies, Legend
from mpscore.model.limits import check_cells, check_memory
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData, band_names

log = logging.getLogger(__name__)
netCDF4 = package_for("NetCDF", "netCDF4")

_STANDARD_NAMES = {
    "X": "projection_x_coordinate|longitude|grid_longitude",
    "Y": "projection_y_coordinate|latitude|grid_latitude",
    "Z": "altitude|height.*|depth.*|model_level_number",
}
_LAYERS = "layer|layers|lay|k|lev|level"  # numbered from the top
_SURFACES = ("model_top", "model_base")


def read_raster(location: Location) -> RasterData:
    location.allow(["variable", "realization"])
    path = location.file
    check_memory(Path(path).stat().st_size, f"Reading {path}")
    try:
        # From memory, since the library cannot open every path on Windows. It may read a little past the end.
        with netCDF4.Dataset("memory", memory=Path(path).read_bytes() + bytes(4096)) as file:
            return _read(file, location)
    except (OSError, RuntimeError, IndexError) as error:
        raise InputError(f"{path} cannot be read as NetCDF ({error}). Check the file.") from error


def _read(file: Any, location: Location) -> RasterData:
    path, variable = location.file, _pick(file, location)
    axes = {name: _axis_of(file, name) for name in variable.dimensions}
    spatial = {axis: name for name, axis in axes.items() if axis}
    if not {"X", "Y"} <= spatial.keys() and variable.ndim == 2:
        return geotiff.read_raster(f'NETCDF:"{path}":{variable.name}')
    others = [name for name in variable.dimensions if name not in spatial.values()]
    if not {"X", "Y"} <= spatial.keys() or sum(len(file.dimensions[name]) > 1 for name in others) > 1:
        raise InputError(
            f"{path}: it is not clear which of {quoted(variable.dimensions)} run along x, y and z. "
            "Name them so, or give their coordinates the attribute axis."
        )
    check_cells(variable.shape, path)
    check_memory(24.0 * variable.size, f"Reading {path}")
    order = [*others, *(spatial[axis] for axis in "ZYX" if axis in spatial)]
    values = np.ma.masked_invalid(variable[...]).transpose([variable.dimensions.index(name) for name in order])
    values = values.reshape(-1, len(file.dimensions[spatial["Z"]]) if "Z" in spatial else 1, *values.shape[-2:])
    crs = _crs(file, variable, spatial["X"], path)
    first, steps, has_z = np.zeros(3), np.zeros(3), False
    for index, axis in enumerate("XYZ"):
        if axis in spatial:
            nodes, width, is_length = _coordinates(file, spatial[axis], axis, crs, path)
            first[index], steps[index], has_z = nodes.min(), width, axis == "Z" and is_length
            # Ours run east, south and down.
            values = np.flip(values, 3 - index) if (nodes[-1] > nodes[0]) != (axis == "X") else values
    grid = grid_of_nodes(values.shape[1:], first, steps, crs, has_z)
    if not any(spatial[axis] in file.variables for axis in "XY"):
        grid = replace(grid, transform=None)
    if set(_SURFACES) <= file.variables.keys():
        grid = replace(grid, surfaces=np.array([np.ma.filled(file[name][...], np.nan) for name in _SURFACES]))
    numbers = [str(number + 1) for number in range(len(values))]
    if chosen := location.options.get("realization"):
        if chosen not in numbers:
            raise InputError(f"{path} has {len(numbers)} realizations, and no number {chosen!r}. Choose another.")
        values, numbers = values[[numbers.index(chosen)]], [chosen]
    names = band_names([f"realization {number}" for number in numbers], grid.shape[0]) if len(numbers) > 1 else ()
    return RasterData(values.reshape(-1, *grid.shape[1:]), grid, _legend(variable), names, path)


def _pick(file: Any, location: Location) -> Any:
    serving = {
        name
        for one in file.variables.values()
        for attribute in ("bounds", "coordinates")
        for name in str(getattr(one, attribute, "")).split()
    }
    grids = [
        name
        for name, one in file.variables.items()
        if one.ndim >= 2 and name not in {*serving, *_SURFACES} and np.dtype(one.dtype).kind in "biuf"
    ]
    chosen = location.options.get("variable", grids[0] if len(grids) == 1 else None)
    if chosen not in grids:
        raise InputError(
            f"{location.file} holds the variables {quoted(grids)}. Pick one by adding |variable=NAME to its path."
            if grids
            else f"{location.file} holds no grid of numbers. Check the file."
        )
    return file[chosen]


def _axis_of(file: Any, dimension: str) -> str | None:
    coordinate = file.variables.get(dimension)
    if (axis := str(getattr(coordinate, "axis", "")).upper()) in _STANDARD_NAMES:
        return axis
    for axis, names in _STANDARD_NAMES.items():
        if re.fullmatch(names, str(getattr(coordinate, "standard_name", ""))):
            return axis
    if hasattr(coordinate, "positive") or re.fullmatch(_LAYERS, dimension, re.IGNORECASE):
        return "Z"
    roles = {"x": "X", "y": "Y", "elevation": "Z", "depth": "Z"}
    return next((axis for role, axis in roles.items() if fitting([dimension], role)), None)


def _coordinates(file: Any, name: str, axis: str, crs: str | None, path: str) -> tuple[Array, float, bool]:
    """Rising to the east, the north or upwards; the width of a cell; and whether they are lengths and not numbers."""
    coordinate, count = file.variables.get(name), len(file.dimensions[name])
    standard, unit = (str(getattr(coordinate, attribute, "")) for attribute in ("standard_name", "units"))
    numbered = axis == "Z" and (standard == "model_level_number" or (re.fullmatch(_LAYERS, name.lower()) and not unit))
    down = str(getattr(coordinate, "positive", "down" if numbered or "dep" in name.lower() + standard else "up"))
    sign = -1 if axis == "Z" and down.lower() == "down" else 1
    if coordinate is None:
        log.warning("%s has no coordinates along %r, which is taken to run %s", path, name, _RUNS[axis, sign])
        return sign * np.arange(count, dtype=float), 1.0, False
    size = METRES.get(parse_heading(f"_ ({unit})").unit or "")
    # Kilometres are always converted, and feet or metres where the CRS has the other.
    factor = sign * (size / (map_unit_of(crs) or (size if size < 1000 else 1)) if size else 1)
    factor = sign if abs(abs(factor) - 1) < 1e-4 else factor
    nodes = np.ma.filled(coordinate[...].astype(float), np.nan) * factor
    step = regular_step(nodes) if np.isfinite(nodes).all() else None
    if (
        step is None
        or not np.allclose(np.abs(np.diff(nodes)), step, rtol=0.05)
        or abs(np.sign(np.diff(nodes)).sum()) < count - 1
    ):
        raise InputError(f"{path}: the steps along {name!r} are uneven. Resample it to a regular grid.")
    if not step and getattr(coordinate, "bounds", "") in file.variables:
        step = float(np.ptp(file[coordinate.bounds][...])) * abs(factor)
    if axis == "Z" and not numbered:
        log.info("%s: %r is taken as %s", path, name, "depth below the elevation 0" if sign < 0 else "elevation")
    return nodes, step, not numbered


_RUNS = {("X", 1): "east", ("Y", 1): "north", ("Z", 1): "up", ("Z", -1): "down"}


def _crs(file: Any, variable: Any, east: str, path: str) -> str | None:
    mapping = file.variables.get(getattr(variable, "grid_mapping", "crs"), file.variables.get("spatial_ref"))
    for holder in (mapping, variable, file):
        for attribute in ("crs_wkt", "spatial_ref", "epsg_code", "epsg", "crs"):
            if text := str(getattr(holder, attribute, "")):
                with contextlib.suppress(InputError):
                    return str(parse_crs(f"EPSG:{text}" if text.isdigit() else text).to_wkt())
    if hasattr(mapping, "grid_mapping_name"):  # GDAL puts a CRS together from CF's parameters
        with contextlib.suppress(InputError):
            return geotiff.read_grid(f'NETCDF:"{path}":{variable.name}').crs
    in_degrees = "degree" in str(getattr(file.variables.get(east), "units", "")) or east.lower().startswith("lon")
    return str(parse_crs("EPSG:4326").to_wkt()) if in_degrees else None


def _legend(variable: Any) -> Legend:
    with contextlib.suppress(AttributeError, ValueError, TypeError):
        return parse_legend(variable.mps_legend)
    codes, names = np.atleast_1d(getattr(variable, "flag_values", [])), str(getattr(variable, "flag_meanings", ""))
    if codes.dtype.kind not in "iuf":
        return {}
    return {int(code): Facies(name.replace("_", " ")) for code, name in zip(codes, names.split(), strict=False)}


def write_grid(fields: Mapping[str, Array], grid: Grid, legends: Mapping[str, Legend], path: str) -> None:
    """Each field is `(realization, layer, row, col)`, or `(layer, row, col)` for a summary."""
    if not grid.is_north_up:
        raise InputError("The grid is rotated, which NetCDF's x and y cannot express. Choose .tif, .vtk or .grdecl.")
    file = netCDF4.Dataset("memory", "w", memory=1)
    try:
        source, title = f"MPS Geostatistics {__version__}", f"Geological model: {', '.join(fields)}"
        file.setncatts({"Conventions": "CF-1.8", "title": title, "source": source, "history": f"Written by {source}"})
        attributes = _write_coordinates(file, grid)
        for label, field in fields.items():
            if field.ndim == 4 and "realization" not in file.dimensions:
                numbers = np.arange(len(field), dtype=np.int32) + 1
                _add_axis(file, "realization", numbers, standard_name="realization", units="1")
            if field.dtype.kind == "u" or field.dtype == np.int64:  # CF 1.8 has no such types
                field = field.astype(np.int16 if field.itemsize == 1 else np.int32)
            field, no_data = geotiff.with_no_data(field)
            name = re.sub(r"^(?=\d)", "value_", _as_name(label))
            while name in file.variables or name in file.dimensions:
                name += "_"
            dimensions = ("realization", "z", "y", "x")[-field.ndim :]
            variable = file.createVariable(name, field.dtype, dimensions, zlib=True, complevel=1, fill_value=no_data)
            variable.setncatts({"long_name": label, **attributes})
            if legend := legends.get(label):
                meanings = " ".join(_as_name(entry.name) for entry in legend.values())
                variable.setncatts({"flag_meanings": meanings, "mps_legend": json.dumps(legend)})
                variable.flag_values = np.array(list(legend), field.dtype)
            variable[...] = np.ma.filled(field, no_data)
    finally:
        content = file.close()
    Path(path).write_bytes(content)


def _as_name(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_") or "value"


def _add_axis(file: Any, name: str, nodes: Array, width: float | None = None, **attributes: str) -> None:
    file.createDimension(name, len(nodes))
    variable = file.createVariable(name, nodes.dtype, (name,))
    variable[...] = nodes
    variable.setncatts(attributes)
    if width:
        variable.bounds = f"{name}_bounds"
        file.createVariable(variable.bounds, "f8", (name, "side"))[...] = nodes[:, None] + np.array([-0.5, 0.5]) * width


def _write_coordinates(file: Any, grid: Grid) -> dict[str, str]:
    """Returns the attributes that tie a variable to them."""
    (layers, rows, cols), (east, _, west, _, south, north) = grid.shape, grid.affine
    unit, attributes = unit_name(grid.crs), {}
    in_degrees = unit == "degrees"
    length = {"units": "ft" if unit == "feet" else "m"}  # CF needs one, and metres are ours without a CRS
    file.createDimension("side", 2)
    for name, nodes, width, angle, units in (
        ("x", west + (np.arange(cols) + 0.5) * east, east, "longitude", "degrees_east"),
        ("y", north + (np.arange(rows) + 0.5) * south, south, "latitude", "degrees_north"),
    ):
        about = (
            {"standard_name": angle, "units": units}
            if in_degrees
            else {"standard_name": f"projection_{name}_coordinate", **length}
        )
        _add_axis(file, name, nodes, width, axis=name.upper(), **about)
    if grid.surfaces is None:
        _add_axis(
            file,
            "z",
            grid.layer_middles.ravel(),
            -grid.thickness,
            axis="Z",
            positive="up",
            long_name="elevation",
            standard_name="altitude",
            **length,
        )
    else:
        numbers = np.arange(layers, dtype=np.int32) + 1
        _add_axis(file, "z", numbers, axis="Z", positive="down", standard_name="model_level_number", units="1")
        for name, values in (*zip(_SURFACES, grid.surfaces, strict=True), ("elevation", grid.layer_middles)):
            variable = file.createVariable(name, "f4", ("z", "y", "x")[-values.ndim :], zlib=True, fill_value=np.nan)
            variable.setncatts({"long_name": name.replace("_", " "), **length})
            variable[...] = values
        attributes["coordinates"] = " ".join(("elevation", *_SURFACES))
    if grid.crs:
        wkt = parse_crs(grid.crs).to_wkt()
        mapping = package_for("The CRS of NetCDF", "pyproj").CRS(wkt).to_cf()
        file.createVariable("crs", "i4").setncatts({**mapping, "crs_wkt": wkt, "spatial_ref": wkt, "long_name": "CRS"})
        if "grid_mapping_name" in mapping:
            attributes["grid_mapping"] = "crs"
        else:
            log.warning("CF has no name for the grid's projection, so programs may not find its CRS, which is in 'crs'")
    return attributes
