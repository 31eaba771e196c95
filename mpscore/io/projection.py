"""Moving coordinates between reference systems."""

import functools
import logging
import math

import numpy as np
import rasterio
from rasterio import warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import CRSError

from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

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


def length_unit(crs: str | None, format_name: str) -> str | None:
    """For a format whose coordinates must be lengths. None without a CRS."""
    unit = unit_name(crs)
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
    """For a site that is given in degrees."""
    longitude, latitude = np.ma.filled(np.ma.median(np.ma.masked_invalid(project(x, y, crs, "EPSG:4326")), axis=1), 0)
    code = f"EPSG:{(32600 if latitude >= 0 else 32700) + int((longitude + 180) % 360 // 6) + 1}"
    log.info("The site is in degrees, so the grid is in its UTM zone, %s, and its cells are in metres", code)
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
