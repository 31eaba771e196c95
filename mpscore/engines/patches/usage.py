"""How often each part of the stack has been used. A cost on it spreads patches over the whole image."""

from typing import NamedTuple

import numpy as np

from mpscore.engines.patches.image_stack import PatternDatabase, Place
from mpscore.model.problem import Array
from mpscore.native.compiling import inline


class Usage(NamedTuple):
    counts: Array  # per block
    block_of: Array  # (axis, coordinate): a place's block is the sum over the axes
    cost: float  # of each earlier use


def start_usage(
    database: PatternDatabase, block: Array, grid_cells: int, cost: float, rng: np.random.Generator
) -> Usage:
    """`block` is a patch's fraction of the grid, in cells. The blocks shift from one realization to the next."""
    blocks = np.array(database.group.shape) // block + 2
    block_of = (np.arange(database.address.shape[1]) + rng.integers(block)[:, None]) // block[:, None]
    fair_use = max(1.0, grid_cells / database.usable_count)
    strides = np.array([[blocks[1] * blocks[2]], [blocks[2]], [1]])
    return Usage(np.zeros(blocks.prod(), np.int32), block_of * strides, cost / fair_use)


@inline
def block_at(usage: Usage, place: Place) -> np.uint64:
    of = usage.block_of
    return np.uint64(of[0, np.uint64(place[0])] + of[1, np.uint64(place[1])] + of[2, np.uint64(place[2])])
