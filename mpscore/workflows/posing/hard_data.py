"""Wells as cells of the simulation grid."""

import logging

import numpy as np

from mpscore.io.layers import as_raster
from mpscore.io.projection import project
from mpscore.io.warping import onto
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, HardData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)


def place_wells(wells: Wells | None, grid: Grid, variable: Variable, wanted: Array | None = None) -> HardData:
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
        (0 if wanted is None else np.sum(~np.broadcast_to(wanted, grid.shape)[tuple(cells[used].T)]), "under the mask"),
        (np.sum(merged[group] != values), f"at odds with others in the same cell, which takes {rule}"),
    ):
        if count:
            log.warning("%s: %d of %d wells %s", wells.source, count, len(wells), fate)
    return HardData(np.column_stack(np.unravel_index(flat, grid.shape)), merged)


def add_known(wells: HardData, source: object, grid: Grid, variable: Variable) -> HardData:
    """The cells of a partly known raster, and the wells on top."""
    if source is None:
        return wells
    raster = as_raster(source, "known cells")
    values = onto(raster, grid, classes=bool(variable.legend))
    if len(values) != grid.shape[0]:
        raise InputError(f"{raster.source} has one band for {grid.shape[0]} layers. Give one per layer, with gaps.")
    known, at_wells = ~np.isnan(values), tuple(wells.cells.T)
    field = variable.encode(np.ma.masked_invalid(values), raster.source)
    if overruled := np.sum(known[at_wells] & (field[at_wells] != wells.values)):
        log.warning("%s is at odds with wells in %d cells; the wells win", raster.source, overruled)
    if known.all():
        log.warning("%s has no gaps, so there is nothing to simulate. Check its no-data value", raster.source)
    known[at_wells] = True
    wells.stamp(field)
    return HardData(np.argwhere(known), field[known])


def _commonest(facies: Array, group: Array, facies_count: int) -> Array:
    """A tie goes to the facies that is listed first."""
    votes = np.zeros((group.max() + 1, facies_count))
    np.add.at(votes, (group, facies), 1)
    _, first = np.unique(group * facies_count + facies, return_index=True)
    votes[group[first], facies[first]] -= first / (2 * len(group))
    return votes.argmax(axis=1).astype(np.uint8)


def _mean(values: Array, group: Array) -> Array:
    return (np.bincount(group, values) / np.bincount(group)).astype(np.float32)
