"""The loop: choose a patch for each node of a path, and paste it."""

import numpy as np

from mpscore.model.problem import Array
from mpscore.patterns.kernel import inline, kernel
from mpscore.patterns.pasting.choice import choose_place
from mpscore.patterns.pasting.library import Library
from mpscore.patterns.pasting.quilting import keep_old_side
from mpscore.patterns.pasting.state import EMPTY, FROZEN, PASTED, Canvas, Rules, Scratch
from mpscore.patterns.patches.atlas import Page, Place, as_place
from mpscore.patterns.patches.guide import Guide, value_at
from mpscore.patterns.patches.usage import Usage, block_at


@inline
def _reach(canvas: Canvas, page: Page, centre: Place, nodes: Array, axis: int) -> tuple[int, int]:
    """The cells of the grid that a box of so many nodes covers, with those between and beside the nodes."""
    scale = page.scale[axis]
    low = centre[axis] - nodes[axis] // 2 * scale
    return max(low, 0), min(low + nodes[axis] * scale, canvas.state.shape[axis])


@inline
def _source(page: Page, centre: Place, place: Place, layer: int, row: int) -> int:
    """Add a column of the grid to get the atlas cell for it."""
    _, rows, cols = page.group.shape
    return ((place[0] + layer - centre[0]) * rows + place[1] + row - centre[1]) * cols + place[2] - centre[2]


@inline
def _quilt(
    canvas: Canvas, cells: Array, page: Page, rules: Rules, centre: Place, place: Place, scratch: Scratch
) -> None:
    top, bottom = _reach(canvas, page, centre, page.size, 0)
    north, south = _reach(canvas, page, centre, page.size, 1)
    west, east = _reach(canvas, page, centre, page.size, 2)
    shape = (bottom - top, south - north, east - west)
    steps = (shape[1] * shape[2], shape[2], 1)
    index = 0
    for layer in range(top, bottom):
        for row in range(north, south):
            source = _source(page, centre, place, layer, row)
            for col in range(west, east):
                error = 0.0
                if canvas.state[layer, row, col] != EMPTY:
                    for channel in range(len(rules.neutral)):
                        error += (
                            np.float64(cells[source + col, channel]) - cells[canvas.sources[layer, row, col], channel]
                        ) ** 2
                scratch.errors[index], scratch.keep[index] = error, False
                index += 1
    for face in range(6):
        axis, far = face >> 1, face & 1
        cell = (
            (bottom - 1 if far else top) if axis == 0 else (top + bottom) // 2,
            (south - 1 if far else north) if axis == 1 else (north + south) // 2,
            (east - 1 if far else west) if axis == 2 else (west + east) // 2,
        )
        at_rim = cell[axis] == (canvas.state.shape[axis] - 1 if far else 0)
        if rules.overlap[axis] and canvas.state[cell] != EMPTY and not at_rim:
            sheet_axis, along_axis = (0, 3 - axis) if axis else (1, 2)
            keep_old_side(
                scratch.errors, scratch.keep, (shape[axis] - 1) * steps[axis] * far,
                (shape[sheet_axis], shape[along_axis], min(rules.overlap[axis], shape[axis])),
                (steps[sheet_axis], steps[along_axis], steps[axis] * (1 - 2 * far)), scratch.totals, scratch.cut,
            )  # fmt: skip


@inline
def _paste(canvas: Canvas, cells: Array, page: Page, rules: Rules, centre: Place, place: Place, keep: Array) -> None:
    top, bottom = _reach(canvas, page, centre, page.size, 0)
    north, south = _reach(canvas, page, centre, page.size, 1)
    west, east = _reach(canvas, page, centre, page.size, 2)
    inner_top, inner_bottom = _reach(canvas, page, centre, rules.inner, 0)
    inner_north, inner_south = _reach(canvas, page, centre, rules.inner, 1)
    inner_west, inner_east = _reach(canvas, page, centre, rules.inner, 2)
    index = -1
    for layer in range(top, bottom):
        for row in range(north, south):
            source = _source(page, centre, place, layer, row)
            inner_row = inner_top <= layer < inner_bottom and inner_north <= row < inner_south
            for col in range(west, east):
                index += 1
                state, inner = canvas.state[layer, row, col], inner_row and inner_west <= col < inner_east
                if state == FROZEN or not canvas.valid[source + col]:
                    continue
                if state == PASTED and (keep[index] if rules.quilts else rules.refines and not inner):
                    continue
                group = value_at(canvas.control, layer, row, col)
                for channel in range(len(rules.neutral)):
                    canvas.sums[group, channel] += cells[source + col, channel]
                    if state != EMPTY:
                        canvas.sums[group, channel] -= cells[canvas.sources[layer, row, col], channel]
                canvas.sums[group, len(rules.neutral)] += state == EMPTY
                canvas.sources[layer, row, col], canvas.state[layer, row, col] = (
                    source + col,
                    FROZEN if inner else PASTED,
                )


@kernel
def paste_along(
    path: Array, skip_from: int, canvas: Canvas, cells: Array, page: Page, library: Library, guide: Guide,
    rules: Rules, usage: Usage, scratch: Scratch, stream: Array,
) -> None:  # fmt: skip
    """Passes over nodes whose state is `skip_from` or above. `cells` holds the features of every atlas cell.

    A coarse patch also fills the cells between its nodes. Cells without data are never pasted.
    """
    for row in path:
        node = as_place(row)
        centre = (node[0] * page.scale[0], node[1] * page.scale[1], node[2] * page.scale[2])
        if canvas.state[centre] >= skip_from:
            continue
        place = choose_place(canvas, cells, page, library, guide, rules, usage, node, scratch, stream)
        usage.counts[block_at(usage, place)] += 1
        if rules.quilts:
            _quilt(canvas, cells, page, rules, centre, place, scratch)
        _paste(canvas, cells, page, rules, centre, place, scratch.keep)
