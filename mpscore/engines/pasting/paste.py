"""The loop: choose a patch for each node of a path, and paste it."""

import numpy as np

from mpscore.engines.pasting.choice import choose_place
from mpscore.engines.pasting.event import gather_event
from mpscore.engines.pasting.quilting import keep_old_side
from mpscore.engines.pasting.state import EMPTY, FROZEN, PASTED, PassInput, PassRules, PastedGrid, PastingScratch
from mpscore.engines.patches.image_stack import PatternDatabase, Place, as_place
from mpscore.engines.patches.node_data import line_of, value_at
from mpscore.engines.patches.usage import block_at
from mpscore.model.problem import Array
from mpscore.native.compiling import inline, kernel


@inline
def _reach(grid: PastedGrid, database: PatternDatabase, centre: Place, nodes: Array, axis: int) -> tuple[int, int]:
    """The cells of the grid that a box of so many nodes covers, with those between and beside the nodes."""
    scale = database.scale[axis]
    low = centre[axis] - nodes[axis] // 2 * scale
    return max(low, 0), min(low + nodes[axis] * scale, grid.state.shape[axis])


@inline
def _source(database: PatternDatabase, centre: Place, place: Place, layer: int, row: int) -> int:
    """Add a column of the grid to get its source in the stack."""
    _, rows, cols = database.group.shape
    return ((place[0] + layer - centre[0]) * rows + place[1] + row - centre[1]) * cols + place[2] - centre[2]


@inline
def _quilt(
    grid: PastedGrid, database: PatternDatabase, rules: PassRules, centre: Place, place: Place, scratch: PastingScratch
) -> None:
    """Fills `scratch.keep`, with a cut through the overlap at each face that meets earlier patches."""
    top, bottom = _reach(grid, database, centre, database.size, 0)
    north, south = _reach(grid, database, centre, database.size, 1)
    west, east = _reach(grid, database, centre, database.size, 2)
    shape = (bottom - top, south - north, east - west)
    steps = (shape[1] * shape[2], shape[2], 1)
    index = 0
    for layer in range(top, bottom):
        for row in range(north, south):
            source = _source(database, centre, place, layer, row)
            states, sources = grid.state[layer, row], grid.sources[layer, row]
            for col in range(west, east):
                error = 0
                if states[np.uint64(col)] != EMPTY:
                    new, old = np.uint64(source + col), np.uint64(sources[np.uint64(col)])
                    for channel in range(len(rules.neutral)):
                        gap = np.int64(grid.features[new, channel]) - grid.features[old, channel]
                        error += gap * gap
                scratch.errors[np.uint64(index)], scratch.keep[np.uint64(index)] = error, False
                index += 1
    for face in range(2 * 3):
        axis, far = face >> 1, face & 1
        cell = (
            (bottom - 1 if far else top) if axis == 0 else (top + bottom) // 2,
            (south - 1 if far else north) if axis == 1 else (north + south) // 2,
            (east - 1 if far else west) if axis == 2 else (west + east) // 2,
        )
        at_rim = cell[axis] == (grid.state.shape[axis] - 1 if far else 0)
        if rules.overlap[axis] and grid.state[cell] != EMPTY and not at_rim:
            sheet_axis, along_axis = (0, 3 - axis) if axis else (1, 2)
            keep_old_side(
                scratch.errors,
                scratch.keep,
                (shape[axis] - 1) * steps[axis] * far,
                (shape[sheet_axis], shape[along_axis], min(rules.overlap[axis], shape[axis])),
                (steps[sheet_axis], steps[along_axis], steps[axis] * (1 - 2 * far)),
                scratch.totals,
                scratch.cut,
            )


@inline
def _paste(
    grid: PastedGrid, database: PatternDatabase, rules: PassRules, centre: Place, place: Place, keep: Array
) -> None:
    """`keep` is per cell of the patch, flat: whether quilting left it to the earlier patch."""
    top, bottom = _reach(grid, database, centre, database.size, 0)
    north, south = _reach(grid, database, centre, database.size, 1)
    west, east = _reach(grid, database, centre, database.size, 2)
    inner_top, inner_bottom = _reach(grid, database, centre, rules.inner, 0)
    inner_north, inner_south = _reach(grid, database, centre, rules.inner, 1)
    inner_west, inner_east = _reach(grid, database, centre, rules.inner, 2)
    channels, index = len(rules.neutral), -1
    for layer in range(top, bottom):
        for row in range(north, south):
            source = _source(database, centre, place, layer, row)
            inner_row = inner_top <= layer < inner_bottom and inner_north <= row < inner_south
            states, sources = grid.state[layer, row], grid.sources[layer, row]
            groups = grid.control[line_of(grid.control, layer, row)]
            for col in range(west, east):
                index += 1
                cell, new = np.uint64(col), np.uint64(source + col)
                state, inner = states[cell], inner_row & (inner_west <= col) & (col < inner_east)
                if state == FROZEN or not grid.valid[new]:
                    continue
                if state == PASTED and (keep[np.uint64(index)] if rules.quilts else rules.refines and not inner):
                    continue
                sums, old = grid.sums[np.uint64(groups[np.uint64(min(col, len(groups) - 1))])], np.uint64(sources[cell])
                for channel in range(channels):
                    sums[channel] += (
                        np.int64(grid.features[new, channel]) - (state != EMPTY) * grid.features[old, channel]
                    )
                sums[channels] += state == EMPTY
                sources[cell], states[cell] = new, FROZEN if inner else PASTED


@kernel
def paste_along(path: Array, skip_from: int, grid: PastedGrid, given: PassInput, scratch: PastingScratch) -> None:
    """`path` is `(count, 3)` nodes. Those whose state is `skip_from` or above are passed over.

    A coarse patch also fills the cells between its nodes. Cells without data are never pasted.
    """
    database, rules = given.database, given.rules
    for row in path:
        node = as_place(row)
        centre = (node[0] * database.scale[0], node[1] * database.scale[1], node[2] * database.scale[2])
        if grid.state[centre] >= skip_from:
            continue
        group = value_at(grid.groups, centre[0], centre[1], centre[2])
        place = choose_place(given, gather_event(grid, given, node, scratch), group, scratch)
        scratch.usage.counts[block_at(scratch.usage, place)] += 1
        if rules.quilts:
            _quilt(grid, database, rules, centre, place, scratch)
        _paste(grid, database, rules, centre, place, scratch.keep)
