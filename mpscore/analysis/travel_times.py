"""Travel times through a steady field of flow between box-shaped cells, along the exact paths of Pollock (1988)."""

import math

import numpy as np

from mpscore.model.problem import Array
from mpscore.native.compiling import inline, kernel

_EVEN = 1e-9  # the change of speed across a cell, over the speed, below which it is taken as constant


def travel_times(speeds: Array, neighbours: Array, is_well: Array, starts: Array, longest: float) -> Array:
    """From the middle of each of the `starts` to a well's cell; infinite where that takes longer, or for ever.

    `speeds` and `neighbours` are `(cell, axis, low and high face)`. A speed is the flow along the axis over the cell's
    volume of water, and -1 is no neighbour.
    """
    times = np.full(len(starts), np.inf)
    arrays = speeds.astype(float), neighbours.astype(np.int32), is_well.astype(np.bool_), starts.astype(np.int64)
    _track(*map(np.ascontiguousarray, arrays), float(longest), np.zeros(3), times)
    return times


@inline
def _to_face(low: float, high: float, now: float) -> float:
    """The time to leave along one axis, in which the speed changes linearly."""
    there = high if now > 0 else low
    if not now * there > 0:
        return math.inf
    return math.log(there / now) / (high - low)


@kernel
def _track(
    speeds: Array, neighbours: Array, is_well: Array, starts: Array, longest: float, at: Array, times: Array
) -> None:
    for particle in range(len(starts)):
        cell, time, at[:] = starts[particle], 0.0, 0.5
        for _ in range(len(is_well)):  # water never comes back to a cell
            if cell < 0 or time > longest:
                break
            if is_well[cell]:
                times[particle] = time
                break
            step, way, side = math.inf, 0, 0
            for axis in range(3):
                low, high = speeds[cell, axis, 0], speeds[cell, axis, 1]
                now = low + (high - low) * at[axis]
                if abs(high - low) > _EVEN * abs(now):
                    taken = _to_face(low, high, now)
                else:
                    taken = math.inf if now == 0 else ((now > 0) - at[axis]) / now
                if taken < step:
                    step, way, side = max(taken, 0.0), axis, int(now > 0)
            if time + step > longest:
                break
            for axis in range(3):
                low, change = speeds[cell, axis, 0], speeds[cell, axis, 1] - speeds[cell, axis, 0]
                now = low + change * at[axis]
                if axis != way and now != 0:
                    moved = now * (math.expm1(change * step) / change if change else step)
                    at[axis] = min(max(at[axis] + moved, 0.0), 1.0)
            cell, time, at[way] = neighbours[cell, way, side], time + step, 1 - side
