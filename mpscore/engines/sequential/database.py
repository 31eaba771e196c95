"""The distinct patterns of an image under a template, and how often each facies is their centre."""

from typing import NamedTuple

import numpy as np

from mpscore.model.problem import UNKNOWN, Array, Image
from mpscore.native.compiling import kernel
from mpscore.native.random_numbers import scramble


class PatternCounts(NamedTuple):
    patterns: Array  # (pattern, template cell) uint8; the facies count stands for no data
    occurrences: Array  # (pattern, facies) float32


def join(databases: list[PatternCounts]) -> tuple[PatternCounts, Array]:
    """All in one, and the number of the database that each pattern came from."""
    origins = np.repeat(np.arange(len(databases), dtype=np.int64), [len(database.patterns) for database in databases])
    return PatternCounts(*map(np.concatenate, zip(*databases, strict=True))), origins


def scan_patterns(image: Image, wanted: Array, offsets: Array, most: int) -> PatternCounts:
    """Patterns around at most `most` of the wanted cells. Those that reach over an edge are kept, with gaps."""
    reach = np.abs(offsets).max(axis=0, initial=0)
    padded = np.pad(image.values, np.column_stack([reach, reach]), constant_values=UNKNOWN)
    centres = np.flatnonzero(np.pad(wanted, np.column_stack([reach, reach])))
    if len(centres) > most:
        # One cell at random from each stretch: a fixed step could fall in with the image's period.
        starts = np.linspace(0, len(centres), most + 1).astype(np.int64)
        centres = centres[np.random.default_rng(0).integers(starts[:-1], starts[1:])]
    np.minimum(padded, image.facies_count, out=padded)
    words = np.zeros((len(centres), -(-len(offsets) // 8)), np.uint64)
    patterns = words.view(np.uint8)
    occurrences = np.zeros((len(centres), image.facies_count), np.float32)
    slots = np.full(2 << len(centres).bit_length(), -1, np.int32)
    count = _collect(padded.ravel(), centres, offsets @ padded.strides, patterns, words, occurrences, slots)
    return PatternCounts(patterns[:count, : len(offsets)].copy(), occurrences[:count].copy())


@kernel
def _collect(
    cells: Array, centres: Array, steps: Array, patterns: Array, words: Array, occurrences: Array, slots: Array
) -> int:
    """Fills `patterns` and `occurrences` as `PatternCounts` holds them, and returns their length.

    `cells` is the flat image, `centres` are cells of it, and `steps` lead from one to its template. `words` is a view
    of `patterns`, and `slots` a hash table of their rows.
    """
    count = 0
    last_slot = np.uint64(len(slots) - 1)
    for centre in centres:
        for cell in range(len(steps)):
            patterns[count, cell] = cells[np.uint64(centre + steps[cell])]
        digest = np.uint64(0)
        for word in range(words.shape[1]):
            digest = scramble(digest + words[count, word])
        slot = digest & last_slot
        while slots[slot] >= 0:
            differences = np.uint64(0)
            for word in range(words.shape[1]):
                differences |= words[count, word] ^ words[slots[slot], word]
            if differences == 0:
                break
            slot = (slot + np.uint64(1)) & last_slot
        if slots[slot] < 0:
            slots[slot] = count
            count += 1
        occurrences[slots[slot], cells[centre]] += 1
    return count
