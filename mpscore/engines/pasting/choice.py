"""From a data event to the place in the training image that is pasted there."""

from typing import NamedTuple

import numpy as np

from mpscore.engines.pasting import tuning
from mpscore.engines.pasting.event import DataEvent
from mpscore.engines.pasting.state import LocationRule, PassInput, PastingScratch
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
from mpscore.engines.patches.usage import block_at
from mpscore.images.encoding import SPAN
from mpscore.model.problem import Array
from mpscore.native.compiling import inline
from mpscore.native.patch_distance import BATCH, CHUNK, enlist, keep_nearer
from mpscore.native.random_numbers import below, uniform

AT_ONCE = 4 * BATCH  # candidates that are held against one bound, before the best of them tightens it


class _Chosen(NamedTuple):
    place: Place
    cost: float


@inline
def choose_place(given: PassInput, event: DataEvent, group: int, scratch: PastingScratch) -> Place:
    """The best member of the nearest classes, or a better place beside it. `group` is the image or region."""
    database, classes, _, rules = given
    full_weight = tuning.PASTED_WEIGHT * database.size[0] * database.size[1] * database.size[2]
    if event.weight < full_weight // tuning.BLANK_EVENT and not len(event.continuations):
        # With next to nothing known, the nearest class would be the same every time.
        first, listed = database.first_place[group], database.first_place[group + 1] - database.first_place[group]
        places, count = database.places, min(listed, tuning.BLANK_TRIES) if rules.probes else 1
        for index in range(count):
            row = first + below(scratch.stream, listed)
            enlist(scratch.candidates, index, row, database.starts[row])
    else:
        nearest = scratch.nearest_classes[: _find_nearest_classes(given, event, group, scratch)]
        places, count = classes.members, _list_members(given, nearest, scratch)
        if event.screened < len(event.chunks):
            count = _keep_hopeful(given, event, count, scratch)
    best = _best_of(given, event, places, count, _Chosen((-1, -1, -1), np.inf), scratch)
    tries = (len(event.continuations) + tuning.SHIFTS) * (rules.probes > 0)
    turn, tries = 0, tries + tuning.NEARBY_TRIES * (rules.location.weight > 0)
    while turn < tries:
        count = 0
        while turn < tries and count < BATCH:
            place = _candidate(database, rules.location, event, best.place, turn, scratch.stream)
            turn += 1
            if place != best.place and is_readable(database, place) and group_at(database, place) == group:
                enlist(scratch.candidates, count, count, start_of(database, place))
                set_place(scratch.nearby, count, place)
                count += 1
            if turn == len(event.continuations):  # shifts begin from the best of these
                break
        best = _best_of(given, event, scratch.nearby, count, best, scratch)
    return best.place


@inline
def _find_nearest_classes(given: PassInput, event: DataEvent, group: int, scratch: PastingScratch) -> int:
    """Lists those of the group whose prototypes are nearest to the event, in that order. Returns their number."""
    classes, candidates, chunks = given.classes, scratch.candidates, scratch.prototype_chunks[: event.screened]
    first, end = classes.first_class[group], classes.first_class[group + 1]
    nearest, distances = scratch.nearest_classes[: end - first], scratch.class_distances[: end - first]
    for rank in range(len(distances)):
        distances[rank] = np.inf
    for batch in range(first, end, AT_ONCE):
        count = min(AT_ONCE, end - batch)
        for index in range(count):
            enlist(candidates, index, batch + index, (batch + index) * CHUNK)
        for index in range(keep_nearer(event.query, classes.prototypes, chunks, candidates, 0, count, distances[-1])):
            rank, distance = len(distances) - 1, candidates.distances[index]
            if distance < distances[rank]:
                while rank and distance < distances[rank - 1]:
                    nearest[rank], distances[rank] = nearest[rank - 1], distances[rank - 1]
                    rank -= 1
                nearest[rank], distances[rank] = candidates.ids[index], distance
    return len(nearest)


@inline
def _list_members(given: PassInput, nearest: Array, scratch: PastingScratch) -> int:
    """Makes candidates of some members of each of these classes, and returns their number."""
    classes, count = given.classes, 0
    for one in nearest:
        first, end = classes.first_member[one], classes.first_member[one + 1]
        member = first + below(scratch.stream, end - first)
        for _ in range(min(end - first, given.rules.members)):
            member = member + 1 if member + 1 < end else first
            enlist(scratch.candidates, count, member, classes.starts[np.uint64(member)])
            count += 1
    return count


