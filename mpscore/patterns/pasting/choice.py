"""From the data event around a cell to the place in the atlas that is pasted there."""

from typing import Any, NamedTuple

import numpy as np

from mpscore.model.problem import Array
from mpscore.patterns.encoding import SPAN
from mpscore.patterns.kernel import below, inline, uniform
from mpscore.patterns.pasting.library import Library
from mpscore.patterns.pasting.state import EMPTY, Canvas, Rules, Scratch
from mpscore.patterns.patches.atlas import Page, Place, allowed, as_place, jitter, start_of
from mpscore.patterns.patches.distance import BASE_WEIGHT, CHUNK, SECONDARY_WEIGHT, patch_distance
from mpscore.patterns.patches.guide import Guide, value_at
from mpscore.patterns.patches.usage import Usage, block_at

_MEMBERS_PER_CLASS = 96
_NEARBY_TRIES = 200
_SHIFTS = 24
_MOST_SHIFT = 35  # of a pasted cell's target; beyond half the span it would ask for the other facies
_NOISE = 0.002  # of the unit, to part ties at random


class _Event(NamedTuple):
    query: Array
    chunks: Array
    weight: int
    continuations: Array
    home: tuple[float, float, float]  # the same relative position in the atlas


@inline
def _gather(
    canvas: Canvas, cells: Array, page: Page, guide: Guide, rules: Rules, node: Place, scratch: Scratch
) -> tuple[int, Any]:
    """Fills the query; returns its number of chunks and its total weight."""
    channels, query, per_row = len(rules.neutral), scratch.query, len(page.chunks) // (page.size[0] * page.size[1])
    top, north, west = node[0] - page.size[0] // 2, node[1] - page.size[1] // 2, node[2] - page.size[2] // 2
    layers, rows, cols = guide.hard_weight.shape
    used, total = 0, np.int64(0)
    for layer in range(max(top, 0), min(top + page.size[0], layers)):
        for row in range(max(north, 0), min(north + page.size[1], rows)):
            for chunk in range(used, used + per_row):
                for lane in range(CHUNK):
                    query[chunk, 1, lane] = 0
            for col in range(max(west, 0), min(west + page.size[2], cols)):
                cell, weight = (
                    (layer * page.scale[0], row * page.scale[1], col * page.scale[2]),
                    np.int64(guide.hard_weight[layer, row, col]),
                )
                for extra in range(page.channels - channels):
                    spot, wanted = (
                        (col - west) * page.channels + channels + extra,
                        guide.secondary[layer, row, col, extra],
                    )
                    query[used + (spot >> 4), 0, spot & 15] = wanted
                    query[used + (spot >> 4), 1, spot & 15] = SECONDARY_WEIGHT if wanted else 0
                    total += SECONDARY_WEIGHT if wanted else 0
                hard, pasted = weight > 0, canvas.state[cell] != EMPTY
                if not hard:
                    # A thin sample of the empty cells is enough to steer what fills them.
                    weight = np.int64(2 * BASE_WEIGHT if pasted else (layer + row) % 4 == 0 and (col & 1) == 0)
                if weight == 0:
                    continue
                total += weight
                group = value_at(guide.group, layer, row, col)
                for channel in range(channels):
                    target = np.float64(guide.pull[layer, row, col, channel])
                    if not hard:
                        mean = canvas.sums[group, channel] / canvas.sums[group, channels]
                        shift = rules.gain[group] * (rules.target[group, channel] - mean)
                        if pasted:
                            target += cells[canvas.sources[cell], channel] + min(
                                max(shift / 8, -_MOST_SHIFT), _MOST_SHIFT
                            )
                        else:
                            target = rules.neutral[channel] + 4 * shift + 8 * target
                    byte = (col - west) * page.channels + channel
                    query[used + (byte >> 4), 0, byte & 15] = min(max(target + 0.5, 0), 255)
                    query[used + (byte >> 4), 1, byte & 15] = weight
            first = used
            for part in range(per_row):
                filled = 0
                for lane in range(CHUNK):
                    filled |= query[first + part, 1, lane]
                if filled:
                    for lane in range(CHUNK):
                        query[used, 0, lane], query[used, 1, lane] = (
                            query[first + part, 0, lane],
                            query[first + part, 1, lane],
                        )
                    chunk = ((layer - top) * page.size[1] + row - north) * per_row + part
                    scratch.chunks[used], scratch.prototype_chunks[used] = page.chunks[chunk], chunk * CHUNK
                    used += 1
    return used, total


