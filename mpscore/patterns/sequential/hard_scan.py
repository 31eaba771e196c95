"""Conditioning to hard data that a stage's template cannot see.

Most wells lie between the nodes of a coarse lattice. Moving them onto nodes would misplace every
edge near them, so a node near one is instead drawn from the training image itself: the places
that agree with its neighbours and with the wells, at their true offsets, are found by
intersecting shifted bit planes, 64 places to an instruction.
"""

from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array, HardData
from mpscore.patterns.kernel import below, inline, kernel
from mpscore.patterns.lanes import count_bits
from mpscore.patterns.sequential.lattice import Lattice
from mpscore.patterns.sequential.sources import Source
from mpscore.patterns.sequential.stages import Stage, box_offsets

SCAN_WORDS = 4096  # of a larger image, each node sees a random stretch of this length
_FEWEST_PLACES = 3
_MOST_REFUSALS = 6
_PRIORITY = 0.6  # hard data count as this much nearer, as nothing can move them later


class HardScan(NamedTuple):
    near: Array  # per node: whether a hard datum is in reach. Empty without hard data
    attached: Array  # per node: the nearest datum of those that round to it, or -1
    window: Array  # steps to the nodes in reach, nearest first
    window_offsets: Array  # the same in cells
    offsets: Array  # per datum, in cells from its node
    facies: Array
    planes: Array  # (source, facies, word), and after the facies the source's centres
    bit_strides: Array
    margin_words: int
    template_shifts: Array
    template_distances: Array
    metric: Array
    radius: float
    close: float  # data this near must be met if any place can,
    fewest_far: int  # others only while this many places are left: few would be one spot's accident


