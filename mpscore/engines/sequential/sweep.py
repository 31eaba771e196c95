"""The cell-by-cell loop: gather an event, count the centres that go with it, draw one."""

from typing import Any, NamedTuple

import numpy as np

from mpscore.engines.sequential import tuning
from mpscore.engines.sequential.hard_scan import HardScan, ScanScratch, count_in_image, is_foregone, list_hard_data
from mpscore.model.limits import MAX_TEMPLATE_CELLS
from mpscore.model.problem import Array
from mpscore.native.compiling import inline, kernel
from mpscore.native.lanes import prefetch
from mpscore.native.random_numbers import scramble, uniform

_KEYS = np.random.default_rng(0).integers(0, 2**64, MAX_TEMPLATE_CELLS, np.uint64) | np.uint64(1)


class NodeMaps(NamedTuple):
    """Per node of a lattice; an empty one holds 0 everywhere."""

    source: Array
    group: Array  # of proportion control
    soft: Array  # (node, facies) logarithms of odds


class ProportionTally(NamedTuple):
    """Per group and facies."""

    target: Array
    gain: Array
    cells: Array  # so far
    prior: Array  # per facies alone
    overall: Array  # likewise, the cells that all groups together are short of; and last their number
    overall_gain: float  # over a group's own


class SweepInput(NamedTuple):
    """What stays the same throughout a stage."""

    steps: Array  # (plane, template cell) among the flat nodes; of three planes, the probabilities are pooled
    table: Any  # the method's own, for `count_centres`
    scan: HardScan
    maps: NodeMaps


class SweepScratch(NamedTuple):
    event: Array  # per template cell: its facies
    counts: Array  # per facies
    lookup: Array  # for `count_centres`
    found: Array  # these two as `ScanScratch` holds them
    sets: Array
    digests: Array  # a hash table of the events seen before,
    answers: Array  # and their `(slot, facies)` counts


def count_centres(table: Any, source: int, event: Array, scratch: Array, counts: Array) -> None:
    """Add to `counts` how often each facies is the centre of the source's patterns like `event`.

    Each method `implements` this for its own kind of table. An empty cell of the event holds the
    number of facies.
    """
    raise TypeError("count_centres can be called from kernels only")


@kernel
def sweep(
    cells: Array, path: Array, given: SweepInput, tally: ProportionTally, scratch: SweepScratch, stream: Array
) -> None:
    """Draws the nodes of `path`, in turn. `cells` is the flat lattice of facies; an empty node holds their number."""
    steps, table, scan, maps = given
    event, scan_scratch = scratch.event, ScanScratch(scratch.found, scratch.sets, stream)
    for node in path:
        counts = scratch.counts
        for plane in range(len(steps)):
            source = plane + (maps.source[node] if len(maps.source) else 0)
            digest = np.uint64(2 * source + 1)
            for cell in range(len(event)):
                event[cell] = cells[np.uint64(node + steps[plane, cell])]
                digest += np.uint64(event[cell]) * _KEYS[cell]
            slot = scramble(digest) & np.uint64(len(scratch.digests) - 1)
            answer = scratch.answers[slot]
            prefetch(answer, 0)  # while the digest is on its way from memory
            if scratch.digests[slot] != digest:
                scratch.digests[slot] = digest
                for facies in range(len(answer)):
                    answer[facies] = 0
                count_centres(table, source, event, scratch.lookup, answer)
                if len(steps) > 1:
                    _to_evidence(answer, tally.prior)
            if len(steps) == 1:
                found_count = list_hard_data(scan, node, scratch.found) if len(scan.near) and scan.near[node] else 0
                found = scratch.found[:found_count]
                is_scanned = found_count > 0 and not is_foregone(answer, found)
                if not (is_scanned and count_in_image(scan, source, event, found, scan_scratch, counts)):
                    counts = answer
            else:
                for facies in range(len(counts)):
                    counts[facies] = answer[facies] * (counts[facies] if plane else tally.prior[facies])
        cells[node] = _draw(counts, node, maps, tally, stream)


@inline
def _to_evidence(counts: Array, prior: Array) -> None:
    """Log-linear pooling: turns `counts` into factors on the `prior`, both per facies."""
    total = 0.0
    for count in counts:
        total += count
    for facies in range(len(counts)):
        counts[facies] = (
            counts[facies] / total / max(prior[facies], 1e-6) + tuning.POOLING_FLOOR
        ) ** tuning.POOLING_POWER


@inline
def _draw(counts: Array, node: int, maps: NodeMaps, tally: ProportionTally, stream: Array) -> int:
    """A facies in proportion to `counts`, leaning towards the targets and the maps. Adds it to the tally."""
    group = maps.group[node] if len(maps.group) else 0
    chosen, choices, drawn = 0, 0, 0.0
    for facies in range(len(counts)):
        drawn += tally.cells[group, facies]
        if counts[facies] > 0:
            chosen = facies
            choices += 1
    if choices > 1:
        total = 0.0
        for facies in range(len(counts)):
            if counts[facies] > 0:
                shortfall = tally.target[group, facies] - tally.cells[group, facies] / drawn
                shortfall += tally.overall_gain * tally.overall[facies] / tally.overall[len(counts)]
                pull = min(max(tally.gain[group, facies] * shortfall, -tuning.STRONGEST_PULL), tuning.STRONGEST_PULL)
                weight = counts[facies] * np.exp(pull + (maps.soft[node, facies] if len(maps.soft) else 0))
                total += weight
                if uniform(stream) * total < weight:
                    chosen = facies
    tally.cells[group, chosen] += 1
    for facies in range(len(counts)):
        tally.overall[facies] += tally.target[group, facies] - (facies == chosen)
    tally.overall[len(counts)] += 1
    return chosen
