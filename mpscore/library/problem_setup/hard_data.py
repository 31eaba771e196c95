"""Wells and known cells as cells of the simulation grid."""

import logging
from typing import Any, NamedTuple

import numpy as np

from mpscore.io.layers import as_raster, refuse_field
from mpscore.io.projection import map_unit_of
from mpscore.io.warping import onto
from mpscore.io.wells.names import is_described, tally_names
from mpscore.io.wells.units import name_of
from mpscore.library.bores import in_grid_unit, positions_in
from mpscore.library.problem_setup import readings
from mpscore.library.problem_setup.drawn import drawn_known
from mpscore.library.training_images import is_drawing
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, HardData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

#: What can become of a row of the wells: its status, and the reason.
FATES = (
    ("used", ""),
    ("merged", "shares its cells with others that agree"),
    ("merged", "at odds with others in the same cell, which takes the commonest facies or the mean"),
    ("used", "uncertain, so each realization draws what it holds"),
    ("dropped", "outside the grid"),
    ("dropped", "skipped for lack of a value, a position or a thickness"),
)
_USED, _SHARED, _AT_ODDS, _UNCERTAIN, _OUTSIDE, _INCOMPLETE = range(6)


class UpscaledWells(NamedTuple):
    hard: HardData
    fates: Array  # per row of the wells
    rows: Array  # these five are per piece of an observation that lies in one cell
    cells: Array
    positions: Array  # of its middle, in cells
    lengths: Array
    values: Array
    uncertain: tuple[Array, Array, Array]  # the rows, cells and lengths of the pieces that are not in `hard`


def place_wells(wells: Wells | None, grid: Grid, variable: Variable, wanted: Array | None = None) -> HardData:
    """Also tells the user what became of them."""
    if wells is None:
        return HardData(np.zeros((0, 3), np.int64), variable.encode(np.zeros(0), ""))
    if wells.z is not None and grid.shape[0] == 1:
        log.info("%s: elevations play no part on a 2D grid", wells.source)
    elif np.all(wells.below_top):
        log.warning("%s has no collar elevations (--z-field), so depths count from the grid's top", wells.source)
    elif np.any(wells.below_top):
        log.warning("%s: the wells without a collar elevation are skipped. Give --terrain", wells.source)
    if wells.doubt and grid.shape[0] == 1:
        log.info("%s: on a 2D grid, rows that share a cell count alike", wells.source)
    if grid.shape[0] > 1 and wells.z_unit and name_of(wells.z_unit) != name_of(map_unit_of(grid.crs) or 1):
        log.warning(
            "%s has lengths in %s, and the grid's elevations are taken to be in %s. If not, give --vertical-unit",
            wells.source,
            name_of(wells.z_unit),
            name_of(in_grid_unit(wells, grid).z_unit or 1),
        )
    if wells.crs and not grid.crs:
        log.warning("%s has a CRS and the grid has none: its coordinates are taken as they are", wells.source)
    upscaled = upscale_wells(wells, grid, variable)
    if variable.legend and is_described(wells) and any(variable.find(name) is None for name in tally_names(wells)):
        log.warning(
            "%s: each description is taken for its principal soil. Topsoil and made ground are skipped, unless "
            "the image has them. For other facies, give --facies-table",
            wells.source,
        )
    counts = np.bincount(upscaled.fates, minlength=len(FATES))
    noun = "wells" if wells.ends is None else "intervals"
    log.info(
        "%s: %d of %d %s lie in %d cells", wells.source, counts[:_UNCERTAIN].sum(), len(wells), noun, len(upscaled.hard)
    )
    for fate in (_INCOMPLETE, _OUTSIDE, _AT_ODDS):
        if counts[fate]:
            # That thin beds lose to thick ones is what upscaling is for.
            level = logging.INFO if fate == _AT_ODDS and wells.ends is not None else logging.WARNING
            log.log(level, "%s: %d of %d %s %s", wells.source, counts[fate], len(wells), noun, FATES[fate][1])
    if wanted is not None and (hidden := np.sum(~np.broadcast_to(wanted, grid.shape)[tuple(upscaled.hard.cells.T)])):
        log.warning("%s: %d of their cells are under the mask, and only shape their surroundings", wells.source, hidden)
    return upscaled.hard


