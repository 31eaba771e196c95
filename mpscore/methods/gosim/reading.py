"""What the patches put on the grid, read from the sharp image: its mean per group, and each cell's source."""

import numpy as np

from mpscore.engines.patches.image_stack import PatternDatabase, Place
from mpscore.engines.patches.node_data import line_of
from mpscore.methods.gosim.patchmatch import Matches
from mpscore.methods.gosim.votes import patch_span
from mpscore.model.problem import Array
from mpscore.native.compiling import inline, kernel


@kernel
def tally_nodes(
    places: Array,
    step: Array,
    spacing: Array,
    nodes: Array,
    groups: Array,
    features: Array,
    sources: Array,
    sums: Array,
) -> None:
    """Adds each node to its group's row of `sums`: the features that its nearest patch puts there, and last 1.

    `places` is as in `Matches`, `groups` is over the nodes, and `features` is the stack's `(layer, row, col, channel)`.
    `sources` is scratch space for a row of nodes.
    """
    flat, (_, stack_rows, stack_cols, depth) = features.reshape(-1), features.shape
    strides = (stack_rows * stack_cols * depth, stack_cols * depth, depth)
    for deep, down in np.ndindex(places.shape[:2]):
        if not _list_sources(places[deep, down], step[2], spacing[2], strides, sources):
            continue
        top, north = deep * step[0], down * step[1]
        for layer in range(max(top - step[0] // 2, 0), min(top + (step[0] + 1) // 2, nodes[0])):
            for row in range(max(north - step[1] // 2, 0), min(north + (step[1] + 1) // 2, nodes[1])):
                offset = (layer - top) * spacing[0] * strides[0] + (row - north) * spacing[1] * strides[1]
                _tally_row(sources, offset, groups[line_of(groups, layer, row)], flat, sums)


@inline
def _list_sources(places: Array, step: int, spacing: int, strides: Place, sources: Array) -> bool:
    """For the nodes in line with a row of patches' centres, the flat features that they get, or -1. False if none."""
    col, has_any = 0, False
    for along, place in enumerate(places):
        first = place[0] * strides[0] + place[1] * strides[1] + (place[2] - along * step * spacing) * strides[2]
        has_any |= place[0] >= 0
        while col < min(along * step + (step + 1) // 2, len(sources)):
            sources[np.uint64(col)] = first + col * spacing * strides[2] if place[0] >= 0 else -1
            col += 1
    return has_any


@inline
def _tally_row(sources: Array, offset: int, groups: Array, features: Array, sums: Array) -> None:
    """By runs of one group, which are summed in registers."""
    channels, first, length, one = sums.shape[1] - 1, np.uint64(0), np.uint64(len(sources)), np.uint64(1)
    while first < length:
        group, end, count = groups[first], first, 0
        for channel in range(channels):
            end, total, count = first, 0, 0
            while end < length and (len(groups) == 1 or groups[end] == group):
                if sources[end] >= 0:
                    total += features[np.uint64(sources[end] + offset + channel)]
                    count += 1
                end += one
            sums[group, channel] += total
        sums[group, channels] += count
        first = end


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
            top, first_layer, layers = patch_span(matches, database, nodes, at, 0)
            north, first_row, rows = patch_span(matches, database, nodes, at, 1)
            west, first_col, cols = patch_span(matches, database, nodes, at, 2)
            for layer, row, col in np.ndindex(layers - first_layer, rows - first_row, cols - first_col):
                claims[top + first_layer + layer, north + first_row + row, west + first_col + col] = 0
    for at in np.ndindex(matches.costs.shape):
        if changed.size and not _overlaps_any(matches, database, changed, at):
            continue
        place, trusted = matches.places[at[0], at[1], at[2]], trust[at]
        last_resort = trusted * np.float32(1e-6)  # for cells that were filled in from the nearest data
        top, first_layer, layers = patch_span(matches, database, nodes, at, 0)
        north, first_row, rows = patch_span(matches, database, nodes, at, 1)
        west, first_col, cols = patch_span(matches, database, nodes, at, 2)
        for layer in range(first_layer, layers):
            for row in range(first_row, rows):
                line = (place[0] - database.size[0] // 2 + layer) * stack_rows + place[1] - database.size[1] // 2 + row
                first, says = line * stack_cols + place[2] - database.size[2] // 2, window[layer, row]
                claimed, taken = claims[top + layer, north + row], sources[top + layer, north + row]
                for col in range(first_col, cols):
                    cell, source = np.uint64(west + col), first + col
                    claim = np.float32(says[np.uint64(col)]) * (trusted if valid[np.uint64(source)] else last_resort)
                    taken[cell] += (claim > claimed[cell]) * (source - taken[cell])  # a branch is often mispredicted
                    claimed[cell] = max(claim, claimed[cell])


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
