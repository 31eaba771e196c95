"""Conditioning to hard data that a stage's template cannot see.

Most wells lie between the nodes of a coarse lattice. Moving them onto nodes would misplace every
edge near them, so a node near one is instead drawn from the training image itself: the places
that agree with its neighbours and with the wells, at their true offsets, are found by
intersecting shifted bit planes, 64 places to an instruction.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mpscore.engines.sequential import tuning
from mpscore.engines.sequential.lattice import Lattice
from mpscore.engines.sequential.sources import Source
from mpscore.engines.sequential.stages import Stage, box_offsets
from mpscore.model.problem import Array, HardData
from mpscore.native.compiling import inline, kernel
from mpscore.native.lanes import count_bits
from mpscore.native.random_numbers import below

_DISTANCE, _SHIFT, _FACIES = range(3)  # the columns of a list of hard data
_COUNTED_AT_ONCE = 64  # words: enough for vector code, and few enough to stop soon after the count is ample


class HardScan(NamedTuple):
    near: Array  # per node: whether a hard datum is in reach. Empty without hard data
    attached: Array  # per node: the nearest datum of those that round to it, or -1
    window: Array  # steps to the nodes in reach, nearest first
    window_offsets: Array  # the same in cells
    offsets: Array  # per datum, in cells from its node
    facies: Array  # per datum
    planes: Array  # (source, facies, word), and after the facies the source's centres
    bit_strides: Array  # per axis: bits from a cell to the next
    margin_words: int  # empty ones at each end of a plane
    template_shifts: Array  # per template cell, in bits
    template_distances: Array
    metric: Array  # the length of a cell along each axis
    radius: float  # within which data count
    close: float  # data this near must be met if any place can,
    fewest_far: int  # others only while this many places are left: few would be one spot's accident


class ScanScratch(NamedTuple):
    found: Array  # rows for `list_hard_data`
    sets: Array  # (2, 2, word): two sets of places, as `_intersect` takes them
    stream: Array  # of random numbers


def prepare(sources: list[Source], hard: HardData, stage: Stage, lattice: Lattice, nodes_in_reach: int) -> HardScan:
    window = box_offsets(np.minimum(lattice.nodes - 1, nodes_in_reach))
    close = float((stage.spacing * stage.metric)[lattice.nodes > 1].max(initial=0))
    window = window[np.argsort(np.linalg.norm(window * stage.spacing * stage.metric, axis=1), kind="stable")]
    nodes = np.minimum((hard.cells + stage.spacing // 2) // stage.spacing, lattice.nodes - 1)
    offsets = hard.cells - nodes * stage.spacing
    attached = np.full(math.prod(lattice.shape) if len(hard) else 0, -1, np.int32)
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
        close * (1 + 1e-3),
        tuning.FEWEST_PLACES_PER_CELL * int(stage.spacing.prod()),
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
    """`nodes` and `distances` are per datum. Fills `attached` and `near`, as `HardScan` holds them."""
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
        while row > 0 and found[row - 1, _DISTANCE] > distance:
            for column in range(3):
                found[row, column] = found[row - 1, column]
            row -= 1
        found[row, _DISTANCE], found[row, _SHIFT], found[row, _FACIES] = distance, shift, scan.facies[datum]
        count += 1
    return count


@inline
def _intersect(
    places: Array, words: int, listed: bool, plane: Array, first_bit: int, out: Array, ample: int
) -> tuple[int, Any]:
    """Returns how many places are left, and in how many words. Counting is slow, and may stop at `ample`.

    A set of places has its bits in row 0. Once few are left it is `listed`: it holds only the words
    that have any, with their numbers in row 1.
    """
    word, low = np.uint64(first_bit >> 6), np.uint64(first_bit & 63)
    high, one = np.uint64(63) - low, np.uint64(1)
    bits, numbers, new_bits, new_numbers = places[0], places[1], out[0], out[1]
    count = 0
    if not listed:
        for index in range(np.uint64(words)):
            new_bits[index] = bits[index] & (
                (plane[word + index] >> low) | ((plane[word + index + one] << one) << high)
            )
        for start in range(0, words, _COUNTED_AT_ONCE):
            for index in range(np.uint64(start), np.uint64(min(start + _COUNTED_AT_ONCE, words))):
                count += count_bits(new_bits[index])
            if count >= ample:
                break
        return count, words
    kept = np.uint64(0)
    for index in range(np.uint64(words)):
        at = word + numbers[index]
        both = bits[index] & ((plane[at] >> low) | ((plane[at + one] << one) << high))
        new_bits[kept], new_numbers[kept] = both, numbers[index]
        kept += np.uint64(both != 0)
        count += count_bits(both)
    return count, np.int64(kept)


@inline
def _list_words(places: Array, words: int) -> Any:
    kept = np.uint64(0)
    for index in range(np.uint64(words)):
        bits = places[0, index]
        places[0, kept], places[1, kept] = bits, index
        kept += np.uint64(bits != 0)
    return np.int64(kept)


@inline
def _share_centre(planes: Array, places: Array, words: int, count: int, first: int, spare: Array) -> bool:
    """Whether all listed places have one facies at their centre, so that more data would change nothing."""
    for facies in range(len(planes) - 1):
        agreeing = _intersect(places, words, True, planes[facies], 64 * first, spare, count)[0]
        if agreeing:
            return agreeing == count
    return True


@inline
def is_foregone(counts: Array, found: Array) -> bool:
    """Whether the template all but decides the facies, and all data in reach have that same facies."""
    facies, total = int(found[0, _FACIES]), 0.0
    for datum in range(len(found)):
        if found[datum, _FACIES] != facies:
            return False
    for count in counts:
        total += count
    return counts[facies] >= tuning.FOREGONE * total > 0


@inline
def count_in_image(
    scan: HardScan, source: int, event: Array, found: Array, scratch: ScanScratch, counts: Array
) -> bool:
    """Fills `counts`, per facies, with the centres of the places that agree with the event and the `found` data.

    The nearest cells come first, and any that no place can meet is passed over. False if the stretch of the image
    that was drawn has no place at all.
    """
    is_large = scan.planes.shape[2] - 2 * scan.margin_words > scratch.sets.shape[2]
    for turn in range(0 if is_large else 1, 2):
        if _count_in_stretch(scan, source, event, found, scratch, counts, turn == 0):
            return True
    return False


@inline
def _count_in_stretch(
    scan: HardScan, source: int, event: Array, found: Array, scratch: ScanScratch, counts: Array, glancing: bool
) -> bool:
    """A glance takes a short stretch, and gives up as soon as few places are left."""
    _, sets, stream = scratch
    facies_count, planes = len(counts), scan.planes[source]
    words = planes.shape[1] - 2 * scan.margin_words
    length = min(words, tuning.GLANCE_WORDS if glancing else sets.shape[2])
    first = scan.margin_words
    if length < words:
        first += min(max(below(stream, words + length) - length, 0), words - length)
    places, trial = sets[0], sets[1]
    any_place = np.uint64(0)
    for index in range(length):
        places[0, index] = planes[facies_count, first + index]
        any_place |= places[0, index]
    if not any_place:
        return False
    cell, datum, left, refused, words, listed = 0, 0, 64 * length, 0, length, False
    # No choice below turns on a higher count, so counting may stop there.
    ample = max(scan.fewest_far, tuning.FEWEST_PLACES, tuning.PLENTY, int(tuning.FEW_PER_WORD * length) + 1)
    while (cell < len(event) or datum < len(found)) and refused < tuning.MAX_REFUSALS:
        if datum < len(found) and (
            cell == len(event) or found[datum, _DISTANCE] * tuning.PRIORITY <= scan.template_distances[cell]
        ):
            shift, facies = int(found[datum, _SHIFT]), int(found[datum, _FACIES])
            fewest = 1 if found[datum, _DISTANCE] <= scan.close else min(left, scan.fewest_far)
            datum += 1
        else:
            shift, facies, fewest = scan.template_shifts[cell], int(event[cell]), min(left, tuning.FEWEST_PLACES)
            cell += 1
        if facies < facies_count:
            count, new_words = _intersect(places, words, listed, planes[facies], 64 * first + shift, trial, ample)
            if glancing and count < max(fewest, tuning.PLENTY):
                return False
            if count >= fewest:
                places, trial, left, words = trial, places, count, new_words
                if not listed and left < tuning.FEW_PER_WORD * words:
                    words, listed = _list_words(places, words), True
                if (
                    listed
                    and (cell + datum) % tuning.CHECK_EVERY == 0
                    and _share_centre(planes, places, words, left, first, trial)
                ):
                    break
            else:
                refused += 1
    for facies in range(facies_count):
        counts[facies] = _intersect(places, words, listed, planes[facies], 64 * first, trial, 64 * length)[0]
    return True