@inline
def _keep_hopeful(given: PassInput, event: DataEvent, count: int, scratch: PastingScratch) -> int:
    """Drops the members that the screening rows show to be far behind an earlier one. Returns the number left."""
    database, classes, _, rules = given
    candidates, usage, screening = scratch.candidates, scratch.usage, event.chunks[: event.screened]
    least, kept, fraction = np.inf, 0, 1 / rules.screening
    for first in range(0, count, AT_ONCE):
        end, bound = min(first + AT_ONCE, count), tuning.HOPEFUL * least + 1
        end = keep_nearer(event.query, database.features, screening, candidates, first, end, bound)
        for index in range(np.uint64(first), np.uint64(end)):
            member = candidates.ids[index]
            reuse = usage.cost * usage.counts[block_at(usage, classes.members[np.uint64(member)])]
            glance = candidates.distances[index] + (reuse + tuning.TIE_NOISE * rules.unit) * fraction
            least = min(least, glance)
            enlist(candidates, kept, member, candidates.starts[index])
            kept += glance <= tuning.HOPEFUL * least
    return kept


@inline
def _best_of(
    given: PassInput, event: DataEvent, places: Array, count: int, best: _Chosen, scratch: PastingScratch
) -> _Chosen:
    """Of the first `count` candidates, whose ids are rows of `places`, and the best so far."""
    candidates, is_bounded = scratch.candidates, given.rules.location.weight == 0
    first, end = 0, min(BATCH, count)
    while first < count:
        bound = best.cost if is_bounded else np.inf
        kept = keep_nearer(event.query, given.database.features, event.chunks, candidates, first, end, bound)
        for index in range(np.uint64(first), np.uint64(kept)):
            if candidates.distances[index] < best.cost or not is_bounded:
                place = as_place(places[np.uint64(candidates.ids[index])])
                cost = _cost(given, event, place, candidates.distances[index], scratch)
                best = _Chosen(place, cost) if cost < best.cost else best
        first, end = end, min(end + AT_ONCE, count)
    return best


@inline
def _cost(given: PassInput, event: DataEvent, place: Place, distance: int, scratch: PastingScratch) -> float:
    """A place's distance from the event, and more if it has been used or only continues a patch."""
    rules, location, usage = given.rules, given.rules.location, scratch.usage
    cost = distance + usage.cost * usage.counts[block_at(usage, place)]
    cost += tuning.TIE_NOISE * rules.unit * uniform(scratch.stream)
    for other in event.continuations[: len(event.continuations) * (rules.continuation_cost > 0)]:
        apart = max(abs(other[0] - place[0]), abs(other[1] - place[1]), abs(other[2] - place[2]))
        cost += rules.continuation_cost * (apart <= tuning.SAME_PLACE)
    if location.weight > 0:
        # DisPAT's (1 - w) d_pat + w d_loc, with both distances from 0 to 1.
        home = event.home
        away = np.sqrt((place[0] - home[0]) ** 2 + (place[1] - home[1]) ** 2 + (place[2] - home[2]) ** 2)
        unlike = np.sqrt(cost / max(event.weight, 1)) / SPAN
        cost = (1 - location.weight) * unlike + location.weight * max(away / location.diagonal - location.slack, 0)
    return cost


@inline
def _candidate(
    database: PatternDatabase, location: LocationRule, event: DataEvent, best: Place, turn: int, stream: Array
) -> Place:
    """After the classes' members: what goes on with the neighbours, places near home, and shifts of the best."""
    layers = database.group.shape[0]
    if turn < len(event.continuations):
        return as_place(event.continuations[turn])
    turn -= len(event.continuations)
    if location.weight > 0 and turn < tuning.NEARBY_TRIES:
        fraction = location.slack + tuning.NEARBY_REACH * (1 - location.weight) ** 2 / location.weight
        reach = min(fraction, 0.5) * location.diagonal * np.sqrt(turn / tuning.NEARBY_TRIES)
        upward = min(reach, tuning.NEARBY_DEPTH * layers) * (layers > 1)
        return jittered(stream, (round(event.home[0]), round(event.home[1]), round(event.home[2])), upward, reach)
    return jittered(stream, best, tuning.SHIFT_LAYERS * (layers > 1), tuning.SHIFT_CELLS)