@inline
def _list_continuations(canvas: Canvas, page: Page, centre: Place, found: Array) -> int:
    """The places that would go on with what lies at the centre and towards each face of the patch."""
    _, atlas_rows, atlas_cols = page.group.shape
    count = 0
    for probe in range(7):
        axis = probe % 3
        step = ((page.size[axis] - 1) // 2) * page.scale[axis] * (1, -1, 0)[probe // 3]
        offset = (step * (axis == 0), step * (axis == 1), step * (axis == 2))
        cell = (centre[0] + offset[0], centre[1] + offset[1], centre[2] + offset[2])
        if 0 <= cell[axis] < canvas.state.shape[axis] and (step != 0 or probe == 6) and canvas.state[cell] != EMPTY:
            source = canvas.sources[cell]
            found[count, 0] = source // (atlas_rows * atlas_cols) - offset[0]
            found[count, 1] = source // atlas_cols % atlas_rows - offset[1]
            found[count, 2] = source % atlas_cols - offset[2]
            count += 1
    return count


@inline
def _cost(page: Page, rules: Rules, usage: Usage, event: _Event, place: Place, bound: float, stream: Array) -> float:
    cost = np.float64(patch_distance(event.query, page.features, start_of(page, place), event.chunks))
    if cost >= bound and rules.location_weight == 0:
        return cost
    cost += usage.cost * usage.counts[block_at(usage, place)] + _NOISE * rules.unit * uniform(stream)
    for other in event.continuations:
        if max(abs(other[0] - place[0]), abs(other[1] - place[1]), abs(other[2] - place[2])) <= 3:
            cost += rules.continuation_cost
    if rules.location_weight == 0:
        return cost
    # Both distances run from 0 to 1. Within the slack all places are equally near, or the first
    # patch would come from its own location and every later one would continue it.
    apart = np.sqrt((place[0] - event.home[0]) ** 2 + (place[1] - event.home[1]) ** 2 + (place[2] - event.home[2]) ** 2)
    unlike = np.sqrt(cost / max(event.weight, 1)) / SPAN
    return (1 - rules.location_weight) * unlike + rules.location_weight * max(apart / rules.diagonal - _slack(rules), 0)


@inline
def _slack(rules: Rules) -> float:
    return 0.08 * (1 - rules.location_weight) ** 2


@inline
def _candidate(page: Page, rules: Rules, event: _Event, best: Place, turn: int, stream: Array) -> Place:
    """After the classes' members: what goes on with the neighbours, places near home, and shifts of the best."""
    deep = page.group.shape[0] > 1
    if turn < len(event.continuations):
        return as_place(event.continuations[turn])
    turn -= len(event.continuations)
    if rules.location_weight > 0 and turn < _NEARBY_TRIES:
        reach = (_slack(rules) + 0.1 * (1 - rules.location_weight) ** 2 / rules.location_weight) * rules.diagonal
        reach = min(reach, rules.diagonal / 2) * np.sqrt(turn / _NEARBY_TRIES)
        upward = min(reach, page.group.shape[0] / 4) * deep
        return (
            round(event.home[0]) + jitter(stream, upward),
            round(event.home[1]) + jitter(stream, reach),
            round(event.home[2]) + jitter(stream, reach),
        )
    return best[0] + jitter(stream, 0.5 * deep), best[1] + jitter(stream, 1.5), best[2] + jitter(stream, 1.5)


@inline
def choose_place(
    canvas: Canvas, cells: Array, page: Page, library: Library, guide: Guide, rules: Rules, usage: Usage, node: Place,
    scratch: Scratch, stream: Array,
) -> Place:  # fmt: skip
    centre = (node[0] * page.scale[0], node[1] * page.scale[1], node[2] * page.scale[2])
    used, weight = _gather(canvas, cells, page, guide, rules, node, scratch)
    home = (
        rules.origin[0] + centre[0] * rules.stretch[0],
        rules.origin[1] + centre[1] * rules.stretch[1],
        rules.origin[2] + centre[2] * rules.stretch[2],
    )
    continuations = scratch.continuations[: _list_continuations(canvas, page, centre, scratch.continuations)]
    event = _Event(scratch.query, scratch.chunks[:used], weight, continuations, home)
    group = value_at(canvas.groups, centre[0], centre[1], centre[2])
    first = library.first_class[group]
    costs = scratch.class_costs[: library.first_class[group + 1] - first]
    for index in range(len(costs)):
        start = (first + index) * len(page.chunks) * CHUNK
        costs[index] = patch_distance(scratch.query, library.prototypes, start, scratch.prototype_chunks[:used])

    best, least = (-1, -1, -1), np.inf
    if weight < 2 * BASE_WEIGHT * page.size[0] * page.size[1] * page.size[2] // 24 and not len(continuations):
        # With next to nothing known, the nearest class would be the same every time.
        count = page.first_place[group + 1] - page.first_place[group]
        for _ in range(min(count, 32) if rules.probes else 1):
            place = as_place(page.places[page.first_place[group] + below(stream, count)])
            cost = _cost(page, rules, usage, event, place, least, stream)
            best, least = (place, cost) if cost < least else (best, least)
        costs = costs[:0]
    for _ in range(min(max(rules.probes, 1), len(costs))):
        nearest = 0
        for index in range(len(costs)):
            nearest = index if costs[index] < costs[nearest] else nearest
        costs[nearest] = np.inf
        members = library.members[library.first_member[first + nearest] : library.first_member[first + nearest + 1]]
        member = below(stream, len(members))
        for _ in range(min(len(members), _MEMBERS_PER_CLASS) if rules.probes else 1):
            member = member + 1 if member + 1 < len(members) else 0
            place = as_place(members[member])
            cost = _cost(page, rules, usage, event, place, least, stream)
            best, least = (place, cost) if cost < least else (best, least)
    tries = (len(continuations) + _SHIFTS) * (rules.probes > 0) + _NEARBY_TRIES * (rules.location_weight > 0)
    for turn in range(tries):
        place = _candidate(page, rules, event, best, turn, stream)
        if allowed(page, place, group):
            cost = _cost(page, rules, usage, event, place, least, stream)
            best, least = (place, cost) if cost < least else (best, least)
    return best