def upscale_wells(wells: Wells, grid: Grid, variable: Variable) -> UpscaledWells:
    """A cell takes the facies that fills most of it, or the mean by length; a tie goes to the one listed first."""
    if grid.shape[0] > 1 and wells.z is None:
        raise InputError(f"{wells.source} has no elevations, and the grid is 3D. Add a field z, or use 3D points.")
    if grid.shape[0] > 1 and wells.doubt:
        raise InputError(wells.doubt)
    (numbers, uncertain, *_), wells = readings.read(wells, variable), in_grid_unit(wells, grid)
    starts = np.column_stack([wells.x, wells.y, np.zeros(len(wells)) if wells.z is None else wells.z])
    used_axes = 3 if grid.shape[0] > 1 or wells.ends is not None else 2
    whole = (np.isfinite(numbers) | uncertain) & np.isfinite(starts[:, :used_axes]).all(axis=1)
    if grid.shape[0] > 1 and grid.surfaces is None and not np.all(wells.below_top):
        whole &= np.logical_not(wells.below_top)  # a flat top is no stand-in for one collar among known ones
    if wells.ends is None:
        rows, positions, lengths = np.arange(len(wells)), positions_in(starts, wells, grid), np.ones(len(wells))
    else:
        whole &= np.isfinite(wells.ends).all(axis=1)
        rows, positions, lengths = _cut_at_cell_faces(
            positions_in(starts, wells, grid), positions_in(wells.ends, wells, grid), grid
        )
        with np.errstate(invalid="ignore", over="ignore"):
            lengths = lengths * np.maximum(np.linalg.norm(wells.ends - starts, axis=1), 1e-9)[rows]
    cells, inside = grid.cells_at(positions, np.broadcast_to(wells.below_top, len(wells))[rows])
    kept = inside & whole[rows]
    if not kept.any():
        raise InputError(
            f"{wells.source}: no well can be used. {np.sum(~whole)} lack a value or a position and "
            f"{np.sum(whole)} lie outside the grid. Check the value field, the CRS and the elevations."
            + " For depths below sea level, give --intervals below-sea."
            * (grid.shape[0] > 1 and grid.top_elevation < 0)
        )
    is_uncertain, kept = kept & uncertain[rows], kept & ~uncertain[rows]
    aside = rows[is_uncertain], cells[is_uncertain], lengths[is_uncertain]
    rows, cells, positions, lengths = rows[kept], cells[kept], positions[kept], lengths[kept]
    values = variable.encode(numbers[rows], wells.source)
    flat, group = np.unique(np.ravel_multi_index(tuple(cells.T), grid.shape), return_inverse=True)
    if variable.legend:
        votes = np.zeros((len(flat), len(variable.codes)))
        np.add.at(votes, (group, values), lengths)
        first = np.unique(group * votes.shape[1] + values, return_index=True)[1]
        votes[group[first], values[first]] *= 1 - 1e-7 * first / len(group)
        merged = votes.argmax(axis=1).astype(np.uint8)
    else:
        merged = (np.bincount(group, values * lengths) / np.bincount(group, lengths)).astype(np.float32)
    fates = np.where(whole, _OUTSIDE, _INCOMPLETE)
    fates[aside[0]] = _UNCERTAIN
    # A row is judged by the cell where it fares best.
    np.minimum.at(
        fates,
        rows,
        np.where(merged[group] != values, _AT_ODDS, np.where(np.bincount(group)[group] > 1, _SHARED, _USED)),
    )
    return UpscaledWells(
        HardData(np.column_stack(np.unravel_index(flat, grid.shape)), merged),
        fates,
        rows,
        cells,
        positions,
        lengths,
        values,
        aside,
    )


def _cut_at_cell_faces(starts: Array, ends: Array, grid: Grid) -> tuple[Array, Array, Array]:
    """For each piece of the segments: its row, its middle, and its fraction of the segment."""
    sound = np.flatnonzero((np.abs([starts, ends]) < 1e15).all(axis=(0, 2)))
    owners, cuts = [sound, sound], [np.zeros(len(sound)), np.ones(len(sound))]
    for start, end, length in zip(starts[sound].T, ends[sound].T, grid.shape, strict=True):
        low, high = np.ceil(np.sort([start, end], axis=0).clip(-1, length + 1)).astype(np.int64)
        which = np.arange(len(sound)).repeat(high - low)
        faces = np.arange(len(which)) + (high - np.cumsum(high - low))[which]
        owners.append(sound[which])
        cuts.append((faces - start[which]) / (end - start)[which])
    rows, along = np.concatenate(owners), np.concatenate(cuts).clip(0, 1).round(12)
    order = np.lexsort([along, rows])
    rows, along = rows[order], along[order]
    first = np.flatnonzero((np.diff(rows) == 0) & (np.diff(along) > 0))
    rows, middles = rows[first], (along[first] + along[first + 1]) / 2
    return rows, starts[rows] + middles[:, None] * (ends[rows] - starts[rows]), along[first + 1] - along[first]


def add_known(wells: HardData, source: Any, known_field: str | None, grid: Grid, variable: Variable) -> HardData:
    """The cells of a partly known raster, and the wells on top."""
    if source is None:
        return wells
    if is_drawing(source):
        raster = drawn_known(source, known_field, grid, variable)
    else:
        raster = as_raster(source, "known cells")
        refuse_field(known_field, raster.source, "--known-field")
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
