"""Moving coordinates between reference systems."""

import numpy as np
import rasterio
from rasterio import warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import CRSError

from mpscore.model.errors import InputError
from mpscore.model.problem import Array


def parse_crs(text: str) -> CRS:
    try:
        with rasterio.Env():
            return CRS.from_user_input(text)
    except (CRSError, ValueError) as error:
        raise InputError(f"{text[:60]!r} is not a known CRS. Give a code such as EPSG:25832.") from error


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
