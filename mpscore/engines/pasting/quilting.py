"""Where a new patch takes over from what is there: the cut of least error through each overlap."""

import numpy as np

from mpscore.engines.pasting import tuning
from mpscore.model.problem import Array
from mpscore.native.compiling import inline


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
    sheet by dynamic programming (equations 1 to 3 of the RPAFSIM paper), each time drawn towards the cut of the sheet
    before. `totals` is scratch space `(length, depth)`, and `cut` `(length)`.
    """
    sheets, length, depth = shape
    for sheet in range(sheets):
        for along in range(length):
            line = first + sheet * steps[0] + along * steps[1]
            last, behind = errors[np.uint64(line)], max(along - 1, 0)
            for inward in range(depth):
                error = errors[np.uint64(line + inward * steps[2])]
                total, last = error + last, error  # the cut passes between two cells
                total += tuning.OFF_CENTRE_COST * abs(inward - depth / 2) + (
                    tuning.OFF_LAST_SHEET_COST * abs(inward - cut[np.uint64(along)]) if sheet else 0.0
                )
                if along:
                    before, left, right = (
                        np.uint64(behind),
                        np.uint64(max(inward - 1, 0)),
                        np.uint64(min(inward + 1, depth - 1)),
                    )
                    total += min(totals[before, left], totals[before, np.uint64(inward)], totals[before, right])
                totals[np.uint64(along), np.uint64(inward)] = total
        low, high = 0, depth
        for along in range(length - 1, -1, -1):
            best = low
            for inward in range(low, high):
                best = inward if totals[along, inward] < totals[along, best] else best
            cut[along], low, high = best, max(best - 1, 0), min(best + 2, depth)
            for inward in range(best):
                keep[first + sheet * steps[0] + along * steps[1] + inward * steps[2]] = np.True_
