"""Dealing wells into the folds of a cross-validation."""

import logging

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.wells import Wells
from mpscore.workflows.problem_setup.hard_data import Survey

log = logging.getLogger(__name__)

_BLOCK_SIDES = 2.5  # over a cell's usual distance to a well; a hidden well is then about as far from those left
_CLUSTERED = 1.5  # that distance over a well's to its neighbour, which is 1 for scattered wells
_SAMPLED_CELLS = 2000


def deal(
    wells: Wells, survey: Survey, grid: Grid, folds: int, blocks: bool, block_size: float | None, seed: int
) -> tuple[Array, str]:
    """A fold for each row of the wells, or -1; and how they were dealt, in words.

    A well stays whole, and so do wells that share a column of cells. With blocks, so do all that begin in one.
    """
    if not len(survey.rows):
        raise InputError(
            f"{wells.source} has only doubtful wells, and none to hold a forecast against. Add certain ones."
        )
    group_of = _whole_wells(wells, survey)
    groups, first = np.unique(group_of[survey.rows], return_index=True)
    if len(groups) < folds:
        raise InputError(
            f"{wells.source} has {len(groups)} separate wells in the grid, too few for {folds} folds. Lower --folds."
        )
    rng = np.random.default_rng(seed)
    places = np.column_stack(grid.to_map(*(survey.cells[first, 1:] + 0.5).T))
    from_cells, from_wells = _usual_distances(places, grid, rng)
    hands, dealing = np.arange(len(groups)), f"{len(groups)} wells were dealt into {folds} folds"
    if blocks or block_size:
        side = block_size or _BLOCK_SIDES * from_cells
        while (hands := _squares(places, side)).max() + 1 < folds:
            if block_size:
                raise InputError(
                    f"{wells.source}: blocks of {side:g} put the wells in {hands.max() + 1}, too few for {folds} "
                    "folds. Lower --block-size or --folds."
                )
            side *= 0.8
        dealing += f", in {hands.max() + 1} blocks with sides of {side:.4g} map units"
    elif from_cells > _CLUSTERED * from_wells:
        log.warning(
            "%s: the wells are clustered and foretell each other, so skill between the clusters is lower than this "
            "shows. Deal them in blocks to see that",
            wells.source,
        )
    log.info(dealing)
    sizes, fold_of_hand, filled = np.bincount(hands), np.zeros(hands.max() + 1, np.int64), np.zeros(folds)
    for hand in rng.permutation(len(sizes)):
        fold_of_hand[hand] = filled.argmin()
        filled[fold_of_hand[hand]] += sizes[hand]
    fold_of_group = np.full(group_of.max() + 1, -1)
    fold_of_group[groups] = fold_of_hand[hands]
    return fold_of_group[group_of], dealing


def _whole_wells(wells: Wells, survey: Survey) -> Array:
    """Per row, a number that it shares with the rows of its well, and of all wells that share a column with that."""
    from scipy.sparse import coo_matrix  # in scipy 1.11, csgraph cannot read the indices of a coo_array
    from scipy.sparse.csgraph import connected_components

    _, well_of = np.unique(wells.names, return_inverse=True)
    columns = well_of.max() + 1 + np.unique(survey.cells[:, 1:], axis=0, return_inverse=True)[1].ravel()
    links = coo_matrix((np.ones(len(columns)), (well_of[survey.rows], columns)), (columns.max() + 1,) * 2)
    return connected_components(links, directed=False)[1][well_of]


def _usual_distances(places: Array, grid: Grid, rng: np.random.Generator) -> tuple[float, float]:
    """The median distance to the nearest well: from a cell, and from another well."""
    from scipy.spatial import KDTree

    tree = KDTree(places)
    cells = np.column_stack(grid.to_map(*(rng.random((_SAMPLED_CELLS, 2)) * grid.shape[1:]).T))
    return float(np.median(tree.query(cells)[0])), float(np.median(tree.query(places, [2])[0]))


def _squares(places: Array, side: float) -> Array:
    return np.unique((places - places.min(axis=0)) // side, axis=0, return_inverse=True)[1].ravel()