def prepare(sources: list[Source], hard: HardData, stage: Stage, lattice: Lattice, nodes_in_reach: int) -> HardScan:
    window = box_offsets(np.minimum(lattice.nodes - 1, nodes_in_reach))
    close = float((stage.spacing * stage.metric)[lattice.nodes > 1].max(initial=0))
    window = window[np.argsort(np.linalg.norm(window * stage.spacing * stage.metric, axis=1), kind="stable")]
    nodes = np.minimum((hard.cells + stage.spacing // 2) // stage.spacing, lattice.nodes - 1)
    offsets = hard.cells - nodes * stage.spacing
    attached = np.full(np.prod(lattice.shape) if len(hard) else 0, -1, np.int32)
    near = np.zeros(len(attached), np.bool_)
    _attach(
        lattice.index(nodes), np.linalg.norm(offsets * stage.metric, axis=1), window @ lattice.strides, attached, near
    )

    reach = np.maximum(np.abs(stage.offsets[0]).max(axis=0, initial=0), (window.max(axis=0) + 1) * stage.spacing - 1)
    planes, bit_strides, margin_words = _bit_planes(sources if len(hard) else [], reach)
    return HardScan(
        near if sources else near[:0],
        attached,
        window @ lattice.strides,
        window * stage.spacing,
        np.ascontiguousarray(offsets),
        hard.values,
        planes,
        bit_strides,
        margin_words,
        stage.offsets[0] @ bit_strides,
        stage.distances,
        stage.metric,
        nodes_in_reach * close,
        close * 1.001,
        2 * int(stage.spacing.prod()),
    )


def _bit_planes(sources: list[Source], reach: Array) -> tuple[Array, Array, int]:
    """One bit per cell and facies, with room to shift by `reach` without wrapping round."""
    if not sources:
        return np.zeros((0, 0, 0), np.uint64), np.zeros(3, np.int64), 0
    shape = np.max([source.centres.shape for source in sources], axis=0) + np.array([0, reach[1], reach[2]])
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    margin_words = int(reach @ strides) // 64 + 2

    def pack(cells: Array) -> Array:
        padded = np.pad(cells, [(0, extra) for extra in shape - cells.shape]).ravel()
        return np.packbits(
            np.pad(padded, (64 * margin_words, 64 * margin_words + -padded.size % 64)), bitorder="little"
        )

    planes = [
        [*(pack(source.image.values == facies) for facies in range(source.image.facies_count)), pack(source.centres)]
        for source in sources
    ]
    return np.array(planes).view(np.uint64), strides, margin_words


@kernel
def _attach(nodes: Array, distances: Array, window: Array, attached: Array, near: Array) -> None:
    for datum, node in enumerate(nodes):
        if attached[node] < 0:
            for step in window:
                near[node + step] = True
        if attached[node] < 0 or distances[datum] < distances[attached[node]]:
            attached[node] = datum


@inline
def list_hard_data(scan: HardScan, node: int, found: Array) -> int:
    """Fills `found` with rows of (distance, shift in bits, facies), nearest first."""
    count = 0
    for neighbour in range(len(scan.window)):
        datum = scan.attached[node + scan.window[neighbour]]
        if datum < 0:
            continue
        square, shift = 0.0, 0
        for axis in range(3):
            offset = scan.window_offsets[neighbour, axis] + scan.offsets[datum, axis]
            square += (offset * scan.metric[axis]) ** 2
            shift += offset * scan.bit_strides[axis]
        if square > scan.radius**2:
            continue
        distance, row = np.sqrt(square), count
        while row > 0 and found[row - 1, 0] > distance:
            for column in range(3):
                found[row, column] = found[row - 1, column]
            row -= 1
        found[row, 0], found[row, 1], found[row, 2] = distance, shift, scan.facies[datum]
        count += 1
    return count


@inline
def _intersect(places: Array, plane: Array, first_bit: int, out: Array) -> int:
    word, low = np.uint64(first_bit >> 6), np.uint64(first_bit & 63)
    high, one = np.uint64(63) - low, np.uint64(1)
    count = 0
    for index in range(np.uint64(len(places))):
        shifted = (plane[word + index] >> low) | ((plane[word + index + one] << one) << high)
        out[index] = places[index] & shifted
        count += count_bits(out[index])
    return count


@inline
def _share_centre(planes: Array, places: Array, count: int, first: int, spare: Array) -> bool:
    """Whether all places have one facies at their centre, so that more data would change nothing."""
    for facies in range(len(planes) - 1):
        agreeing = _intersect(places, planes[facies], 64 * first, spare)
        if agreeing:
            return agreeing == count
    return True


@inline
def count_in_image(
    scan: HardScan, source: int, event: Array, found: Array, found_count: int, sets: Array, stream: Array, counts: Array
) -> bool:
    """Centres of the places that agree with the data, nearest first, passing over any that none can meet.

    False if the stretch of the image that was drawn has no place at all.
    """
    facies_count, planes = len(counts), scan.planes[source]
    words = planes.shape[1] - 2 * scan.margin_words
    length = min(words, sets.shape[1])
    first = scan.margin_words
    if length < words:
        first += min(max(below(stream, words + length) - length, 0), words - length)
    places, trial = sets[0, :length], sets[1, :length]
    any_place = np.uint64(0)
    for index in range(length):
        places[index] = planes[facies_count, first + index]
        any_place |= places[index]
    if not any_place:
        return False
    cell, datum, left, refused = 0, 0, 64 * length, 0
    while (cell < len(event) or datum < found_count) and refused < _MOST_REFUSALS:
        if datum < found_count and (cell == len(event) or found[datum, 0] * _PRIORITY <= scan.template_distances[cell]):
            shift, facies = int(found[datum, 1]), int(found[datum, 2])
            fewest = 1 if found[datum, 0] <= scan.close else min(left, scan.fewest_far)
            datum += 1
        else:
            shift, facies, fewest = scan.template_shifts[cell], int(event[cell]), min(left, _FEWEST_PLACES)
            cell += 1
        if facies < facies_count:
            count = _intersect(places, planes[facies], 64 * first + shift, trial)
            if count >= fewest:
                places, trial, left = trial, places, count
                if (cell + datum) % 4 == 0 and _share_centre(planes, places, left, first, trial):
                    break
            else:
                refused += 1
    for facies in range(facies_count):
        counts[facies] = _intersect(places, planes[facies], 64 * first, trial)
    return True
