"""The data event: what is known around a node, as targets and weights that patterns are compared with."""

from typing import Any, NamedTuple

import numpy as np

from mpscore.engines.pasting import tuning
from mpscore.engines.pasting.state import EMPTY, PassInput, PassRules, PastedGrid, PastingScratch
from mpscore.engines.patches.image_stack import PatternDatabase, Place
from mpscore.engines.patches.node_data import value_at
from mpscore.model.problem import Array
from mpscore.native.compiling import inline
from mpscore.native.patch_distance import CHUNK

_ROW_STAGGER = 4  # from one layer to the next, so that the sampled rows do not lie above each other
PROBES_OF_NEIGHBOURS = 7  # towards the six faces of a patch, and its centre


class DataEvent(NamedTuple):
    query: Array  # as `patch_distance` takes it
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
                drilled = False
                for col in range(max(west, 0), min(west + size[2], cols) if not screens else 0):
                    drilled |= hard_weight[layer, row, col] > 0
                if (screens or drilled) == (turn == 0) and (stands_for or drilled):
                    total += _gather_row(grid, given, (layer, row, west), stands_for, scratch, used)
                    used = _keep_weighted_chunks(database, (layer - top) * size[1] + row - north, scratch, used)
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
            shifts[group, channel] = rules.gain[group] * (own + rules.overall_gain * shortfall / cells)


@inline
def _put(query: Array, first_chunk: int, byte: int, target: float, weight: int) -> None:
    chunk, lane = np.uint64(first_chunk + byte // CHUNK), np.uint64(byte % CHUNK)
    query[chunk, 0, lane], query[chunk, 1, lane] = target, weight


@inline
def _gather_row(
    grid: PastedGrid, given: PassInput, first_node: Place, stands_for: int, scratch: PastingScratch, used: int
) -> Any:
    """Writes a row of nodes after the query's `used` chunks, and returns its weight.

    It weighs as much as `stands_for` rows; with 0, only its hard data count.
    """
    database, _, node_data, rules = given
    (layer, row, west), scale = first_node, database.scale
    channels, query, total = len(rules.neutral), scratch.query, np.int64(0)
    for chunk in range(used, used + len(database.chunks) // (database.size[0] * database.size[1])):
        for lane in range(CHUNK):
            query[chunk, 1, lane] = 0
    is_controlled = rules.controls_empty_cells and (layer + row) % tuning.CONTROLLED_ROWS == 0
    for col in range(max(west, 0), min(west + database.size[2], node_data.hard_weight.shape[2])):
        weight = np.int64(node_data.hard_weight[layer, row, col])
        if not (stands_for or weight):
            continue
        cell, byte = (layer * scale[0], row * scale[1], col * scale[2]), (col - west) * database.channels
        for extra in range(database.channels - channels):
            wanted = node_data.secondary[layer, row, col, extra]
            extra_weight = stands_for * tuning.SECONDARY_WEIGHT * (wanted > 0)
            _put(query, used, byte + channels + extra, wanted, extra_weight)
            total += extra_weight
        hard, pasted = weight > 0, grid.state[cell] != EMPTY
        if not hard:
            weight = stands_for * np.int64(tuning.PASTED_WEIGHT if pasted else is_controlled and col % 2 == 0)
        if weight == 0:
            continue
        total += weight
        group = value_at(node_data.group, layer, row, col)
        for channel in range(channels):
            target, shift = np.float64(node_data.pull[layer, row, col, channel]), scratch.shifts[group, channel]
            if pasted and not hard:
                shift = min(max(tuning.PASTED_SHIFT * shift, -tuning.MAX_PASTED_SHIFT), tuning.MAX_PASTED_SHIFT)
                target += grid.features[grid.sources[cell], channel] + shift
            elif not hard:
                target = rules.neutral[channel] + tuning.EMPTY_SHIFT * shift + tuning.EMPTY_MAP_PULL * target
            _put(query, used, byte + channel, min(max(target + 0.5, 0), 255), weight)
    return total


@inline
def _keep_weighted_chunks(database: PatternDatabase, row: int, scratch: PastingScratch, used: int) -> int:
    """Of the row that was just gathered, which is that row of the template. Returns the query's new length."""
    query, first, per_row = scratch.query, used, len(database.chunks) // (database.size[0] * database.size[1])
    for part in range(per_row):
        filled = 0
        for lane in range(CHUNK):
            filled |= query[first + part, 1, lane]
        if filled:
            for lane in range(CHUNK):
                query[used, 0, lane] = query[first + part, 0, lane]
                query[used, 1, lane] = query[first + part, 1, lane]
            chunk = row * per_row + part
            scratch.chunks[used] = database.chunks[chunk]
            scratch.prototype_chunks[used] = chunk * len(scratch.class_costs) * CHUNK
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
