"""The realization as the weighted mean of the patches that cover it."""

from typing import NamedTuple

import numpy as np

from mpscore.methods.gosim.patchmatch import Matches, Search, improve
from mpscore.model.problem import Array
from mpscore.patterns.kernel import inline, kernel
from mpscore.patterns.patches.atlas import Page, Place, start_of
from mpscore.patterns.patches.distance import BASE_WEIGHT, CHUNK, SECONDARY_WEIGHT
from mpscore.patterns.patches.guide import value_at
from mpscore.patterns.patches.usage import block_at


class Canvas(NamedTuple):
    """Arrays `(layer, row, col, ...)` over the nodes of one scale, with axes turned as the patches' are."""

    votes: Array  # int32 weighted sums per channel, and last the sum of weights
    hard_weight: Array  # these four are the guide's
    pull: Array
    secondary: Array
    group: Array
    shift: Array  # (group, channel) int16 that steers the mean


@inline
def _span(matches: Matches, page: Page, canvas: Canvas, at: Place, axis: int) -> tuple[int, int, int]:
    """The patch's first node, and the part of the patch that lies in the grid."""
    corner = at[axis] * matches.step[axis] - page.size[axis] // 2
    return corner, max(0, -corner), min(page.size[axis], canvas.votes.shape[axis] - corner)


@inline
def _vote(matches: Matches, page: Page, canvas: Canvas, window: Array, at: Place, sign: int) -> None:
    place = matches.places[at[0], at[1], at[2]]
    matches.usage.counts[block_at(matches.usage, place)] += sign
    start = start_of(page, place)
    top, first_layer, layers = _span(matches, page, canvas, at, 0)
    north, first_row, rows = _span(matches, page, canvas, at, 1)
    west, first_col, cols = _span(matches, page, canvas, at, 2)
    per_row, channels = len(page.chunks) // (page.size[0] * page.size[1]), canvas.pull.shape[3]
    for layer in range(first_layer, layers):
        for row in range(first_row, rows):
            source = start + page.chunks[(layer * page.size[1] + row) * per_row]
            votes, weights = canvas.votes[top + layer, north + row], window[layer, row]
            for col in range(first_col, cols):
                weight, node = sign * weights[np.uint64(col)], np.uint64(west + col)
                votes[node, np.uint64(channels)] += weight
                for channel in range(channels):
                    votes[node, np.uint64(channel)] += (
                        weight * page.features[np.uint64(source + col * page.channels + channel)]
                    )


@inline
def _gather(matches: Matches, page: Page, canvas: Canvas, at: Place, query: Array) -> None:
    top, first_layer, layers = _span(matches, page, canvas, at, 0)
    north, first_row, rows = _span(matches, page, canvas, at, 1)
    west, first_col, cols = _span(matches, page, canvas, at, 2)
    per_row, channels = len(page.chunks) // (page.size[0] * page.size[1]), canvas.pull.shape[3]
    for chunk in range(len(query)):
        for lane in range(CHUNK):
            query[chunk, 1, lane] = 0
    for layer in range(first_layer, layers):
        for row in range(first_row, rows):
            first_byte = (layer * page.size[1] + row) * per_row * CHUNK
            votes, pull = canvas.votes[top + layer, north + row], canvas.pull[top + layer, north + row]
            hard_weights = canvas.hard_weight[top + layer, north + row]
            for col in range(first_col, cols):
                node = np.uint64(west + col)
                total, weight, share = votes[node, np.uint64(channels)], np.int64(hard_weights[node]), np.float32(0)
                if weight == 0 and total > 0:
                    weight, share = np.int64(BASE_WEIGHT), np.float32(1) / np.float32(total)
                group = value_at(canvas.group, top + layer, north + row, west + col) if len(canvas.shift) > 1 else 0
                for channel in range(np.uint64(channels)):
                    byte = np.uint64(first_byte + col * page.channels) + channel
                    target = np.int32(np.float32(votes[node, channel]) * share + np.float32(0.5)) + pull[node, channel]
                    target += canvas.shift[group, channel] if share else 0
                    query[byte >> np.uint64(4), 0, byte & np.uint64(15)] = min(max(target, 0), 255)
                    query[byte >> np.uint64(4), 1, byte & np.uint64(15)] = weight
                for extra in range(page.channels - channels):
                    spot, wanted = (
                        first_byte + col * page.channels + channels + extra,
                        canvas.secondary[top + layer, north + row, west + col, extra],
                    )
                    query[spot >> 4, 0, spot & 15], query[spot >> 4, 1, spot & 15] = (
                        wanted,
                        SECONDARY_WEIGHT if wanted else 0,
                    )


@kernel
def sweep(
    matches: Matches, page: Page, canvas: Canvas, search: Search, window: Array, order: Array, searching: bool,
    voting: bool, query: Array, stream: Array,
) -> None:  # fmt: skip
    """Searching alone is the paper's E-step, and voting alone its M-step.

    Together they go patch by patch: each takes back its vote, is matched to what the others say,
    and votes again. A patch that is matched to its own vote hardly ever moves.
    """
    _, rows, cols = matches.costs.shape
    for patch in order:
        at = (patch // (rows * cols), patch // cols % rows, patch % cols)
        if searching:
            if voting and matches.places[at[0], at[1], at[2], 0] >= 0:
                _vote(matches, page, canvas, window, at, -1)
            _gather(matches, page, canvas, at, query)
            improve(matches, page, search, at, query, stream)
        if voting:
            _vote(matches, page, canvas, window, at, 1)


@kernel
def choose_sources(
    matches: Matches,
    page: Page,
    canvas: Canvas,
    window: Array,
    trust: Array,
    valid: Array,
    claims: Array,
    sources: Array,
) -> None:
    """For each cell, the atlas cell of the patch that is most trusted there."""
    _, atlas_rows, atlas_cols = page.group.shape
    for at in np.ndindex(matches.costs.shape):
        place = matches.places[at[0], at[1], at[2]]
        top, first_layer, layers = _span(matches, page, canvas, at, 0)
        north, first_row, rows = _span(matches, page, canvas, at, 1)
        west, first_col, cols = _span(matches, page, canvas, at, 2)
        for layer in range(first_layer, layers):
            for row in range(first_row, rows):
                line = (place[0] - page.size[0] // 2 + layer) * atlas_rows + place[1] - page.size[1] // 2 + row
                for col in range(first_col, cols):
                    cell, claim = (top + layer, north + row, west + col), trust[at] * window[layer, row, col]
                    source = line * atlas_cols + place[2] - page.size[2] // 2 + col
                    if not valid[source]:  # filled in from the nearest data, so a last resort
                        claim *= 1e-6
                    if claim > claims[cell]:
                        claims[cell], sources[cell] = claim, source
