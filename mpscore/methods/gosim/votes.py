"""The realization as the weighted mean of the patches that cover it."""

from typing import NamedTuple

import numpy as np

from mpscore.engines.patches.image_stack import PatternDatabase, Place, start_of
from mpscore.engines.patches.usage import block_at
from mpscore.engines.patches.wells import SharpWells, list_wells
from mpscore.methods.gosim.patchmatch import Matches, Query, SearchRules, SearchScratch, improve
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


class Route(NamedTuple):
    """The patches that a sweep visits, in raster order."""

    corner: int  # a bit for each axis that is run backwards
    first: int  # of the rows of patches, counted through all layers in that order
    end: int
    only: Array  # marks the patches; empty for all


class _Covered(NamedTuple):
    """The part of a patch that lies in the grid."""

    layers: tuple[int, int]  # of the patch: the first, and the end
    rows: tuple[int, int]
    values: tuple[int, int]  # likewise along a row, over columns and channels
    corner: int  # of the whole patch, in the flat votes
    strides: tuple[int, int]  # of a layer and a row there
    chunks: tuple[int, int]  # in a layer and a row of the patch


@inline
def patch_span(matches: Matches, database: PatternDatabase, nodes: Array, at: Place, axis: int) -> tuple[int, int, int]:
    """The patch's first node, and the part of the patch that lies in the grid."""
    corner = at[axis] * matches.step[axis] - database.size[axis] // 2
    return corner, max(0, -corner), min(database.size[axis], nodes[axis] - corner)


@inline
def _covered(matches: Matches, database: PatternDatabase, flat_votes: FlatVotes, at: Place) -> _Covered:
    top, first_layer, layers = patch_span(matches, database, flat_votes.nodes, at, 0)
    north, first_row, rows = patch_span(matches, database, flat_votes.nodes, at, 1)
    west, first_col, cols = patch_span(matches, database, flat_votes.nodes, at, 2)
    channels, per_row = database.channels, (database.size[2] * database.channels + CHUNK - 1) // CHUNK
    strides = (flat_votes.nodes[1] * flat_votes.nodes[2] * channels, flat_votes.nodes[2] * channels)
    corner = flat_votes.margin + top * strides[0] + north * strides[1] + west * channels
    values, chunks = (first_col * channels, cols * channels), (database.size[1] * per_row, per_row)
    return _Covered((first_layer, layers), (first_row, rows), values, corner, strides, chunks)


@inline
def _vote(
    given: SearchInput, flat_votes: FlatVotes, covered: _Covered, starts: tuple[int, int], times: tuple[int, int]
) -> None:
    """Adds one pattern to the votes and takes another back, each once or not at all: the sums of equation 12."""
    database = given.database
    for part in range(covered.chunks[1]):
        lanes = (covered.values[0] - part * CHUNK, covered.values[1] - part * CHUNK)
        for layer in range(*covered.layers):
            for row in range(*covered.rows):
                chunk = layer * covered.chunks[0] + row * covered.chunks[1] + part
                value = covered.corner + layer * covered.strides[0] + row * covered.strides[1] + part * CHUNK
                offset = database.chunks[np.uint64(chunk)]
                where = (value, chunk * CHUNK, starts[0] + offset, starts[1] + offset)
                add_votes(flat_votes.votes, database.features, given.window, where, times, lanes)


@inline
def _gather(
    given: SearchInput, flat_votes: FlatVotes, covered: _Covered, start: int, has_voted: bool, query: Array
) -> None:
    """Fills the query with what the others' votes and the data ask of the patch, whose pattern begins at `start`."""
    database, own = given.database, (given.database.features, given.window, has_voted)
    rows = (covered.layers[1] - covered.layers[0]) * (covered.rows[1] - covered.rows[0])
    if rows * covered.chunks[1] < len(query):  # rows outside the grid have no weight
        for chunk in range(len(query)):
            for lane in range(CHUNK):
                query[chunk, 1, lane] = 0
    for part in range(covered.chunks[1]):
        lanes = (covered.values[0] - part * CHUNK, covered.values[1] - part * CHUNK)
        for layer in range(*covered.layers):
            for row in range(*covered.rows):
                chunk = layer * covered.chunks[0] + row * covered.chunks[1] + part
                value = covered.corner + layer * covered.strides[0] + row * covered.strides[1] + part * CHUNK
                where = (value, chunk, start + database.chunks[np.uint64(chunk)])
                read_votes(flat_votes.votes, flat_votes.data, own, where, flat_votes.own_fraction, query, lanes)


@inline
def _gather_wells(
    matches: Matches, database: PatternDatabase, nodes: Array, wells: SharpWells, at: Place, found: Array
) -> int:
    top, first_layer, layers = patch_span(matches, database, nodes, at, 0)
    north, first_row, rows = patch_span(matches, database, nodes, at, 1)
    west, first_col, cols = patch_span(matches, database, nodes, at, 2)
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
    route: Route,
    searching: bool,
    voting: int,
    scratch: SearchScratch,
) -> None:
    """Searching alone is the paper's E-step, and voting alone its M-step.

    Together they go patch by patch: each is matched to what the others say, and changes its vote.
    A patch that is matched to its own vote hardly ever moves. `voting` is 1, 0, or -1 to take votes back.
    """
    layers, rows, cols = matches.costs.shape
    for line in range(route.first, min(route.end, layers * rows)):
        layer = layers - 1 - line // rows if route.corner & 1 else line // rows
        row = rows - 1 - line % rows if route.corner & 2 else line % rows
        for along in range(cols):
            at = (layer, row, cols - 1 - along if route.corner & 4 else along)
            if (not route.only.size or route.only[at]) and (searching or matches.places[at][0] >= 0):
                _visit(matches, given, flat_votes, at, searching, voting, scratch)


@inline
def _visit(
    matches: Matches,
    given: SearchInput,
    flat_votes: FlatVotes,
    at: Place,
    searching: bool,
    voting: int,
    scratch: SearchScratch,
) -> None:
    (database, search, _, wells), query, found, usage = given, scratch.query, scratch.found, matches.usage
    covered, own = _covered(matches, database, flat_votes, at), matches.places[at]
    has_voted = own[0] >= 0 and (voting > 0 if searching else voting < 0)
    old = start_of(database, own) if has_voted else 0
    if has_voted:
        usage.counts[block_at(usage, own)] -= 1
    if searching:
        _gather(given, flat_votes, covered, old, has_voted, query)
        count = _gather_wells(matches, database, flat_votes.nodes, wells, at, found) if len(wells.first) else 0
        improve(matches, database, search, at, Query(query, found[:count], wells.misfits), scratch)
    if voting > 0:
        usage.counts[block_at(usage, own)] += 1
        new = start_of(database, own)
        if not has_voted:
            _vote(given, flat_votes, covered, (new, 0), (1, 0))
        elif new != old:
            _vote(given, flat_votes, covered, (new, old), (1, 1))
    elif has_voted:
        _vote(given, flat_votes, covered, (0, old), (0, 1))
