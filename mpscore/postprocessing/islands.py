"""Bodies within one layer that are too small to be the image's."""

import numpy as np

from mpscore.model.problem import UNKNOWN, Array, Image
from mpscore.native.compiling import inline, kernel

LARGEST_ISLAND = 48  # cells; anything larger looks like a body on a map
_RARE = 0.01  # fraction of a facies' cells in the image that may lie in bodies which count as islands
_VISITED = UNKNOWN - 1
_SAMPLE = 400  # cells of each facies


def smallest_bodies(images: tuple[Image, ...]) -> Array:
    """Per facies, the size in its layer below which a body is an island."""
    rng, scratch = np.random.default_rng(0), np.empty((LARGEST_ISLAND, 2), np.int64)
    smallest = np.ones(images[0].facies_count, np.int64)
    for facies in range(len(smallest)):
        # Of several images, the first that has the facies speaks for all.
        values = next((image.values for image in images if image.proportions[facies]), None)
        if values is not None:
            flat = rng.choice(np.flatnonzero(values == facies), _SAMPLE)
            sizes = np.empty(_SAMPLE, np.int64)
            _measure(values.copy(), np.column_stack(np.unravel_index(flat, values.shape)), scratch, sizes)
            smallest[facies] = max(np.quantile(sizes, _RARE, method="lower"), 1 + (np.median(sizes) > 1))
    return smallest


@inline
def has_twin(layer: Array, row: int, col: int) -> bool:
    """Whether a cell shares a side with another of its facies."""
    for down, right in ((row - 1, col), (row + 1, col), (row, col - 1), (row, col + 1)):
        if 0 <= down < layer.shape[0] and 0 <= right < layer.shape[1] and layer[down, right] == layer[row, col]:
            return True
    return False


@inline
def body_size(layer: Array, row: int, col: int, enough: int, body: Array) -> int:
    """The cells of the body that holds a cell, counted up to `enough` and listed in `body`. Corners join."""
    facies, rows, cols = layer[row, col], layer.shape[0], layer.shape[1]
    body[0, 0], body[0, 1], layer[row, col] = row, col, _VISITED
    size, done = 1, 0
    while done < size < enough:
        for down in range(max(body[done, 0] - 1, 0), min(body[done, 0] + 2, rows)):
            for right in range(max(body[done, 1] - 1, 0), min(body[done, 1] + 2, cols)):
                if layer[down, right] == facies and size < enough:
                    body[size, 0], body[size, 1], layer[down, right] = down, right, _VISITED
                    size += 1
        done += 1
    for cell in range(size):
        layer[body[cell, 0], body[cell, 1]] = facies
    return size


@kernel
def _measure(field: Array, cells: Array, body: Array, sizes: Array) -> None:
    """Fills `sizes` for the bodies at the `(count, 3)` cells of a field of facies."""
    for index, cell in enumerate(cells):
        layer, row, col = field[cell[0]], cell[1], cell[2]
        sizes[index] = body_size(layer, row, col, LARGEST_ISLAND, body) if has_twin(layer, row, col) else 1


def body_at(inside: Array, cell: Array) -> Array:
    """Booleans: the cells inside that join this one, by corners too."""
    left = np.ascontiguousarray(np.pad(inside, 1))
    steps = (np.indices((3, 3, 3)).reshape(3, -1).T - 1).astype(np.int64) @ np.array(left.strides, np.int64)
    _flood(left.reshape(-1), int((cell + 1) @ left.strides), steps, np.empty(inside.size, np.int64))
    return np.asarray(inside & ~left[1:-1, 1:-1, 1:-1])


@kernel
def _flood(left: Array, first: int, steps: Array, waiting: Array) -> None:
    """Clears the body at `first` from the flat booleans `left`."""
    waiting[0], left[first], count = first, False, 1
    while count:
        count -= 1
        cell = waiting[count]
        for step in steps:
            if left[cell + step]:
                waiting[count], left[cell + step] = cell + step, False
                count += 1
