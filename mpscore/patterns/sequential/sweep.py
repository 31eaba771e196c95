"""The cell-by-cell loop: gather an event, count the centres that go with it, draw one."""

from typing import Any, NamedTuple

import numpy as np

from mpscore.model.limits import MOST_TEMPLATE_CELLS
from mpscore.model.problem import Array
from mpscore.patterns.kernel import inline, kernel, scramble, uniform
from mpscore.patterns.sequential.hard_scan import HardScan, count_in_image, list_hard_data

_STRONGEST_PULL = 3.0  # as a logarithm of odds
_KEYS = np.random.default_rng(0).integers(0, 2**64, MOST_TEMPLATE_CELLS, np.uint64) | np.uint64(1)


class Steering(NamedTuple):
    target: Array
    gain: Array
    tally: Array  # cells of each facies so far


class Scratch(NamedTuple):
    event: Array
    counts: Array
    lookup: Array  # for `count_centres`
    found: Array  # for the hard scan
    sets: Array
    digests: Array  # of events seen before,
    answers: Array  # and their counts


def count_centres(table: Any, event: Array, scratch: Array, counts: Array) -> None:
    """Add to `counts` how often each facies is the centre of patterns like `event`.

    Each method overloads this for its own kind of table. An empty cell of the event holds the
    number of facies.
    """
    raise TypeError("count_centres can be called from kernels only")


@kernel
def sweep(
    cells: Array,
    path: Array,
    steps: Array,
    table: Any,
    scan: HardScan,
    steering: Steering,
    scratch: Scratch,
    stream: Array,
) -> None:
    event, counts = scratch.event, scratch.counts
    for node in path:
        digest = np.uint64(1)
        for cell in range(len(steps)):
            facies = cells[np.uint64(node + steps[cell])]
            event[cell] = facies
            digest += np.uint64(facies) * _KEYS[cell]
        found_count = list_hard_data(scan, node, scratch.found) if len(scan.near) and scan.near[node] else 0
        if found_count:
            count_in_image(scan, event, scratch.found, found_count, scratch.sets, stream, counts)
            cells[node] = _draw(counts, steering, stream)
        else:
            slot = scramble(digest) & np.uint64(len(scratch.digests) - 1)
            answer = scratch.answers[slot]
            if scratch.digests[slot] != digest:
                scratch.digests[slot] = digest
                for facies in range(len(answer)):
                    answer[facies] = 0
                count_centres(table, event, scratch.lookup, answer)
            cells[node] = _draw(answer, steering, stream)


@inline
def _draw(counts: Array, steering: Steering, stream: Array) -> int:
    chosen, choices, drawn = 0, 0, 0.0
    for facies in range(len(counts)):
        drawn += steering.tally[facies]
        if counts[facies] > 0:
            chosen = facies
            choices += 1
    if choices != 1:
        total = 0.0
        for facies in range(len(counts)):
            weight = counts[facies] if choices else steering.target[facies]
            if weight > 0:
                pull = steering.gain[facies] * (steering.target[facies] - steering.tally[facies] / drawn)
                weight *= np.exp(min(max(pull, -_STRONGEST_PULL), _STRONGEST_PULL))
                total += weight
                if uniform(stream) * total < weight:
                    chosen = facies
    steering.tally[chosen] += 1
    return chosen
