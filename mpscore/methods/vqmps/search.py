"""From an event to the counts of its centre, through the tree of codewords."""

from typing import Any, NamedTuple

import numpy as np

from mpscore.engines.sequential.database import PatternCounts
from mpscore.engines.sequential.sweep import count_centres
from mpscore.methods.vqmps import tuning
from mpscore.methods.vqmps.codebook import FAR, Branches, block_distances, starts
from mpscore.model.problem import Array
from mpscore.native import lanes
from mpscore.native.alignment import CACHE_LINE, aligned
from mpscore.native.compiling import implements, inline
from mpscore.native.lanes import LANES


class Codebook(NamedTuple):
    height: int
    branches: Branches  # of every level; leaves are numbered after the nodes that branch
    probes: int  # leaves whose patterns are compared; 0 takes the nearest leaf whole
    weights: Array  # per template cell
    softness: float  # the distance at which a pattern counts e times less
    first_block: Array  # per leaf, into the next two
    first_member: Array
    members: Array  # (block, template cell, lane)
    occurrences: Array  # (member, facies)


def pack(
    levels: list[Branches], leaves: Array, database: PatternCounts, weights: Array, probes: int
) -> tuple[Codebook, Array]:
    """The codebook, and scratch space for one search in it."""
    children = np.concatenate([np.diff(level.first_child) for level in levels])
    blocks = np.concatenate([np.diff(level.first_block) for level in levels])
    branches = Branches(
        starts(blocks),
        starts(children) + len(levels[0].first_child) - 1,
        aligned(np.concatenate([level.costs for level in levels])),
    )
    order, sizes = np.argsort(leaves.astype(np.min_scalar_type(leaves.max())), kind="stable"), np.bincount(leaves)
    first_block, first_member = starts(-(-sizes // LANES)), starts(sizes)
    members = np.zeros((first_block[-1] * LANES, len(weights)), np.uint8)
    slots = np.arange(len(order)) + np.repeat(first_block[:-1] * LANES - first_member[:-1], sizes)
    members[slots] = database.patterns[order]
    members = aligned(members.reshape(first_block[-1], LANES, len(weights)).transpose(0, 2, 1))
    softness = tuning.SOFTNESS * weights.sum() / max(len(weights), 1) + 1e-3
    book = Codebook(
        len(levels),
        branches,
        probes,
        weights,
        softness,
        first_block,
        first_member,
        members,
        database.occurrences[order],
    )
    max_blocks = max(probes, 1) * max(blocks.max(), np.diff(first_block).max())
    return book, np.empty((4, max(max_blocks, -(-len(weights) // LANES)) * LANES), np.int32)


@inline
def _descend(book: Codebook, root: int, event: Array, distances: Array, first_ids: Array, beam: Array) -> int:
    """Leaves the nearest leaves in `beam`, and returns their number."""
    tree = book.branches
    beam[0], width = root, 1
    for _ in range(book.height):
        blocks = 0
        for node in beam[:width]:
            child = tree.first_child[node]
            for block in range(tree.first_block[node], tree.first_block[node + 1]):
                spare_lanes = child + LANES - tree.first_child[node + 1]
                lanes.store(distances, blocks * LANES, block_distances(tree.costs, block, event, spare_lanes))
                first_ids[blocks] = child
                blocks, child = blocks + 1, child + LANES
        width = 0
        while width < max(book.probes, 1):
            least, block = _least(distances, blocks)
            if least == FAR:
                break
            lane = lanes.lowest_bit(lanes.at_most(_row(distances, block), least))
            distances[block * LANES + lane] = FAR
            beam[width] = first_ids[block] + lane
            width += 1
    for rank in range(width):
        beam[rank] -= len(tree.first_block) - 1
    return width


@inline
def _row(distances: Array, block: int) -> Any:
    return lanes.add_row(lanes.zeros(), distances, block * LANES)


@inline
def _least(distances: Array, blocks: int) -> tuple[int, int]:
    least, where = FAR, 0
    for block in range(blocks):
        value = lanes.smallest(_row(distances, block))
        if value < least:
            least, where = value, block
    return least, where


@inline
def _compare_members(
    book: Codebook, event: Array, leaves: Array, distances: Array, first_ids: Array, weights: Array
) -> int:
    """Weighted Hamming distances to the leaves' patterns; returns the number of blocks. `weights` is scratch space."""
    blocks, empty, length = 0, book.occurrences.shape[1], len(event) * LANES
    for leaf in leaves:
        for byte in range(book.first_block[leaf] * length, book.first_block[leaf + 1] * length, CACHE_LINE):
            lanes.prefetch(book.members, byte)
    for cell in range(len(event)):
        weights[cell] = book.weights[cell] * (event[cell] != empty)
    for leaf in leaves:
        member = book.first_member[leaf]
        for block in range(book.first_block[leaf], book.first_block[leaf + 1]):
            total = lanes.zeros()
            for cell in range(len(event)):
                total = lanes.add_unequal(
                    total, book.members, block * length + cell * LANES, event[cell], weights[cell]
                )
            lanes.store(distances, blocks * LANES, lanes.fill_last(total, member + LANES - book.first_member[leaf + 1]))
            first_ids[blocks] = member
            blocks, member = blocks + 1, member + LANES
    return blocks


@implements(count_centres, Codebook)
def _count_nearest(table: Codebook, source: int, event: Array, scratch: Array, counts: Array) -> None:
    """The rows of `scratch` hold distances in blocks of 32, each block's first id, the beam, and weights."""
    distances, first_ids, beam = scratch[0].view(np.uint16), scratch[1], scratch[2]
    width = _descend(table, source, event, distances, first_ids, beam)
    if table.probes == 0:
        for member in range(table.first_member[beam[0]], table.first_member[beam[0] + 1]):
            for facies in range(len(counts)):
                counts[facies] += table.occurrences[member, facies]
        return
    blocks = _compare_members(table, event, beam[:width], distances, first_ids, scratch[3].view(np.uint16))
    least = _least(distances, blocks)[0]
    counted, total = -1, 0.0
    for limit in (least, least + int(tuning.SOFT_REACH * table.softness)):
        if total >= tuning.ENOUGH:
            break
        for block in range(blocks):
            within = lanes.at_most(_row(distances, block), limit)
            while within:
                lane = lanes.lowest_bit(within)
                within &= within - 1
                distance = distances[block * LANES + lane]
                if distance > counted:
                    likeness = (
                        np.exp(np.float32((least - distance) / table.softness)) if distance > least else np.float32(1)
                    )
                    occurrences = table.occurrences[np.uint64(first_ids[block] + lane)]
                    for facies in range(len(counts)):
                        counts[facies] += likeness * occurrences[facies]
                        total += occurrences[facies]
        counted = limit
