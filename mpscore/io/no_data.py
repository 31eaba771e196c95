"""No-data values that a raster holds without a tag that says so."""

import logging
from dataclasses import replace

import numpy as np

from mpscore.model.limits import MAX_FACIES
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)

_USUAL = (999, 999.25, 999.9, 999.99, 9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999, 999999, 9999999, 2**31)
_HUGE = 1e20  # the limits of float types, Surfer's blank and the like
_MIN_GAP_IN_STEPS = 10  # of the steepest steps between cells: a field does not jump so far
_MIN_GAP_TO_ZERO = 20.0  # a coast comes nearer to sea level than this somewhere
_MAX_CLIFF = 500.0  # no ground steps further from one cell to the next


def is_usual_no_data(values: Array | float) -> Array:
    size = np.abs(np.asarray(values, np.float64))
    return np.asarray((size >= _HUGE) | np.isclose(size[..., None], _USUAL, rtol=1e-7, atol=0).any(axis=-1))


def with_no_data_found(raster: RasterData, is_surface: bool = False) -> RasterData:
    """Mask the lowest or highest value, if it is a usual no-data value and lies far from all others.

    In a surface, 0 and any value beyond an impossible cliff count too. A facies may have any code, so is only named.
    """
    values = raster.values
    for extreme in (np.ma.min, np.ma.max):
        value = extreme(values)
        if value is np.ma.masked or not (is_surface or is_usual_no_data(value)):
            continue
        cells = np.ma.filled(values == value, False)
        others = np.ma.masked_array(values, np.ma.getmaskarray(values) | cells)
        if not others.count():
            break
        gap = abs(float(extreme(others)) - float(value))
        # Of two levels, the one that is further from sea level is the fault.
        is_suspect = is_usual_no_data(value) or (gap > _MAX_CLIFF and abs(value) > abs(float(extreme(others))))
        if not (is_suspect or (value == 0 and gap > _MIN_GAP_TO_ZERO)) or gap <= _MIN_GAP_IN_STEPS * _step(others):
            continue
        found = f"{raster.source} holds {value:g} in {cells.sum()} of {cells.size} cells, far from its other values"
        if not is_surface and _may_be_facies(others):
            log.warning("%s. It is taken as it is. If it stands for no data, make it the file's no-data value", found)
        else:
            log.warning("%s. It is taken for no data", found)
            values = others
    return raster if values is raster.values else replace(raster, values=values)


def _step(values: Array) -> float:
    """Between neighbouring cells, at the steepest but for a few."""
    steps = np.concatenate([np.ma.compressed(np.ma.diff(values.astype(np.float64), axis=axis)) for axis in (1, 2)])
    return float(np.quantile(np.abs(steps), 0.99)) if len(steps) else 0.0


def _may_be_facies(values: Array) -> bool:
    distinct = np.unique(np.ma.compressed(values))
    return len(distinct) <= MAX_FACIES and bool((distinct == np.round(distinct)).all())
