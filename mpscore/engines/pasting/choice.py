"""From a data event to the place in the training image that is pasted there."""

from typing import NamedTuple

import numpy as np

from mpscore.engines.pasting import tuning
from mpscore.engines.pasting.event import DataEvent
from mpscore.engines.pasting.state import LocationRule, PassInput, PastingScratch
from mpscore.engines.patches.image_stack import PatternDatabase, Place, allowed, as_place, jitter, start_of
from mpscore.engines.patches.usage import block_at
from mpscore.images.encoding import SPAN
from mpscore.model.problem import Array
from mpscore.native.compiling import inline
from mpscore.native.lanes import prefetch
from mpscore.native.patch_distance import CHUNK, block_distance, patch_distance
from mpscore.native.random_numbers import below, uniform

_CHUNKS_PER_PASS = 8  # over all prototypes; the processor can fetch ahead along so many runs of memory


class _Chosen(NamedTuple):
    place: Place
    cost: float


@inline
def choose_place(given: PassInput, event: DataEvent, group: int, scratch: PastingScratch) -> Place:
    """The best member of the nearest classes, or a better place beside it. `group` is the image or region."""
    database, rules = given.database, given.rules
    best = _Chosen((-1, -1, -1), np.inf)
    full_weight = tuning.PASTED_WEIGHT * database.size[0] * database.size[1] * database.size[2]
    if event.weight < full_weight // tuning.BLANK_EVENT and not len(event.continuations):
        # With next to nothing known, the nearest class would be the same every time.
        first, count = database.first_place[group], database.first_place[group + 1] - database.first_place[group]
        for _ in range(min(count, tuning.BLANK_TRIES) if rules.probes else 1):
            best = _better(given, event, as_place(database.places[first + below(scratch.stream, count)]), best, scratch)
    else:
        best = _best_member(given, event, group, scratch)
    tries = (len(event.continuations) + tuning.SHIFTS) * (rules.probes > 0)
    for turn in range(tries + tuning.NEARBY_TRIES * (rules.location.weight > 0)):
        place = _candidate(database, rules.location, event, best.place, turn, scratch.stream)
        if allowed(database, place, group):
            best = _better(given, event, place, best, scratch)
    return best.place


@inline
def _best_member(given: PassInput, event: DataEvent, group: int, scratch: PastingScratch) -> _Chosen:
    database, classes, _, rules = given
    first = classes.first_class[group]
    costs = scratch.class_costs[: classes.first_class[group + 1] - first]
    _measure_prototypes(event.query, classes.prototypes, first, scratch.prototype_chunks[: event.screened], costs)
    best, least_glance, screening = _Chosen((-1, -1, -1), np.inf), np.inf, event.chunks[: event.screened]
    compared = (
        (tuning.MEMBERS_3D if database.size[0] > 1 and rules.screening > 1 else tuning.MEMBERS_2D)
        if rules.probes
        else 1
    )
    for _ in range(min(max(rules.probes, 1), len(costs))):
        nearest = 0
        for index in range(len(costs)):
            nearest = index if costs[index] < costs[nearest] else nearest
        costs[nearest] = np.inf
        members = classes.members[classes.first_member[first + nearest] : classes.first_member[first + nearest + 1]]
        member = below(scratch.stream, len(members))
        for _ in range(min(len(members), compared)):
            member = member + 1 if member + 1 < len(members) else 0
            place = as_place(members[member])
            if len(screening) < len(event.chunks):
                ahead = start_of(database, as_place(members[member + 1 if member + 1 < len(members) else 0]))
                for chunk in range(0, len(screening), 2):
                    prefetch(database.features, ahead + screening[chunk])
                start, bound = start_of(database, place), tuning.HOPEFUL * least_glance + 1
                glance = patch_distance(event.query, database.features, start, screening, bound)
                reuse = scratch.usage.cost * scratch.usage.counts[block_at(scratch.usage, place)]
                glance += (reuse + tuning.TIE_NOISE * rules.unit) / rules.screening
                least_glance = min(least_glance, glance)
                if glance > tuning.HOPEFUL * least_glance:
                    continue
            best = _better(given, event, place, best, scratch)
    return best


@inline
def _measure_prototypes(query: Array, prototypes: Array, first_class: int, chunks: Array, costs: Array) -> None:
    """Fills `costs`, per class from `first_class` on, with the distance from the query to its prototype."""
    for index in range(len(costs)):
        costs[index] = 0
    for start in range(0, len(chunks), _CHUNKS_PER_PASS):
        end = min(start + _CHUNKS_PER_PASS, len(chunks))
        for index in range(len(costs)):
            costs[index] += block_distance(query, prototypes, (first_class + index) * CHUNK, chunks, start, end)


@inline
def _better(given: PassInput, event: DataEvent, place: Place, best: _Chosen, scratch: PastingScratch) -> _Chosen:
    """The cost of a place is its distance from the event, and more if it has been used or only continues a patch."""
    database, rules, location, usage = given.database, given.rules, given.rules.location, scratch.usage
    bound = best.cost if location.weight == 0 else np.inf
    cost = np.float64(patch_distance(event.query, database.features, start_of(database, place), event.chunks, bound))
    if cost >= bound:
        return best
    cost += usage.cost * usage.counts[block_at(usage, place)] + tuning.TIE_NOISE * rules.unit * uniform(scratch.stream)
    for other in event.continuations:
        if max(abs(other[0] - place[0]), abs(other[1] - place[1]), abs(other[2] - place[2])) <= tuning.SAME_PLACE:
            cost += rules.continuation_cost
    if location.weight > 0:
        # DisPAT's (1 - w) d_pat + w d_loc, with both distances from 0 to 1.
        home = event.home
        apart = np.sqrt((place[0] - home[0]) ** 2 + (place[1] - home[1]) ** 2 + (place[2] - home[2]) ** 2)
        unlike = np.sqrt(cost / max(event.weight, 1)) / SPAN
        cost = (1 - location.weight) * unlike + location.weight * max(apart / location.diagonal - location.slack, 0)
    return _Chosen(place, cost) if cost < best.cost else best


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
        return (
            round(event.home[0]) + jitter(stream, upward),
            round(event.home[1]) + jitter(stream, reach),
            round(event.home[2]) + jitter(stream, reach),
        )
    return (
        best[0] + jitter(stream, tuning.SHIFT_LAYERS * (layers > 1)),
        best[1] + jitter(stream, tuning.SHIFT_CELLS),
        best[2] + jitter(stream, tuning.SHIFT_CELLS),
    )
