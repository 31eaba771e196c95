"""The realization as the weighted mean of the patches that cover it."""

from typing import NamedTuple

import numpy as np

from mpscore.engines.patches.image_stack import PatternDatabase, Place, start_of
from mpscore.engines.patches.node_data import value_at
from mpscore.engines.patches.usage import block_at
from mpscore.engines.patches.wells import SharpWells, list_wells
from mpscore.methods.gosim.patchmatch import Matches, Query, SearchRules, improve
from mpscore.model.problem import Array
from mpscore.native.compiling import inline, kernel
from mpscore.native.patch_distance import CHUNK
from mpscore.native.voting import add_votes, read_votes


class FlatVotes(NamedTuple):
    """A `VoteGrid` as the kernels see it: flat arrays over `(layer, row, col, channel)`, turned as the patches are.

    Each has a margin at both ends, since whole chunks are read and written.
    """

    votes: tuple[Array, Array]  # int32 sums of the weighted features, and of the weights
    data: tuple[Array, Array]  # what is added to the mean vote, or takes its place; and in that case its weight
    nodes: Array  # along each axis
    margin: int
    own_fraction: float


class SearchInput(NamedTuple):
    """What stays the same throughout a scale."""

    database: PatternDatabase
    search: SearchRules
    window: Array  # int32 per byte of a pattern's chunks: the weight of its vote
    wells: SharpWells


class SearchScratch(NamedTuple):
    query: Array  # as `patch_distance` takes it
    found: Array  # rows for `list_wells`
    stream: Array  # of random numbers


@inline
def _span(matches: Matches, database: PatternDatabase, nodes: Array, at: Place, axis: int) -> tuple[int, int, int]:
    """The patch's first node, and the part of the patch that lies in the grid."""
    corner = at[axis] * matches.step[axis] - database.size[axis] // 2
    return corner, max(0, -corner), min(database.size[axis], nodes[axis] - corner)


@inline
def _first_value(database: PatternDatabase, flat_votes: FlatVotes, layer: int, row: int, col: int) -> int:
    return flat_votes.margin + ((layer * flat_votes.nodes[1] + row) * flat_votes.nodes[2] + col) * database.channels


@inline
def _vote(
    matches: Matches, database: PatternDatabase, flat_votes: FlatVotes, window: Array, at: Place, sign: int
) -> None:
    """Adds the patch's pattern to the votes, or with a sign of -1 takes it back: the sums of equation 12."""
    place = matches.places[at[0], at[1], at[2]]
    matches.usage.counts[block_at(matches.usage, place)] += sign
    start = start_of(database, place)
    top, first_layer, layers = _span(matches, database, flat_votes.nodes, at, 0)
    north, first_row, rows = _span(matches, database, flat_votes.nodes, at, 1)
    west, first_col, cols = _span(matches, database, flat_votes.nodes, at, 2)
    per_row = len(database.chunks) // (database.size[0] * database.size[1])
    for part in range(per_row):
        lanes = (first_col * database.channels - part * CHUNK, cols * database.channels - part * CHUNK)
        for layer in range(first_layer, layers):
            for row in range(first_row, rows):
                chunk = (layer * database.size[1] + row) * per_row + part
                value = _first_value(database, flat_votes, top + layer, north + row, west) + part * CHUNK
                source = start + database.chunks[np.uint64(chunk)]
                add_votes(flat_votes.votes, database.features, window, (value, source, chunk * CHUNK), sign, lanes)


@inline
def _gather(matches: Matches, database: PatternDatabase, flat_votes: FlatVotes, at: Place, query: Array) -> None:
    """Fills the query with what the votes and the data ask of the patch."""
    top, first_layer, layers = _span(matches, database, flat_votes.nodes, at, 0)
    north, first_row, rows = _span(matches, database, flat_votes.nodes, at, 1)
    west, first_col, cols = _span(matches, database, flat_votes.nodes, at, 2)
    per_row = len(database.chunks) // (database.size[0] * database.size[1])
    if (layers - first_layer) * (rows - first_row) * per_row < len(query):  # rows outside the grid have no weight
        for chunk in range(len(query)):
            for lane in range(CHUNK):
                query[chunk, 1, lane] = 0
    for part in range(per_row):
        lanes = (first_col * database.channels - part * CHUNK, cols * database.channels - part * CHUNK)
        for layer in range(first_layer, layers):
            for row in range(first_row, rows):
                chunk = (layer * database.size[1] + row) * per_row + part
                value = _first_value(database, flat_votes, top + layer, north + row, west) + part * CHUNK
                read_votes(flat_votes.votes, flat_votes.data, (value, chunk), flat_votes.own_fraction, query, lanes)


@inline
def _gather_wells(
    matches: Matches, database: PatternDatabase, nodes: Array, wells: SharpWells, at: Place, found: Array
) -> int:
    top, first_layer, layers = _span(matches, database, nodes, at, 0)
    north, first_row, rows = _span(matches, database, nodes, at, 1)
    west, first_col, cols = _span(matches, database, nodes, at, 2)
    centre = count = 0
    for axis in range(3):
        centre = centre * database.group.shape[axis] + at[axis] * matches.step[axis] * database.scale[axis]
    for layer in range(top + first_layer, top + layers):
        for row in range(north + first_row, north + rows):
            line = (layer * nodes[1] + row) * nodes[2] + west
            count = list_wells(wells, line + first_col, line + cols, centre, found, count)
    return count


