"""Where a new patch takes over from what is there: the cut of least error through each overlap."""

import numpy as np

from mpscore.model.problem import Array
from mpscore.patterns.kernel import inline


@inline
def keep_old_side(
    errors: Array,
    keep: Array,
    first: int,
    shape: tuple[int, int, int],
    steps: tuple[int, int, int],
    totals: Array,
    cut: Array,
) -> None:
    """Marks in `keep` the cells of an overlap that lie outside the cut.

    `errors` and `keep` are flat. The overlap begins at `first`, and `shape` and `steps` give its
    sheets, its length and its depth from the patch's face inwards. The cut is found sheet by
    sheet by dynamic programming, each time drawn towards the cut of the sheet before.
    """
    sheets, length, depth = shape
    for sheet in range(sheets):
        for along in range(length):
            line = first + sheet * steps[0] + along * steps[1]
            for inward in range(depth):
                total = errors[line + inward * steps[2]]
                if inward:  # the cut passes between two cells
                    total += errors[line + (inward - 1) * steps[2]]
                else:
                    total *= 2
                # Among equal cuts take the middle one, and one near the last sheet's.
                total += 0.01 * abs(inward - depth / 2) + (50.0 * abs(inward - cut[along]) if sheet else 0.0)
                if along:
                    earlier = totals[along - 1]
                    total += min(earlier[max(inward - 1, 0)], earlier[inward], earlier[min(inward + 1, depth - 1)])
                totals[along, inward] = total
        low, high = 0, depth
        for along in range(length - 1, -1, -1):
            best = low
            for inward in range(low, high):
                best = inward if totals[along, inward] < totals[along, best] else best
            cut[along], low, high = best, max(best - 1, 0), min(best + 2, depth)
            for inward in range(best):
                keep[first + sheet * steps[0] + along * steps[1] + inward * steps[2]] = np.True_
