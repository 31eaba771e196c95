"""Wells that a coarse patch is held against at their true offsets.

Coarse patterns are blurred. A well that is moved to a node and compared with them asks for the middle of a thick body,
so all realizations would explain it alike. Here it asks only for the value of its own cell in the sharp image.
"""

import math
from typing import NamedTuple

import numpy as np

from mpscore.engines.patches.image_stack import ImageStack
from mpscore.images.encoding import SPAN, Encoder
from mpscore.model.problem import Array, HardData, Shape
from mpscore.native.compiling import inline

# A near miss costs less, since finer scales can mend it: this fraction at one cell, and all of it at so many.
_NEAREST_MISS, _FARTHEST_MISS = 0.3, 5


class SharpWells(NamedTuple):
    """Sorted by their nearest node."""

    first: Array  # per node, flat; empty without wells
    cells: Array  # as flat offsets in the stack
    planes: Array  # where in `misfits` the plane of each begins
    targets: Array
    weights: Array
    misfits: Array  # flat bytes over the stack: a plane of distances to each facies, or the one of features


def misfit_planes(stack: ImageStack, hard: HardData, facies_count: int) -> Array:
    if not len(hard):
        return np.zeros(0, np.uint8)
    if not facies_count:
        return stack.features[..., 0].ravel()
    planes = np.zeros((facies_count, *stack.values.shape), np.uint8)
    costs = np.round(SPAN * np.sqrt(np.linspace(_NEAREST_MISS, 1, _FARTHEST_MISS)))
    for facies in np.unique(hard.values):
        reached = stack.values == facies
        for cost in costs:
            planes[facies][~reached] = cost
            grown = reached.copy()
            for axis in (1, 2):
                lines, wider = np.moveaxis(reached, axis, 0), np.moveaxis(grown, axis, 0)
                wider[1:] |= lines[:-1]
                wider[:-1] |= lines[1:]
            reached = grown
    return planes.ravel()


def sharp_wells(
    wells: HardData, weights: Array, nodes: Array, shape: Shape, stack: ImageStack, encoder: Encoder, misfits: Array
) -> SharpWells:
    """`nodes` holds each well's flat index among the nodes, which have this shape."""
    order = np.argsort(nodes, kind="stable")
    _, rows, cols = stack.valid.shape
    values = wells.values[order]
    return SharpWells(
        np.searchsorted(nodes[order], np.arange(math.prod(shape) + 1 if len(wells) else 0)).astype(np.int32),
        wells.cells[order].astype(np.int64) @ np.array([rows * cols, cols, 1], np.int64),
        values.astype(np.int64) * stack.valid.size if encoder.facies_count else np.zeros(len(values), np.int64),
        np.zeros(len(values), np.int64) if encoder.facies_count else encoder(values)[:, 0].astype(np.int64),
        weights[order].astype(np.int64),
        misfits,
    )


@inline
def list_wells(wells: SharpWells, first_node: int, end_node: int, centre: int, found: Array, count: int) -> int:
    """Adds rows of (offset in `misfits` from a place, target, weight) for a run of nodes."""
    for well in range(wells.first[first_node], wells.first[end_node]):
        found[count, 0] = wells.planes[well] + wells.cells[well] - centre
        found[count, 1], found[count, 2] = wells.targets[well], wells.weights[well]
        count += 1
    return count


@inline
def wells_cost(misfits: Array, found: Array, place: int, bound: float) -> int:
    """For the rows that `list_wells` found, at a flat place of the stack. It stops once it is above the bound."""
    cost = 0
    for well in range(len(found)):
        gap = np.int64(misfits[np.uint64(place + found[well, 0])]) - found[well, 1]
        cost += found[well, 2] * gap * gap
        if cost > bound:
            break
    return cost
