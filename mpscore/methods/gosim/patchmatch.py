"""PatchMatch: each patch of the realization looks for a better place in the training image."""

from typing import NamedTuple

import numpy as np

from mpscore.engines.patches.image_stack import (
    PatternDatabase,
    Place,
    as_place,
    group_at,
    is_readable,
    jittered,
    set_place,
    start_of,
)
from mpscore.engines.patches.usage import Usage, block_at
from mpscore.engines.patches.wells import wells_cost
from mpscore.methods.gosim import tuning
from mpscore.model.problem import Array
from mpscore.native.alignment import CACHE_LINE
from mpscore.native.compiling import inline
from mpscore.native.lanes import prefetch
from mpscore.native.patch_distance import Candidates, enlist, keep_nearer
from mpscore.native.random_numbers import below

MAX_NEARBY = 1 + 2 * 3  # places that are listed at once, besides the far tries
_PLACES_PER_LINE = CACHE_LINE // 12  # each is three int32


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
    features: Array  # as `keep_nearer` takes them
    wells: Array  # those within the patch, as `wells_cost` takes them,
    misfits: Array  # and what it looks them up in


class SearchScratch(NamedTuple):
    query: Array  # as `keep_nearer` takes it
    found: Array  # rows for `list_wells`
    stream: Array  # of random numbers
    candidates: Candidates
    nearby: Array  # `(MAX_NEARBY, 3)` places


class _Best(NamedTuple):
    cost: float
    distance: int
    place: Place


@inline
def _continuation(matches: Matches, database: PatternDatabase, at: Place, axis: int, patches: int) -> Place:
    """The place that would continue the match of the patch so many along an axis; negative if there is none."""
    other = (at[0] + patches * (axis == 0), at[1] + patches * (axis == 1), at[2] + patches * (axis == 2))
    if not 0 <= other[axis] < matches.costs.shape[axis]:
        return -1, -1, -1
    place = matches.places[np.uint64(other[0]), np.uint64(other[1]), np.uint64(other[2])]
    if place[0] < 0:
        return -1, -1, -1
    back = patches * matches.step[axis] * database.scale[axis]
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
                count += (same[0] >= 0) & (apart <= tuning.SAME_OFFSET)
    return count


@inline
def improve(
    matches: Matches, database: PatternDatabase, search: SearchRules, at: Place, query: Query, scratch: SearchScratch
) -> None:
    """Tries the present place, the neighbours' continuations, random places, and then places near the best."""
    own, group = matches.places[at[0], at[1], at[2]], matches.groups[at]
    _, _, stream, candidates, nearby = scratch
    first, end = database.first_place[group], database.first_place[group + 1]
    index = first + below(stream, end - first)
    for ahead in range(index, index + search.far_tries + _PLACES_PER_LINE, _PLACES_PER_LINE):
        prefetch(database.starts, ahead)
        prefetch(database.places, 3 * ahead)
    count = 0
    for turn in range(MAX_NEARBY):  # its own place, and two neighbours on each axis
        place = _continuation(matches, database, at, (turn - 1) >> 1, 1 - 2 * (turn & 1)) if turn else as_place(own)
        count = _with_nearby(database, place, count, scratch)
    best = _best_of(matches, database, search, at, query, nearby, candidates, count, _Best(np.inf, 0, (-1, -1, -1)))

    count = min(search.far_tries, end - first)
    for turn in range(count):
        index = index + 1 if index + 1 < end else first
        enlist(candidates, turn, index, database.starts[np.uint64(index)])
    best = _best_of(matches, database, search, at, query, database.places, candidates, count, best)

    radius = float(search.radius)
    depth = database.scale[0] / database.scale[2] if database.group.shape[0] > 1 else 0.0
    while radius >= tuning.MIN_RADIUS:
        count = 0
        while radius >= tuning.MIN_RADIUS and count < tuning.NEARBY_AT_ONCE:
            place = jittered(stream, best.place, depth * radius, radius)
            if place != best.place:
                count = _with_nearby(database, place, count, scratch)
            radius *= tuning.SHRINKING_NEARBY if radius < tuning.NEARBY else tuning.SHRINKING
        best = _best_of(matches, database, search, at, query, nearby, candidates, count, best)
    own[0], own[1], own[2] = best.place
    matches.costs[at] = best.distance


@inline
def _with_nearby(database: PatternDatabase, place: Place, count: int, scratch: SearchScratch) -> int:
    """Lists the place after `count` others, unless it is among them or lies outside. Returns their new number."""
    if not is_readable(database, place):
        return count
    start, is_new = start_of(database, place), True
    for other in range(MAX_NEARBY - 1):
        is_new &= (other >= count) | (scratch.candidates.starts[other] != start)
    enlist(scratch.candidates, count, count, start)
    set_place(scratch.nearby, count, place)
    return count + is_new


@inline
def _best_of(
    matches: Matches,
    database: PatternDatabase,
    search: SearchRules,
    at: Place,
    query: Query,
    places: Array,
    candidates: Candidates,
    count: int,
    best: _Best,
) -> _Best:
    """The candidates' ids are rows of `places`."""
    count = keep_nearer(query.features, database.features, database.chunks, candidates, 0, count, best.cost)
    for index in range(np.uint64(count)):
        distance, place = candidates.distances[index], as_place(places[np.uint64(candidates.ids[index])])
        reuse = matches.usage.cost * matches.usage.counts[block_at(matches.usage, place)]
        if distance + reuse >= best.cost:
            continue
        if len(query.wells):
            cell = (place[0] * database.group.shape[1] + place[1]) * database.group.shape[2] + place[2]
            distance += wells_cost(query.misfits, query.wells, cell, best.cost - reuse - distance)
        cost = distance + reuse
        if cost < best.cost:
            cost += search.copy_cost * _copying(matches, database, search, at, place)
        if cost < best.cost and group_at(database, place) == matches.groups[at]:
            best = _Best(cost, distance, place)
    return best