@kernel
def sweep(
    matches: Matches,
    given: SearchInput,
    flat_votes: FlatVotes,
    order: Array,
    searching: bool,
    voting: int,
    scratch: SearchScratch,
) -> None:
    """Searching alone is the paper's E-step, and voting alone its M-step.

    Together they go patch by patch: each takes back its vote, is matched to what the others say,
    and votes again. A patch that is matched to its own vote hardly ever moves.
    `voting` is 1, 0, or -1 to take votes back. `order` lists patches by their flat index.
    """
    (database, search, window, wells), (query, found, stream) = given, scratch
    _, rows, cols = matches.costs.shape
    for patch in order:
        at = (patch // (rows * cols), patch // cols % rows, patch % cols)
        if searching:
            if voting and matches.places[at[0], at[1], at[2], 0] >= 0:
                _vote(matches, database, flat_votes, window, at, -1)
            _gather(matches, database, flat_votes, at, query)
            count = _gather_wells(matches, database, flat_votes.nodes, wells, at, found) if len(wells.first) else 0
            improve(matches, database, search, at, Query(query, found[:count], wells.misfits), stream)
        if voting:
            _vote(matches, database, flat_votes, window, at, voting)


@kernel
def tally_nodes(
    places: Array, step: Array, spacing: Array, nodes: Array, groups: Array, features: Array, sums: Array
) -> None:
    """Adds each node to its group's row of `sums`: the features that its nearest patch puts there, and last 1.

    `places` is as in `Matches`, `groups` is over the nodes, and `features` is the stack's `(layer, row, col, channel)`.
    """
    channels = sums.shape[1] - 1
    for at in np.ndindex(places.shape[:3]):
        place = places[at[0], at[1], at[2]]
        top, north, west = at[0] * step[0], at[1] * step[1], at[2] * step[2]
        for layer in range(max(top - step[0] // 2, 0), min(top + (step[0] + 1) // 2, nodes[0]) if place[0] >= 0 else 0):
            for row in range(max(north - step[1] // 2, 0), min(north + (step[1] + 1) // 2, nodes[1])):
                line = features[place[0] + (layer - top) * spacing[0], place[1] + (row - north) * spacing[1]]
                col, last = max(west - step[2] // 2, 0), min(west + (step[2] + 1) // 2, nodes[2])
                while col < last:  # by runs of one group, which are summed in registers
                    group, end = value_at(groups, layer, row, col), col + 1 if groups.shape[2] > 1 else last
                    while end < last and value_at(groups, layer, row, end) == group:
                        end += 1
                    sums[group, channels] += end - col
                    for channel in range(channels):
                        total = 0
                        for one in range(col - west, end - west):
                            total += line[np.uint64(place[2] + one * spacing[2]), np.uint64(channel)]
                        sums[group, channel] += total
                    col = end


@kernel
def choose_sources(
    matches: Matches,
    database: PatternDatabase,
    window: Array,
    trust: Array,
    valid: Array,
    changed: Array,
    claims: Array,
    sources: Array,
) -> None:
    """Fills `sources`, over the grid, with the flat cell of the stack that the most trusted patch puts there.

    `window` is per node of a pattern, `trust` per patch, and `valid` per cell of the stack. `claims` is zeros over the
    grid; or if `changed` marks any patches, as the last call left it.
    """
    nodes = sources.shape
    _, stack_rows, stack_cols = database.group.shape
    for at in np.ndindex(changed.shape):
        if changed[at]:
            top, first_layer, layers = _span(matches, database, nodes, at, 0)
            north, first_row, rows = _span(matches, database, nodes, at, 1)
            west, first_col, cols = _span(matches, database, nodes, at, 2)
            for layer, row, col in np.ndindex(layers - first_layer, rows - first_row, cols - first_col):
                claims[top + first_layer + layer, north + first_row + row, west + first_col + col] = 0
    for at in np.ndindex(matches.costs.shape):
        if changed.size and not _overlaps_any(matches, database, changed, at):
            continue
        place = matches.places[at[0], at[1], at[2]]
        top, first_layer, layers = _span(matches, database, nodes, at, 0)
        north, first_row, rows = _span(matches, database, nodes, at, 1)
        west, first_col, cols = _span(matches, database, nodes, at, 2)
        for layer in range(first_layer, layers):
            for row in range(first_row, rows):
                line = (place[0] - database.size[0] // 2 + layer) * stack_rows + place[1] - database.size[1] // 2 + row
                for col in range(first_col, cols):
                    cell, claim = (top + layer, north + row, west + col), trust[at] * window[layer, row, col]
                    source = line * stack_cols + place[2] - database.size[2] // 2 + col
                    if not valid[source]:  # filled in from the nearest data, so a last resort
                        claim *= 1e-6
                    if claim > claims[cell]:
                        claims[cell], sources[cell] = claim, source


@inline
def _overlaps_any(matches: Matches, database: PatternDatabase, marked: Array, at: Place) -> bool:
    size, step = database.size, matches.step
    deep, high, wide = (size[0] - 1) // step[0], (size[1] - 1) // step[1], (size[2] - 1) // step[2]
    for layer in range(max(at[0] - deep, 0), min(at[0] + deep + 1, marked.shape[0])):
        for row in range(max(at[1] - high, 0), min(at[1] + high + 1, marked.shape[1])):
            for col in range(max(at[2] - wide, 0), min(at[2] + wide + 1, marked.shape[2])):
                if marked[layer, row, col]:
                    return True
    return False
