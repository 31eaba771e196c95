"""A tree of codewords over the distinct patterns, trained by Linde-Buzo-Gray (LBG)."""

import math
from typing import Any, NamedTuple

import numpy as np

from mpscore.images.encoding import simplex
from mpscore.methods.vqmps import tuning
from mpscore.model.problem import Array
from mpscore.native import lanes
from mpscore.native.alignment import aligned_zeros
from mpscore.native.compiling import inline, kernel
from mpscore.native.lanes import LANES

FAR = 0xFFFF  # the largest distance


class Branches(NamedTuple):
    """The children of some nodes, 32 to a block so that one pass measures them all."""

    first_block: Array  # node i has blocks first_block[i]:first_block[i + 1]
    first_child: Array  # and children first_child[i]:first_child[i + 1]
    costs: Array  # (block, template cell, facies or empty, lane) uint16 squared distances


def starts(sizes: Array) -> Array:
    return np.concatenate([[0], np.cumsum(sizes)])


def grow_tree(
    patterns: Array, roots: Array, weights: Array, facies_count: int, search: str, size: int, iterations: int
) -> tuple[list[Branches], Array]:
    """The levels of one tree per root, each with about `size` leaves, and each pattern's leaf.

    All nodes of a level are split at once. A wide tree gives a node children in proportion to
    its patterns, so that the leaves come out alike in size.
    """
    rng = np.random.default_rng(0)
    branching = {"wide": LANES, "binary": 2, "full": max(size, 2)}[search]
    height = max(1, math.ceil(math.log(size, branching) - (tuning.SPARE_HEIGHT if search == "wide" else 1e-9)))
    nodes = roots
    levels: list[Branches] = []
    shuffled = rng.permutation(len(patterns)).astype(np.int64)
    for remaining in range(height, 0, -1):
        members = np.bincount(nodes)
        if search == "wide" and remaining == 1:
            children = np.round(members * size * (roots.max() + 1) / len(patterns)).astype(np.int64)
        else:
            children = np.minimum(members, branching)
        children = np.maximum(children, 1)
        # In a shuffled order, a node's first few patterns are a random choice.
        chosen = np.zeros(children.sum(), np.int64)
        _choose_first(shuffled, nodes, starts(children), np.zeros(len(children), np.int64), chosen)
        sample = np.sort(shuffled[: tuning.SAMPLES_PER_CODEWORD * len(chosen) + tuning.MIN_SAMPLES])
        codewords = lbg(patterns[sample], nodes[sample], patterns[chosen], children, weights, facies_count, iterations)
        branches = tabulate(codewords, children, weights)
        nodes = assign(branches, patterns, nodes)
        branches, nodes = _drop_empty(branches, codewords, nodes, weights)
        levels.append(branches)
    return levels, nodes


def lbg(
    patterns: Array, nodes: Array, initial: Array, children: Array, weights: Array, facies_count: int, iterations: int
) -> Array:
    """Codewords `(codeword, template cell, simplex coordinate)`, from `initial` patterns.

    Node `i` has `children[i]` of them, which share the patterns that `nodes` gives to it.
    """
    corners = simplex(facies_count)
    points = np.vstack([corners, corners.mean(axis=0)]).astype(np.float32)  # no data lies in the middle
    codewords = points[initial]
    for _ in range(iterations):
        groups = assign(tabulate(codewords, children, weights), patterns, nodes)
        _move_to_centroids(patterns, groups, points, np.zeros((*initial.shape, len(points)), np.int32), codewords)
    return codewords


