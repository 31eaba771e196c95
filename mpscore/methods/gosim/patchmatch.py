"""PatchMatch: each patch of the realization looks for a better place in the training image."""

from typing import NamedTuple

import numpy as np

from mpscore.engines.patches.image_stack import PatternDatabase, Place, allowed, as_place, jitter, start_of
from mpscore.engines.patches.usage import Usage, block_at
from mpscore.engines.patches.wells import wells_cost
from mpscore.methods.gosim import tuning
from mpscore.model.problem import Array
from mpscore.native.compiling import inline
from mpscore.native.patch_distance import patch_distance
from mpscore.native.random_numbers import below


class Matches(NamedTuple):
    """Patches lie on a lattice of their own, the first centred on the grid's first node."""

    places: Array  # (layer, row, col, axis) int32; -1 before the first search
    costs: Array  # (layer, row, col): the error of equation 10 at that place
    groups: Array  # of the database, that each patch must come from
    step: Array  # nodes between patches
    usage: Usage


class SearchRules(NamedTuple):
    far_tries: int  # places anywhere in the image
    radius: int  # of the first of the halving windows around the best place, in cells
    copy_cost: float  # for lying at the same offset as a patch that is
    copy_span: Array  # this many patches away


class Query(NamedTuple):
    features: Array  # as `patch_distance` takes them
    wells: Array  # those within the patch, as `wells_cost` takes them,
    misfits: Array  # and what it looks them up in


class _Best(NamedTuple):
    cost: float
    distance: int
    place: Place


@inline
def _continuation(matches: Matches, database: PatternDatabase, at: Place, axis: int, patches: int) -> Place:
    """The place that would continue the match of the patch so many along an axis; negative if there is none."""
    other = (at[0] + patches * (axis == 0), at[1] + patches * (axis == 1), at[2] + patches * (axis == 2))
    if not 0 <= other[axis] < matches.costs.shape[axis] or matches.places[other[0], other[1], other[2], 0] < 0:
        return -1, -1, -1
    place, back = matches.places[other[0], other[1], other[2]], patches * matches.step[axis] * database.scale[axis]
    return place[0] - back * (axis == 0), place[1] - back * (axis == 1), place[2] - back * (axis == 2)


@inline
def _copying(matches: Matches, database: PatternDatabase, search: SearchRules, at: Place, place: Place) -> int:
    """How many of the patches a copy's span away lie at the same offset."""
    count = 0
    for axis in range(3):
        for side in (-1, 1):
            if search.copy_span[axis]:
                same = _continuation(matches, database, at, axis, side * search.copy_span[axis])
                apart = max(abs(same[0] - place[0]), abs(same[1] - place[1]), abs(same[2] - place[2]))
                count += same[0] >= 0 and apart <= tuning.SAME_OFFSET
    return count


@inline
def improve(
    matches: Matches, database: PatternDatabase, search: SearchRules, at: Place, query: Query, stream: Array
) -> None:
    """Tries the present place, the neighbours' continuations, random places, and then places near the best."""
    own, group = matches.places[at[0], at[1], at[2]], matches.groups[at]
    best = _Best(np.inf, 0, (-1, -1, -1))
    for turn in range(1 + 2 * 3):  # its own place, and two neighbours on each axis
        place = _continuation(matches, database, at, (turn - 1) >> 1, 1 - 2 * (turn & 1)) if turn else as_place(own)
        if place != best.place and allowed(database, place, group):
            best = _better(matches, database, search, at, query, place, best)
    first, count = database.first_place[group], database.first_place[group + 1] - database.first_place[group]
    index = below(stream, count)
    for _ in range(min(search.far_tries, count)):
        index = index + 1 if index + 1 < count else 0
        best = _better(matches, database, search, at, query, as_place(database.places[first + index]), best)
    radius = float(search.radius)
    while radius >= tuning.MIN_RADIUS:
        layer, row, col = best.place
        deep = radius * database.scale[0] / database.scale[2] if database.group.shape[0] > 1 else 0.0
        place = (layer + jitter(stream, deep), row + jitter(stream, radius), col + jitter(stream, radius))
        if place != best.place and allowed(database, place, group):
            best = _better(matches, database, search, at, query, place, best)
        radius *= tuning.SHRINKING_NEARBY if radius < tuning.NEARBY else tuning.SHRINKING
    own[0], own[1], own[2] = best.place
    matches.costs[at] = best.distance


@inline
def _better(
    matches: Matches, database: PatternDatabase, search: SearchRules, at: Place, query: Query, place: Place, best: _Best
) -> _Best:
    distance = patch_distance(query.features, database.features, start_of(database, place), database.chunks, best.cost)
    if distance >= best.cost:
        return best
    if len(query.wells):
        cell = (place[0] * database.group.shape[1] + place[1]) * database.group.shape[2] + place[2]
        distance += wells_cost(query.misfits, query.wells, cell, best.cost - distance)
    cost = distance + matches.usage.cost * matches.usage.counts[block_at(matches.usage, place)]
    if cost < best.cost:
        cost += search.copy_cost * _copying(matches, database, search, at, place)
    return _Best(cost, distance, place) if cost < best.cost else best
