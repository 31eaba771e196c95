"""Wells as cells of the simulation grid."""

import logging

import numpy as np

from mpscore.io.projection import project
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, HardData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)


def place_wells(wells: Wells | None, grid: Grid, variable: Variable) -> HardData:
    if wells is None:
        return HardData(np.zeros((0, 3), np.int64), variable.encode(np.zeros(0), ""))
    volume = grid.shape[0] > 1
    if volume and wells.z is None:
        raise InputError(f"{wells.source} has no elevations, and the grid is 3D. Add a field z, or use 3D points.")
    if wells.z is not None and not volume:
        log.info("%s: elevations play no part on a 2D grid", wells.source)
    if wells.crs and not grid.crs:
        log.warning("%s has a CRS and the grid has none: its coordinates are taken as they are", wells.source)
    z = wells.z if volume else None
    cells, inside = grid.locate(*project(wells.x, wells.y, wells.crs, grid.crs), z)
    whole = np.isfinite([wells.x, wells.y, wells.values, wells.x if z is None else z]).all(axis=0)
    used = whole & inside
    if not used.any():
        raise InputError(
            f"{wells.source}: no well can be used. {np.sum(~whole)} lack a value or a position and "
            f"{np.sum(whole)} lie outside the grid. Check the value field, the CRS and the elevations."
        )
    values = variable.encode(wells.values[used], wells.source)
    flat, group = np.unique(np.ravel_multi_index(tuple(cells[used].T), grid.shape), return_inverse=True)
    merged = _commonest(values, group, len(variable.codes)) if len(variable.codes) else _mean(values, group)
    log.info("%s: %d of %d wells lie in %d cells", wells.source, used.sum(), len(wells), len(flat))
    rule = "the commonest facies" if len(variable.codes) else "their mean"
    for count, fate in (
        (np.sum(~whole), "skipped for lack of a value or a position"),
        (np.sum(whole & ~inside), "outside the grid"),
        (np.sum(merged[group] != values), f"at odds with others in the same cell, which takes {rule}"),
    ):
        if count:
            log.warning("%s: %d of %d wells %s", wells.source, count, len(wells), fate)
    return HardData(np.column_stack(np.unravel_index(flat, grid.shape)), merged)


def _commonest(facies: Array, group: Array, facies_count: int) -> Array:
    """A tie goes to the facies that is listed first."""
    votes = np.zeros((group.max() + 1, facies_count))
    np.add.at(votes, (group, facies), 1)
    _, first = np.unique(group * facies_count + facies, return_index=True)
    votes[group[first], facies[first]] -= first / (2 * len(group))
    return votes.argmax(axis=1).astype(np.uint8)


def _mean(values: Array, group: Array) -> Array:
    return (np.bincount(group, values) / np.bincount(group)).astype(np.float32)
