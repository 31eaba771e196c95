"""Moving coordinates between reference systems."""

import functools
import logging
import math
from typing import Any

import numpy as np
import rasterio
from rasterio import warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import CRSError

from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_MAX_DISTORTION = 0.05  # of areas; national and UTM grids stay far below it
_EARTH_RADIUS, _SQUARED_ECCENTRICITY = 6_378_137.0, 0.00669438  # WGS 84


def parse_crs(text: str) -> CRS:
    try:
        with rasterio.Env():
            return CRS.from_user_input(text)
    except (CRSError, ValueError) as error:
        raise InputError(f"{text[:60]!r} is not a known CRS. Give a code such as EPSG:25832.") from error


@functools.lru_cache(64)
def map_unit_of(crs: str | None) -> float | None:
    """The metres in a unit of x and y. None for degrees, and where that is not known."""
    if not crs or parse_crs(crs).is_geographic:
        return None
    try:
        return float(parse_crs(crs).linear_units_factor[1])
    except CRSError:
        return None


@functools.lru_cache(64)
def unit_name(crs: str | None) -> str | None:
    """ "metres", "feet" or "degrees", or None for any other."""
    if crs and parse_crs(crs).is_geographic:
        return "degrees"
    return {1.0: "metres", 0.3048: "feet"}.get(round(map_unit_of(crs) or 0, 4))


def areal_scale(crs: str | None, x: Any, y: Any) -> Array:
    """Areas on the map over those on the ground, at points. 1 without a projection, and infinite beyond its reach."""
    x, y = np.atleast_1d(x, y)
    if not (crs and (unit := map_unit_of(crs)) and parse_crs(crs).is_projected):
        return np.ones(len(x))
    steps = np.array([[0.0], [1.0], [0.0]]), np.array([[0.0], [0.0], [1.0]])
    longitude, latitude = np.reshape(
        project((x + steps[0]).ravel(), (y + steps[1]).ravel(), crs, "EPSG:4326"), (2, 3, -1)
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        east, north = (longitude[1:] - longitude[0] + 180) % 360 - 180, latitude[1:] - latitude[0]
        degree = [math.prod(metres_per_unit("EPSG:4326", one)) for one in np.nan_to_num(latitude[0]).clip(-90, 90)]
        scale = unit**2 / np.abs((east[0] * north[1] - east[1] * north[0]) * degree)
    return np.where(np.isnan(scale), np.inf, scale)


def is_distorted(crs: str | None, x: Any, y: Any) -> bool:
    """Whether the map's units are no lengths at a point, as those of Web Mercator are not."""
    return bool(_MAX_DISTORTION < abs(areal_scale(crs, x, y)[0] - 1) < np.inf)


def length_unit(grid: Grid, format_name: str) -> str | None:
    """For a format whose coordinates must be lengths. None without a CRS."""
    crs, unit = grid.crs, unit_name(grid.crs)
    if is_distorted(crs, *grid.middle):
        log.warning(
            "The grid's CRS gives areas %.3g times their size, and %s will take them as they are. Simulate on a grid "
            "in a local CRS, such as UTM",
            areal_scale(crs, *grid.middle)[0],
            format_name,
        )
    if unit == "degrees" or (unit is None and map_unit_of(crs)):
        raise InputError(
            f"The grid is in {unit or 'an unusual unit'}, and {format_name} needs metres or feet. "
            "Simulate on a grid in a projected CRS."
        )
    return unit


def metres_per_unit(crs: str, y: float) -> tuple[float, float]:
    """Along x and along y, which differ in degrees."""
    if unit_name(crs) != "degrees":
        return (map_unit_of(crs) or 1.0,) * 2
    squeeze = 1 - _SQUARED_ECCENTRICITY * math.sin(math.radians(y)) ** 2
    degree = math.radians(_EARTH_RADIUS) / math.sqrt(squeeze)
    return degree * math.cos(math.radians(y)), degree * (1 - _SQUARED_ECCENTRICITY) / squeeze


def utm_zone(x: Array, y: Array, crs: str | None) -> str:
    """For a site that is given in degrees, or in a CRS that distorts it."""
    longitude, latitude = np.ma.filled(np.ma.median(np.ma.masked_invalid(project(x, y, crs, "EPSG:4326")), axis=1), 0)
    code = f"EPSG:{(32600 if latitude >= 0 else 32700) + int((longitude + 180) % 360 // 6) + 1}"
    cause = "is in degrees" if unit_name(crs) == "degrees" else "is in a CRS that distorts its areas"
    log.info("The site %s, so the grid is in its UTM zone, %s, and its cells are in metres", cause, code)
    return str(parse_crs(code).to_wkt())


def differ(source: str | None, target: str | None) -> bool:
    """A missing CRS is taken to be the other one."""
    return bool(source and target and source != target and parse_crs(source) != parse_crs(target))


def project(x: Array, y: Array, source: str | None, target: str | None) -> tuple[Array, Array]:
    """Points that have no place in the target come out infinite; missing ones stay NaN."""
    if not differ(source, target):
        return x, y
    given = np.isfinite(x) & np.isfinite(y)
    moved = np.full((2, len(x)), np.nan)
    moved[:, given] = _transform(x[given], y[given], source, target)
    return moved[0], moved[1]


def _transform(x: Array, y: Array, source: str | None, target: str | None) -> Array:
    try:
        return np.array(warp.transform(source, target, x, y)).reshape(2, -1)
    except CPLE_BaseError:  # one bad point fails the whole call
        if len(x) <= 1:
            return np.full((2, len(x)), np.inf)
        half = len(x) // 2
        return np.hstack(
            [_transform(x[:half], y[:half], source, target), _transform(x[half:], y[half:], source, target)]
        )
