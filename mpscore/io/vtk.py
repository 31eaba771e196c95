"""VTK's legacy format, for ParaView. x runs fastest, from the south-west cell of the bottom layer."""

import os
from collections.abc import Mapping
from typing import BinaryIO
from urllib.parse import quote, unquote

import numpy as np

from mpscore.io.headings import quoted
from mpscore.io.lattices import grid_of_nodes
from mpscore.io.paths import Location
from mpscore.io.projection import length_unit
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData, band_names

_TYPES = {
    "char": "i1",
    "signed_char": "i1",
    "unsigned_char": "u1",
    "short": ">i2",
    "unsigned_short": ">u2",
    "int": ">i4",
    "unsigned_int": ">u4",
    "long": ">i8",
    "unsigned_long": ">u8",
    "vtktypeint64": ">i8",
    "vtktypeuint64": ">u8",
    "vtktypeint32": ">i4",
    "vtkidtype": ">i4",
    "float": ">f4",
    "double": ">f8",
}


def write_grid(fields: Mapping[str, Array], grid: Grid, path: str) -> None:
    layers, rows, cols = grid.shape
    a, _, west, _, e, north = grid.affine
    unit = length_unit(grid, "VTK")
    with open(path, "wb") as file:

        def say(text: str) -> None:
            file.write(f"{text}\n".encode())

        regular = grid.surfaces is None and grid.is_north_up
        say(f"# vtk DataFile Version 3.0\nMPS Geostatistics, lengths in {unit or 'unknown units'}\nBINARY")
        say(f"DATASET STRUCTURED_{'POINTS' if regular else 'GRID'}")
        say(f"DIMENSIONS {cols + 1} {rows + 1} {layers + 1}")
        if regular:
            say(f"ORIGIN {west!r} {north + e * rows!r} {grid.top_elevation - layers * grid.thickness!r}")
            say(f"SPACING {a!r} {-e!r} {grid.thickness!r}")
        else:
            x, y = grid.to_map(*np.indices((rows + 1, cols + 1)))
            say(f"POINTS {x.size * (layers + 1)} double")
            for elevations in grid.corner_elevations()[::-1]:
                file.write(np.stack([x, y, elevations], axis=-1)[::-1].astype(">f8").tobytes())
            say("")
        say(f"CELL_DATA {layers * rows * cols}\nFIELD values {len(fields)}")
        for name, field in fields.items():
            kind = "float" if np.can_cast(field.dtype, np.float32) else "double"
            say(f"{quote(name, '')} 1 {field.size} {kind}")
            file.write(np.ma.filled(field.astype(_TYPES[kind]), np.nan)[::-1, ::-1].astype(_TYPES[kind]).tobytes())
            say("")


def read_raster(location: Location) -> RasterData:
    """STRUCTURED_POINTS, as text or binary. Each array of single values is a set of layers."""
    location.allow(["variable"])
    path = location.file
    check_memory(4 * os.path.getsize(path), f"Reading {path}")
    with open(path, "rb") as file:
        try:
            geometry, arrays = _parse(file, path)
            nodes = np.array(geometry["DIMENSIONS"], np.int64)
            steps, origin = (np.array(geometry[name], float).reshape(3) for name in ("SPACING", "ORIGIN"))
        except InputError:
            raise
        except (ValueError, IndexError, KeyError, OverflowError) as error:
            raise InputError(f"{path} is a damaged VTK file ({error!r}). Export it again.") from error
    chosen = location.options.get("variable")
    if not arrays or (chosen and chosen not in arrays):
        raise InputError(f"{path} has no array {chosen or 'of single values'}. It has: {quoted(arrays) or 'none'}.")
    size = len(arrays[chosen or next(iter(arrays))])
    names = [chosen] if chosen else [name for name in arrays if len(arrays[name]) == size]
    on_cells = size != nodes.prod()
    cols, rows, layers = np.maximum(nodes - on_cells, 1).tolist()
    if size != layers * rows * cols or (steps[:2] <= 0).any() or steps[2] < 0:
        raise InputError(f"{path} has {size} values for the dimensions {nodes} and the spacing {steps}. Check it.")
    grid = grid_of_nodes((layers, rows, cols), origin + on_cells * steps / 2, steps, None, layers > 1)
    if not origin.any() and (steps == 1).all():
        grid = Grid(grid.shape)
    values = np.stack([arrays[name].reshape(grid.shape)[::-1, ::-1] for name in names]).reshape(-1, rows, cols)
    return RasterData(np.ma.masked_invalid(values), grid, band_names=band_names(names, layers), source=path)


def _parse(file: BinaryIO, path: str) -> tuple[dict[str, list[str]], dict[str, Array]]:
    def next_words() -> list[str]:
        return next((line.decode("latin-1").split() for line in file if line.strip()), [])

    def read(count: int, kind: str) -> Array:
        if not 0 <= count <= os.path.getsize(path):
            raise ValueError("an array is longer than the file")
        if binary:
            dtype = np.dtype(_TYPES[kind.lower()])
            return np.frombuffer(file.read(count * dtype.itemsize), dtype, count).astype(dtype.newbyteorder("="))
        words: list[str] = []
        while len(words) < count and (more := next_words()):
            words += more
        return np.array(words, float).reshape(count)

    file.readline(), file.readline()  # the version and a title, which may be blank
    binary, count = next_words()[0].upper() == "BINARY", 0
    geometry = {"SPACING": ["1"] * 3, "ORIGIN": ["0"] * 3}
    arrays: dict[str, Array] = {}
    while words := next_words():
        key = words[0].upper().replace("ASPECT_RATIO", "SPACING")
        if key == "DATASET" and words[1].upper() != "STRUCTURED_POINTS":
            raise InputError(
                f"{path} is a VTK {words[1]}, and only STRUCTURED_POINTS is read. Resample it to an image."
            )
        if key in ("DIMENSIONS", "SPACING", "ORIGIN"):
            geometry[key] = words[1:4]
        elif key in ("POINT_DATA", "CELL_DATA"):
            count = int(words[1])
        elif key in ("VECTORS", "NORMALS"):
            read(3 * count, words[2])
        elif key == "SCALARS":
            next_words()  # LOOKUP_TABLE
            values = read(count * int([*words, "1"][3]), words[2])
            arrays |= {unquote(words[1]): values} if len(values) == count else {}
        elif len(words) == 4 and words[1].isdigit() and words[3].lower() in _TYPES:  # one of a FIELD's arrays
            values = read(int(words[1]) * int(words[2]), words[3])
            arrays |= {unquote(words[0]): values} if len(values) == count else {}
    return geometry, arrays
