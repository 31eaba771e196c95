"""Dissolve tiny bodies that a realization has more of than its training image.

Unlike a median filter this leaves thin facies alone, and an image that is itself speckled keeps
its speckle.
"""

from collections.abc import Sequence

import numpy as np

from mpscore.model.problem import UNKNOWN, Array, HardData, Image
from mpscore.native.compiling import inline, kernel
from mpscore.native.random_numbers import random_stream, uniform

_SIZE_CLASSES = 7  # 1, 2-3, 4-7 and so on to 127 cells
_SPECK_CLASSES = 4  # larger bodies are dissolved only if the image has none so small of their facies
_FEW_PER_CLASS = 0.3  # bodies; two in all
_TOO_LARGE = 1 << _SIZE_CLASSES
_VISITED = UNKNOWN - 1
_SMALLEST_GRID = 8 * _TOO_LARGE  # cells; in a smaller one the edges make every body small


class SpeckRemover:
    def __init__(self, images: Sequence[Image]) -> None:
        self._shape = (images[0].facies_count, _SIZE_CLASSES)
        found = np.sum([self._visit(*_padded(image.values), np.zeros(self._shape)) for image in images], axis=0)
        # Two standard deviations on top, so that chance alone removes few. Where a facies has many small bodies,
        # even a size that the image lacks is lacking by chance.
        usual = np.minimum(found.mean(axis=1, keepdims=True), 1)
        deviation = np.sqrt(found + np.where(usual > _FEW_PER_CLASS, usual, 0))
        self._per_cell = (found + 2 * deviation) / sum(image.valid.sum() for image in images)
        self._per_cell[found.any(axis=1), _SPECK_CLASSES:] = np.inf

    def __call__(self, field: Array, hard: HardData, rng: np.random.Generator) -> Array:
        """The field without its excess of specks. Bodies that hold hard data stay."""
        if field.size < _SMALLEST_GRID:
            return field
        cells, steps = _padded(field)
        found = self._visit(cells, steps, np.zeros(self._shape))
        excess = 1 - self._per_cell * field.size / np.maximum(found, 1)
        if not (excess[found > 0] > 0).any():
            return field
        inside = tuple(slice(1, -1) if length > 1 else slice(None) for length in field.shape)
        fixed = np.zeros(cells.shape, np.bool_)
        fixed[inside][tuple(hard.cells.T)] = True
        self._visit(cells, steps, excess, fixed, rng)
        return np.ascontiguousarray(cells[inside])

    def _visit(
        self,
        cells: Array,
        steps: Array,
        probability: Array,
        fixed: Array | None = None,
        rng: np.random.Generator | None = None,
    ) -> Array:
        found = np.zeros(self._shape, np.int64)
        fixed = np.zeros(cells.shape, np.bool_) if fixed is None else fixed
        stream = np.zeros(1, np.uint64) if rng is None else random_stream(rng)
        scratch = np.empty(_TOO_LARGE, np.int64), np.empty(UNKNOWN + 1, np.int64)
        if len(steps):
            _visit_specks(cells.ravel(), steps, fixed.ravel(), probability, stream, scratch, found)
        return found


def _padded(field: Array) -> tuple[Array, Array]:
    """The field inside a rim of no data, and the steps to a cell's neighbours in rising order."""
    rim = (np.array(field.shape) > 1).astype(np.int64)
    cells = np.pad(field, np.column_stack([rim, rim]), constant_values=UNKNOWN)
    steps = (np.indices(tuple(2 * rim + 1)).reshape(3, -1).T - rim) @ cells.strides
    return cells, steps[steps != 0]


@inline
def _speck_size(cells: Array, first: int, steps: Array, body: Array) -> int:
    """The size of the body that begins at `first`; 0 if it is large or begins earlier."""
    facies, small = cells[first], True
    body[0], cells[first], size, done = first, _VISITED, 1, 0
    while small and done < size:
        for step in steps:
            cell = body[done] + step
            if cells[cell] == facies:
                body[size], cells[cell] = cell, _VISITED
                size += 1
                small = cell > first and size < _TOO_LARGE
                if not small:
                    break
        done += 1
    for cell in body[:size]:
        cells[cell] = facies
    return size if small else 0


@kernel
def _visit_specks(
    cells: Array,
    steps: Array,
    fixed: Array,
    probability: Array,
    stream: Array,
    scratch: tuple[Array, Array],
    found: Array,
) -> None:
    """Counts specks by facies and size, and dissolves each with its class's probability.

    `cells` and `fixed` are the flat, padded grid, and `steps` lead to a cell's neighbours. `probability` and `found`
    are `(facies, size class)`. `scratch` has room for a body's cells, and for a vote per facies.
    """
    body, votes = scratch
    for first in range(1, len(cells)):
        facies = cells[first]
        if facies == cells[first - 1] or facies == UNKNOWN:
            continue
        begins_earlier = False
        for step in steps[: len(steps) // 2]:
            begins_earlier |= cells[np.uint64(first + step)] == facies
        size = 0 if begins_earlier else _speck_size(cells, first, steps, body)
        if size == 0:
            continue
        size_class = int(np.log2(size))
        found[facies, size_class] += 1
        if uniform(stream) >= probability[facies, size_class]:
            continue
        for other in range(len(votes)):
            votes[other] = 0
        winner, held = facies, False
        for cell in body[:size]:
            held |= fixed[cell]
            for step in steps:
                other = cells[cell + step]
                if other != facies and other < UNKNOWN:
                    votes[other] += 1
                    if votes[other] > votes[winner]:
                        winner = other
        if not held:
            for cell in body[:size]:
                cells[cell] = winner
