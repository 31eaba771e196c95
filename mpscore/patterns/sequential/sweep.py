"""The cell-by-cell loop: gather an event, count the centres that go with it, draw one."""

from typing import Any, NamedTuple

import numpy as np

from mpscore.model.limits import MOST_TEMPLATE_CELLS
from mpscore.model.problem import Array
from mpscore.patterns.kernel import inline, kernel, scramble, uniform
from mpscore.patterns.sequential.hard_scan import HardScan, count_in_image, list_hard_data

_STRONGEST_PULL = 3.0  # as a logarithm of odds
_POOLING_POWER, _POOLING_DOUBT = 0.7, 0.01
_KEYS = np.random.default_rng(0).integers(0, 2**64, MOST_TEMPLATE_CELLS, np.uint64) | np.uint64(1)


class Maps(NamedTuple):
    """Per node of a lattice; an empty one holds 0 everywhere."""

    source: Array
    group: Array  # of proportion control
    soft: Array  # (node, facies) logarithms of odds
    restart: float  # imagined occurrences, in the prior's proportions, of an event that is all one facies


class Steering(NamedTuple):
    """Per group and facies."""

    target: Array
    gain: Array
    tally: Array  # cells so far
    prior: Array  # per facies alone


class Scratch(NamedTuple):
    event: Array
    counts: Array
    lookup: Array  # for `count_centres`
    found: Array  # for the hard scan
    sets: Array
    digests: Array  # of events seen before,
    answers: Array  # and their counts


def count_centres(table: Any, source: int, event: Array, scratch: Array, counts: Array) -> None:
    """Add to `counts` how often each facies is the centre of the source's patterns like `event`.

    Each method overloads this for its own kind of table. An empty cell of the event holds the
    number of facies.
    """
    raise TypeError("count_centres can be called from kernels only")


@kernel
def sweep(
    cells: Array, path: Array, steps: Array, table: Any, scan: HardScan, maps: Maps, steering: Steering,
    scratch: Scratch, stream: Array,
) -> None:  # fmt: skip
    """`steps` holds one template, or one for each of three planes, whose probabilities are then pooled."""
    event = scratch.event
    for node in path:
        counts = scratch.counts
        for plane in range(len(steps)):
            source = plane + (maps.source[node] if len(maps.source) else 0)
            digest = np.uint64(2 * source + 1)
            for cell in range(len(event)):
                event[cell] = cells[np.uint64(node + steps[plane, cell])]
                digest += np.uint64(event[cell]) * _KEYS[cell]
            found_count = list_hard_data(scan, node, scratch.found) if len(scan.near) and scan.near[node] else 0
            if found_count and count_in_image(
                scan, source, event, scratch.found, found_count, scratch.sets, stream, counts
            ):
                break
            slot = scramble(digest) & np.uint64(len(scratch.digests) - 1)
            answer = scratch.answers[slot]
            if scratch.digests[slot] != digest:
                scratch.digests[slot] = digest
                for facies in range(len(answer)):
                    answer[facies] = 0
                count_centres(table, source, event, scratch.lookup, answer)
                _allow_restart(event, answer, steering.prior, maps.restart)
                if len(steps) > 1:
                    _to_evidence(answer, steering.prior)
            if len(steps) == 1:
                counts = answer
            else:
                for facies in range(len(counts)):
                    counts[facies] = answer[facies] * (counts[facies] if plane else steering.prior[facies])
        cells[node] = _draw(counts, node, maps, steering, stream)


@inline
def _allow_restart(event: Array, counts: Array, prior: Array, restart: float) -> None:
    """Bodies that run along the path never begin in the image, so a void would otherwise grow for ever."""
    for facies in range(len(counts)):
        alike = 0
        for value in event:
            alike += value == facies
        if alike == len(event) > 8:
            for other in range(len(counts)):
                counts[other] += restart * prior[other]


@inline
def _to_evidence(counts: Array, prior: Array) -> None:
    """Log-linear pooling, with a power below 1 because the planes share cells."""
    total = 0.0
    for count in counts:
        total += count
    for facies in range(len(counts)):
        counts[facies] = (counts[facies] / total / max(prior[facies], 1e-6) + _POOLING_DOUBT) ** _POOLING_POWER


@inline
def _draw(counts: Array, node: int, maps: Maps, steering: Steering, stream: Array) -> int:
    group = maps.group[node] if len(maps.group) else 0
    chosen, choices, drawn = 0, 0, 0.0
    for facies in range(len(counts)):
        drawn += steering.tally[group, facies]
        if counts[facies] > 0:
            chosen = facies
            choices += 1
    if choices > 1:
        total = 0.0
        for facies in range(len(counts)):
            if counts[facies] > 0:
                shortfall = steering.target[group, facies] - steering.tally[group, facies] / drawn
                pull = min(max(steering.gain[group, facies] * shortfall, -_STRONGEST_PULL), _STRONGEST_PULL)
                weight = counts[facies] * np.exp(pull + (maps.soft[node, facies] if len(maps.soft) else 0))
                total += weight
                if uniform(stream) * total < weight:
                    chosen = facies
    steering.tally[group, chosen] += 1
    return chosen