def tabulate(codewords: Array, children: Array, weights: Array) -> Branches:
    first_block, first_child = starts(-(-children // LANES)), starts(children)
    corners = simplex(codewords.shape[2] + 1).astype(np.float32)
    costs = aligned_zeros((first_block[-1], len(weights), len(corners) + 1, LANES), np.uint16)
    _fill_costs(codewords, corners, weights, first_block, first_child, costs)
    return Branches(first_block, first_child, costs)


def assign(branches: Branches, patterns: Array, nodes: Array) -> Array:
    """For each pattern, the nearest child of its node."""
    nearest = np.empty(len(patterns), np.int64)
    _assign(branches, patterns, nodes, nearest)
    return nearest


def _drop_empty(branches: Branches, codewords: Array, nodes: Array, weights: Array) -> tuple[Branches, Array]:
    used = np.bincount(nodes, minlength=len(codewords)) > 0
    if used.all():
        return branches, nodes
    renumbered = starts(used)
    return tabulate(codewords[used], np.diff(renumbered[branches.first_child]), weights), renumbered[nodes]


@inline
def block_distances(costs: Array, block: int, event: Array, spare_lanes: int) -> Any:
    """From an event to 32 codewords. Its empty cells cost nothing, and spare lanes are `FAR`."""
    _, cells, states, _ = costs.shape
    total = lanes.zeros()
    for cell in range(cells):
        total = lanes.add_row(total, costs, ((block * cells + cell) * states + event[cell]) * LANES)
    return lanes.fill_last(total, spare_lanes)


@kernel
def _assign(branches: Branches, patterns: Array, nodes: Array, nearest: Array) -> None:
    """`patterns` is `(pattern, template cell)`; `nodes` and `nearest`, which it fills, are per pattern."""
    for pattern, node in enumerate(nodes):
        least, child = FAR, branches.first_child[node]
        for block in range(branches.first_block[node], branches.first_block[node + 1]):
            spare_lanes = child + LANES - branches.first_child[node + 1]
            distances = block_distances(branches.costs, block, patterns[pattern], spare_lanes)
            if lanes.smallest(distances) < least:
                least = lanes.smallest(distances)
                nearest[pattern] = child + lanes.lowest_bit(lanes.at_most(distances, least))
            child += LANES


@kernel
def _choose_first(order: Array, nodes: Array, first_child: Array, taken: Array, chosen: Array) -> None:
    """Fills `chosen`, per child, with the first patterns in `order` of each node. `taken` counts them per node."""
    for pattern in order:
        node = nodes[pattern]
        if first_child[node] + taken[node] < first_child[node + 1]:
            chosen[first_child[node] + taken[node]] = pattern
            taken[node] += 1


@kernel
def _move_to_centroids(patterns: Array, groups: Array, points: Array, tallies: Array, codewords: Array) -> None:
    """Equation 6. `groups` gives each pattern's codeword, and `points` each facies' simplex coordinates.

    `tallies` is `(codeword, template cell, facies)` zeros. Cells without data do not count.
    """
    for pattern, group in enumerate(groups):
        for cell in range(patterns.shape[1]):
            tallies[np.uint64(group), cell, patterns[pattern, cell]] += 1
    for group in range(len(codewords)):
        for cell in range(patterns.shape[1]):
            for axis in range(points.shape[1]):
                total, count = 0.0, 0
                for facies in range(len(points) - 1):
                    total += tallies[group, cell, facies] * points[facies, axis]
                    count += tallies[group, cell, facies]
                if count:
                    codewords[group, cell, axis] = total / count


@kernel
def _fill_costs(
    codewords: Array, corners: Array, weights: Array, first_block: Array, first_child: Array, costs: Array
) -> None:
    """Fills `costs`, as `Branches` holds them, with equation 7 times each template cell's weight."""
    for node in range(len(first_block) - 1):
        for rank in range(first_child[node + 1] - first_child[node]):
            block, lane, child = first_block[node] + rank // LANES, rank % LANES, first_child[node] + rank
            for cell in range(len(weights)):
                for facies in range(len(corners)):
                    square = np.float32(0)
                    for axis in range(corners.shape[1]):
                        square += (corners[facies, axis] - codewords[child, cell, axis]) ** 2
                    costs[block, cell, facies, lane] = weights[cell] * square + 0.5
