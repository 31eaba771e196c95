"""Dead ends: places where a body leaves a ring around them, on the map, by one narrow way only."""

import numpy as np

from mpscore.model.problem import Array
from mpscore.native.compiling import kernel

_RING_POINTS = 48
_AT_ONCE = 4096  # cells, whose counts stay in the processor's cache
_RING_IN_WIDTHS = 1.5  # its radius
_NARROW = 0.25  # of the ring, that a body may fill where it leaves
NARROWEST = 2.5  # cells; thinner bodies fall apart into steps on any slant
# Dead ends per length of body, in widths. An image with more has them by nature, as lobes and lenses do.
RARE_ENDS = 1 / 150


def usual_width(inside: Array) -> float:
    """On the map, in cells: twice the area over the length of the edges."""
    edges = sum(np.count_nonzero(np.diff(inside, axis=axis)) for axis in (-2, -1)) * np.pi / 4
    return float(2 * inside.sum() / max(edges, 1))


def ring_radius(width: float) -> int:
    return max(round(_RING_IN_WIDTHS * width), 3)


def has_endless_bodies(inside: Array) -> bool:
    """Whether the bodies go on across the map, as channels do."""
    width = usual_width(inside)
    if width < NARROWEST or min(inside.shape[1:]) <= 2 * ring_radius(width):
        return False
    searched = inside[:, ring_radius(width) : -ring_radius(width), ring_radius(width) : -ring_radius(width)]
    return bool(len(find_dead_ends(inside, width)) < RARE_ENDS * searched.sum() / width**2)


def find_dead_ends(inside: Array, width: float) -> Array:
    """A cell `(count, 3)` for each, in any layer. None is found within a ring of the map's edge."""
    radius = ring_radius(width)
    angles = np.linspace(0, 2 * np.pi, _RING_POINTS, endpoint=False)
    ring = np.rint(radius * np.column_stack([np.sin(angles), np.cos(angles)])).astype(np.int64)
    tips, cols = np.zeros(inside.shape, np.bool_), inside.shape[2]
    counts = np.empty((2, _AT_ONCE), np.uint8)
    flat = [one.view(np.uint8).reshape(len(inside), -1) for one in (np.ascontiguousarray(inside, np.bool_), tips)]
    _mark_tips(flat[0], ring[:, 0] * cols + ring[:, 1], radius * (cols + 1), counts, flat[1])
    tips[..., :radius] = tips[..., -radius:] = False  # their rings ran on into the next row
    cells, found = np.column_stack(np.unravel_index(np.flatnonzero(tips), tips.shape)), []
    while len(cells):
        same = (np.abs(cells - cells[0]) <= (0, 2 * radius, 2 * radius)).all(axis=1)
        if same.sum() >= width:  # fewer cells are a ragged edge
            found.append(cells[same].mean(axis=0))
        cells = cells[~same]
    return np.array(found, np.int64).reshape(-1, 3)


@kernel
def _mark_tips(inside: Array, ring: Array, margin: int, counts: Array, tips: Array) -> None:
    """`inside` and `tips` are bytes `(layer, flat cell)`, and `ring` holds flat steps, in order, within `margin`.

    Many cells go round the ring at once, in vector instructions. `counts` is two rows of scratch space.
    """
    ways, filled, end = counts[0], counts[1], inside.shape[1] - margin
    for layer in range(len(inside)):
        for first in range(margin, end, len(ways)):
            length = np.uint64(min(len(ways), end - first))
            for cell in range(length):
                ways[cell] = filled[cell] = 0
            for point in range(len(ring)):
                here, last = inside[layer, first + ring[point] :], inside[layer, first + ring[point - 1] :]
                for cell in range(length):
                    ways[cell] += here[cell] > last[cell]
                    filled[cell] += here[cell]
            own, marks = inside[layer, first:], tips[layer, first:]
            for cell in range(length):
                marks[cell] = own[cell] & (ways[cell] == 1) & (filled[cell] <= np.uint8(_NARROW * _RING_POINTS))
