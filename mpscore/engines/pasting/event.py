"""The data event: what is known around a node, as targets and weights that patterns are compared with."""

from typing import Any, NamedTuple

import numpy as np

from mpscore.engines.pasting import tuning
from mpscore.engines.pasting.state import EMPTY, PassInput, PassRules, PastedGrid, PastingScratch
from mpscore.engines.patches.image_stack import PatternDatabase, Place
from mpscore.engines.patches.node_data import line_of
from mpscore.model.problem import Array
from mpscore.native.compiling import inline
from mpscore.native.patch_distance import CHUNK

_ROW_STAGGER = 4  # from one layer to the next, so that the sampled rows do not lie above each other
PROBES_OF_NEIGHBOURS = 7  # towards the six faces of a patch, and its centre


class DataEvent(NamedTuple):
    query: Array  # as `keep_nearer` takes it
    chunks: Array  # per chunk of the query, its offset in the database
    screened: int  # the first so many chunks serve for screening
    weight: Any  # of all its cells
    continuations: Array  # (count, 3) places that would only go on with a neighbour
    home: tuple[float, float, float]  # the node's relative position, in the stack


@inline
def gather_event(grid: PastedGrid, given: PassInput, node: Place, scratch: PastingScratch) -> DataEvent:
    """The screening rows and those with hard data come first in the query, and then the others."""
    database, rules, hard_weight = given.database, given.rules, given.node_data.hard_weight
    _fill_shifts(grid.sums, rules, scratch.shifts)
    size, scale = database.size, database.scale
    corner = (node[0] - size[0] // 2, node[1] - size[1] // 2, node[2] - size[2] // 2)
    top, north, west = corner
    layers, rows, cols = hard_weight.shape
    screened, used, total = 0, 0, np.int64(0)
    for turn in range(2):
        screened = used
        for layer in range(max(top, 0), min(top + size[0], layers)):
            for row in range(max(north, 0), min(north + size[1], rows)):
                phase = (_ROW_STAGGER * (layer - top) + row - north) % (rules.thinning * rules.screening)
                stands_for, screens = rules.thinning * (phase % rules.thinning == 0), phase == 0
                drilled, weights = False, hard_weight[layer, row]
                for col in range(max(west, 0), min(west + size[2], cols) if rules.has_hard_data and not screens else 0):
                    drilled |= weights[np.uint64(col)] > 0
                if (screens or drilled) == (turn == 0) and (stands_for or drilled):
                    total += _gather_row(grid, given, (layer, row, west), stands_for, scratch, used)
                    used = _keep_weighted_chunks(given, (layer - top) * size[1] + row - north, scratch, used)
    centre = (node[0] * scale[0], node[1] * scale[1], node[2] * scale[2])
    origin, stretch = rules.location.origin, rules.location.stretch
    home = (origin[0] + centre[0] * stretch[0], origin[1] + centre[1] * stretch[1], origin[2] + centre[2] * stretch[2])
    count = _list_continuations(grid, database, centre, scratch.continuations)
    return DataEvent(scratch.query, scratch.chunks[:used], screened, total, scratch.continuations[:count], home)


@inline
def _fill_shifts(sums: Array, rules: PassRules, shifts: Array) -> None:
    """Fills `shifts` from each group's own shortfall so far, and from that of all together."""
    channels = len(rules.neutral)
    for channel in range(channels):
        shortfall, cells = 0.0, 1.0
        for group in range(len(sums) - 1):
            shortfall += rules.target[group, channel] * sums[group, channels] - sums[group, channel]
            cells += sums[group, channels]
        for group in range(len(sums)):
            own = rules.target[group, channel] - sums[group, channel] / sums[group, channels]
            shift = rules.gain[group] * (own + rules.overall_gain * shortfall / cells)
            pasted = min(max(tuning.PASTED_SHIFT * shift, -tuning.MAX_PASTED_SHIFT), tuning.MAX_PASTED_SHIFT)
            shifts[group, 0, channel] = np.floor(rules.neutral[channel] + tuning.EMPTY_SHIFT * shift + 0.5)
            shifts[group, 1, channel] = np.floor(pasted + 0.5)


@inline
def _put(query: Array, byte: int, target: int, weight: int) -> None:
    chunk, lane = np.uint64(byte) // np.uint64(CHUNK), np.uint64(byte) % np.uint64(CHUNK)
    query[chunk, 0, lane], query[chunk, 1, lane] = min(max(target, 0), 255), weight


@inline
def _gather_row(
    grid: PastedGrid, given: PassInput, first_node: Place, stands_for: int, scratch: PastingScratch, used: int
) -> Any:
    """Writes a row of nodes after the query's `used` chunks, and returns its weight.

    It weighs as much as `stands_for` rows; with 0, only its hard data count.
    """
    database, _, node_data, rules = given
    (layer, row, west), step, channels = first_node, database.scale[2], len(rules.neutral)
    query, shifts, total = scratch.query, scratch.shifts, np.int64(0)
    for chunk in range(np.uint64(used), np.uint64(used + _chunks_per_row(database))):
        for lane in range(CHUNK):
            query[chunk, 1, lane] = 0
    hard_weights, pulls = node_data.hard_weight[layer, row], node_data.pull[layer, row]
    groups = node_data.group[line_of(node_data.group, layer, row)]
    line = (layer * database.scale[0], row * database.scale[1])
    states, sources = grid.state[line], grid.sources[line]
    pasted_weight = stands_for * tuning.PASTED_WEIGHT
    empty_weight = stands_for * (rules.controls_empty_cells and (layer + row) % tuning.CONTROLLED_ROWS == 0)
    cols = range(max(west, 0), min(west + database.size[2], len(hard_weights)))
    for channel in range(channels):
        for col in cols:
            node, cell = np.uint64(col), np.uint64(col * step)
            weight, target = hard_weights[node], pulls[node, channel]
            if not weight:
                shift = shifts[np.uint64(groups[np.uint64(min(col, len(groups) - 1))])]
                if states[cell] != EMPTY:
                    weight = pasted_weight
                    target += grid.features[np.uint64(sources[cell]), channel] + shift[1, channel]
                else:
                    weight, target = empty_weight * (~col & 1), shift[0, channel] + tuning.EMPTY_MAP_PULL * target
            total += weight * (channel == 0)
            _put(query, used * CHUNK + (col - west) * database.channels + channel, target, weight)
    for channel in range(channels, database.channels):
        for col in cols:
            wanted = np.int64(node_data.secondary[layer, row, col, channel - channels])
            weight = stands_for * tuning.SECONDARY_WEIGHT * (wanted > 0)
            total += weight
            _put(query, used * CHUNK + (col - west) * database.channels + channel, wanted, weight)
    return total


@inline
def _chunks_per_row(database: PatternDatabase) -> int:
    return (database.size[2] * database.channels + CHUNK - 1) // CHUNK


@inline
def _keep_weighted_chunks(given: PassInput, row: int, scratch: PastingScratch, used: int) -> int:
    """Of the row that was just gathered, which is that row of the template. Returns the query's new length."""
    query, first, per_row = scratch.query, used, _chunks_per_row(given.database)
    for part in range(per_row):
        gathered, filled = query[np.uint64(first + part)], np.int16(0)
        for lane in range(CHUNK):
            filled = np.int16(filled | gathered[1, lane])
        if filled:
            kept, chunk = np.uint64(used), row * per_row + part
            for lane in range(CHUNK if used < first + part else 0):
                query[kept, 0, lane], query[kept, 1, lane] = gathered[0, lane], gathered[1, lane]
            scratch.chunks[kept] = given.database.chunks[np.uint64(chunk)]
            scratch.prototype_chunks[kept] = chunk * (len(given.classes.first_member) - 1) * CHUNK
            used += 1
    return used


@inline
def _list_continuations(grid: PastedGrid, database: PatternDatabase, centre: Place, found: Array) -> int:
    """Fills `found` with the places that would go on with what lies at the centre and towards each face."""
    _, stack_rows, stack_cols = database.group.shape
    count = 0
    for probe in range(PROBES_OF_NEIGHBOURS):
        axis, side = probe % 3, (1, -1, 0)[probe // 3]
        step = ((database.size[axis] - 1) // 2) * database.scale[axis] * side
        offset = (step * (axis == 0), step * (axis == 1), step * (axis == 2))
        cell = (centre[0] + offset[0], centre[1] + offset[1], centre[2] + offset[2])
        if 0 <= cell[axis] < grid.state.shape[axis] and (step != 0 or side == 0) and grid.state[cell] != EMPTY:
            source = grid.sources[cell]
            found[count, 0] = source // (stack_rows * stack_cols) - offset[0]
            found[count, 1] = source // stack_cols % stack_rows - offset[1]
            found[count, 2] = source % stack_cols - offset[2]
            count += 1
    return count
