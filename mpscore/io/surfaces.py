"""The text grids in which reservoir programs export surfaces: ZMAP+ and Irap. Both give values at nodes."""

import re

import numpy as np

from mpscore.io.lattices import grid_of_nodes
from mpscore.io.paths import Location
from mpscore.io.text import read_text
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.raster import RasterData

_IRAP_NO_DATA = 9999900
# Fields of a fixed width may touch, so a sign also begins a number.
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def read_zmap(location: Location) -> RasterData:
    """Column by column from the north-west. GDAL's reader stops at the lines that RMS adds."""
    location.allow(["encoding"])
    text = read_text(location)
    try:
        _, header, body = re.sub(r"(?m)^\s*(!|\+(?![\d.])).*", "", text).split("@", 2)
        lines = [[cell.strip() for cell in line.split(",")] for line in header.strip().split("\n")[1:] if line.strip()]
        rows, cols, west, east, south, north = map(float, lines[1][:6])
        no_data = float(lines[0][1] or lines[0][2])
        values = np.array(_NUMBER.findall(body), float).reshape(int(cols), int(rows)).T
    except (ValueError, IndexError) as error:
        raise InputError(f"{location.file} is a damaged ZMAP+ grid ({error}). Export it again.") from error
    edges = "GDAL" in text[:200]  # it alone gives the outer edges of cells
    steps = np.array([(east - west) / max(cols - 1 + edges, 1), (north - south) / max(rows - 1 + edges, 1), 0])
    grid = grid_of_nodes((1, *values.shape), np.array([west, south, 0]) + edges * steps / 2, steps, None, False)
    return RasterData(
        np.ma.masked_array(values, np.isclose(values, no_data, 1e-7, 0))[None], grid, source=location.file
    )


def read_irap(location: Location) -> RasterData:
    """Row by row from the south-west, turned anticlockwise about the first node."""
    location.allow(["encoding"])
    try:
        numbers = np.array(read_text(location).split(), float)
        _, rows, east, north, west, _, south, _, cols, angle = numbers[:10]
        values = numbers[19:].reshape(int(rows), int(cols))[::-1]
    except ValueError as error:
        raise InputError(f"{location.file} is a damaged Irap grid ({error}). Export it again.") from error
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    along, up = -east / 2, (rows - 0.5) * north  # to the north-west corner
    corner = west + along * cos - up * sin, south + along * sin + up * cos
    grid = Grid(values.shape, (east * cos, north * sin, corner[0], east * sin, -north * cos, corner[1]))
    return RasterData(np.ma.masked_greater_equal(values, _IRAP_NO_DATA)[None], grid, source=location.file)
