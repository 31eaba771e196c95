"""Which wells a cross-validation leaves out together."""

import logging

import numpy as np

from mpscore.analysis.folds import split_folds
from mpscore.library.problem_setup.hard_data import UpscaledWells
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_BLOCK_SIDES = 2.5  # over a cell's usual distance to a well; a hidden well is then about as far from those left
_CLUSTERED = 1.5  # that distance over a well's to its neighbour, which is 1 for scattered wells
_SAMPLED_CELLS = 2000


def assign_folds(
    wells: Wells, upscaled: UpscaledWells, grid: Grid, folds: int, blocks: bool, block_size: float | None, seed: int
) -> tuple[Array, str]:
    """A fold for each row of the wells, or -1; and how they were split, in words.

    A well stays whole, and so do wells that share a column of cells. With blocks, so do all that begin in one.
    """
    if not len(upscaled.rows):
        raise InputError(
            f"{wells.source} has only uncertain wells, and none to hold a forecast against. Add certain ones."
        )
    group_of = _whole_wells(wells, upscaled)
    groups, first = np.unique(group_of[upscaled.rows], return_index=True)
    if len(groups) < folds:
        raise InputError(
            f"{wells.source} has {len(groups)} separate wells in the grid, too few for {folds} folds. Lower --folds."
        )
    rng = np.random.default_rng(seed)
    places = np.column_stack(grid.to_map(*(upscaled.cells[first, 1:] + 0.5).T))
    from_cells, from_wells = _usual_distances(places, grid, rng)
    units, description = np.arange(len(groups)), f"{len(groups)} wells were split into {folds} folds"
    if blocks or block_size:
        side = block_size or _BLOCK_SIDES * from_cells
        while (units := _squares(places, side)).max() + 1 < folds:
            if block_size:
                raise InputError(
                    f"{wells.source}: blocks of {side:g} put the wells in {units.max() + 1}, too few for {folds} "
                    "folds. Lower --block-size or --folds."
                )
            side *= 0.8
        description += f", in {units.max() + 1} blocks with sides of {side:.4g} map units"
    elif from_cells > _CLUSTERED * from_wells:
        log.warning(
            "%s: the wells are clustered and predict each other, so skill between the clusters is lower than this "
            "shows. Split them in blocks to see that",
            wells.source,
        )
    log.info(description)
    fold_of_group = np.full(group_of.max() + 1, -1)
    fold_of_group[groups] = split_folds(units, folds, seed)
    return fold_of_group[group_of], description


def _whole_wells(wells: Wells, upscaled: UpscaledWells) -> Array:
    """Per row, a number that it shares with the rows of its well, and of all wells that share a column with that."""
    from scipy.sparse import coo_matrix  # in scipy 1.11, csgraph cannot read the indices of a coo_array
    from scipy.sparse.csgraph import connected_components

    _, well_of = np.unique(wells.names, return_inverse=True)
    columns = well_of.max() + 1 + np.unique(upscaled.cells[:, 1:], axis=0, return_inverse=True)[1].ravel()
    links = coo_matrix((np.ones(len(columns)), (well_of[upscaled.rows], columns)), (columns.max() + 1,) * 2)
    return connected_components(links, directed=False)[1][well_of]


def _usual_distances(places: Array, grid: Grid, rng: np.random.Generator) -> tuple[float, float]:
    """The median distance to the nearest well: from a cell, and from another well."""
    from scipy.spatial import KDTree

    tree = KDTree(places)
    cells = np.column_stack(grid.to_map(*(rng.random((_SAMPLED_CELLS, 2)) * grid.shape[1:]).T))
    return float(np.median(tree.query(cells)[0])), float(np.median(tree.query(places, [2])[0]))


def _squares(places: Array, side: float) -> Array:
    return np.unique((places - places.min(axis=0)) // side, axis=0, return_inverse=True)[1].ravel()
