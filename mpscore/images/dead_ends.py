"""Dead ends: places where a body leaves a ring around them, on the map, by one narrow way only."""

import numpy as np

from mpscore.model.problem import Array
from mpscore.native.compiling import kernel

_RING_POINTS = 48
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
    tips = np.zeros(inside.shape, np.bool_)
    _mark_tips(np.ascontiguousarray(inside), ring, radius, tips)
    cells, found = np.argwhere(tips), []
    while len(cells):
        same = (np.abs(cells - cells[0]) <= (0, 2 * radius, 2 * radius)).all(axis=1)
        if same.sum() >= width:  # fewer cells are a ragged edge
            found.append(cells[same].mean(axis=0))
        cells = cells[~same]
    return np.array(found, np.int64).reshape(-1, 3)


@kernel
def _mark_tips(inside: Array, ring: Array, radius: int, tips: Array) -> None:
    """`inside` and `tips` are booleans `(layer, row, col)`, and `ring` holds steps in rows and columns, in order."""
    for layer in range(inside.shape[0]):
        for row in range(radius, inside.shape[1] - radius):
            for col in range(radius, inside.shape[2] - radius):
                if inside[layer, row, col]:
                    last, ways, filled = inside[layer, row + ring[-1, 0], col + ring[-1, 1]], 0, 0
                    for point in range(len(ring)):
                        here = inside[layer, row + ring[point, 0], col + ring[point, 1]]
                        ways, filled, last = ways + (here and not last), filled + here, here
                        if ways > 1:
                            break
                    tips[layer, row, col] = ways == 1 and filled <= _NARROW * len(ring)
