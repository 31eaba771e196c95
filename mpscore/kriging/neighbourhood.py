"""Kriging in a moving neighbourhood, for points anywhere on the map.

Each point is kriged from the nearest of those before it. That gives a sparse root of the precision (Vecchia, 1988), and
sequential Gaussian simulation. Unlike a Fourier transform it takes smooth fields whose range exceeds the grid.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mpscore.model.problem import Array
from mpscore.native.compiling import inline, kernel

NEIGHBOURS = 18
# Among points that lie evenly and far outnumber the data, the nearest few screen off the rest.
_FEW_NEIGHBOURS, _OUTNUMBERING, _EVEN_FROM = 10, 3, 1000
_SQUARED = 17 / 16 / 3  # the squared lag's factor in Matern's of order 5/2, once it is averaged over the ranges
_JITTER = 1e-10  # of the variance; it keeps the system of a very smooth field positive


class Matern(NamedTuple):
    """A mix of the exponential correlation and Matern's of orders 3/2 and 5/2.

    Each is averaged over a narrow gamma distribution of ranges, which leaves a formula without the slow exponential.
    """

    metric: Array  # (2, 2): turns lags into ranges
    smoothness: float  # the weight of the last two
    roundness: float = 0.0  # the part of that weight which goes to the last

    def correlation(self, lags: Any) -> Any:
        """The lags are in ranges."""
        fall = 1 / (1 + lags / 16)
        return (1 + self.smoothness * lags * fall * (1 + _SQUARED * self.roundness * lags * fall)) * fall**16


def earlier_neighbours(points: Array) -> Array:
    """`(point, NEIGHBOURS)`. The first few points have only those before them, and then zeros."""
    from scipy.spatial import KDTree

    near = np.zeros((len(points), NEIGHBOURS), np.int32)
    start = min(NEIGHBOURS, len(points))
    near[:start] = np.tril(np.broadcast_to(np.arange(NEIGHBOURS), (start, NEIGHBOURS)), -1)
    while start < len(points):
        batch = points[start : start + min(start, 1 << 17)]
        distances, others = KDTree(points[:start]).query(batch, NEIGHBOURS)
        inner, own = KDTree(batch).query(batch, NEIGHBOURS)
        inner[own >= np.arange(len(batch))[:, None]] = np.inf
        nearest = np.argsort(np.hstack([distances, inner]), axis=1, kind="stable")[:, :NEIGHBOURS]
        near[start : start + len(batch)] = np.take_along_axis(np.hstack([others, own + start]), nearest, 1)
        start += len(batch)
    return near


def precision_root(model: Matern, points: Array, near: Array, noise: Array) -> Array:
    """`(point, NEIGHBOURS + 1)` for the first `len(noise)` points: the entries for the neighbours, and last its own."""
    root = np.zeros((len(noise), NEIGHBOURS + 1))
    _fill_root(_system(model, points[: len(noise)], near, noise), root)
    return root


def simulate_rest(model: Matern, points: Array, near: Array, noise: Array, known: Array, normals: Array) -> Array:
    """The `known` values of the first points, and one for each of the others from its standard normal number."""
    values = np.concatenate([known, normals])
    even_from = max(_OUTNUMBERING * np.count_nonzero(noise), _EVEN_FROM)
    _simulate(_system(model, points, near, noise), len(known), even_from, values)
    return values


class _System(NamedTuple):
    points: Array  # in ranges
    near: Array
    noise: Array  # a variance in each point
    smoothness: float
    squared: float  # the squared lag's factor
    members: Array  # this and the rest are room to work in
    places: Array
    factor: Array
    solved: Array


def _system(model: Matern, points: Array, near: Array, noise: Array) -> _System:
    size = NEIGHBOURS + 1
    room = np.zeros(size, np.int64), np.zeros((2, size)), np.zeros((size, size)), np.zeros(size)
    squared = float(_SQUARED * model.roundness)
    return _System(points @ model.metric, near, noise + _JITTER, float(model.smoothness), squared, *room)


@inline
def _factorize(system: _System, point: int, count: int) -> None:
    """Cholesky's factor of the covariances among so many neighbours and, last, the point."""
    members, places, factor = system.members, system.places, system.factor
    for rank in range(count + 1):
        members[rank] = member = system.near[point, rank] if rank < count else point
        places[0, rank], places[1, rank] = system.points[member, 0], system.points[member, 1]
    for row in range(count + 1):
        x, y, factor[row, row] = places[0, row], places[1, row], 1 + system.noise[members[row]]
        for col in range(np.uint64(row + 1), np.uint64(count + 1)):
            lag = math.sqrt((x - places[0, col]) ** 2 + (y - places[1, col]) ** 2)
            fall = 1 / (1 + lag / 16)
            factor[row, col] = (1 + system.smoothness * lag * fall * (1 + system.squared * lag * fall)) * fall**16
    for row in range(count + 1):  # the upper factor, by whole rows, which vectorizes
        pivot = math.sqrt(max(factor[row, row], _JITTER))
        factor[row, row], inverse = pivot, 1 / pivot
        for col in range(np.uint64(row + 1), np.uint64(count + 1)):
            factor[row, col] *= inverse
        for later in range(row + 1, count + 1):
            weight = factor[row, later]
            for col in range(np.uint64(later), np.uint64(count + 1)):
                factor[later, col] -= weight * factor[row, col]


@kernel
def _fill_root(system: _System, root: Array) -> None:
    factor, solved = system.factor, system.solved
    for point in range(len(root)):
        count = min(point, NEIGHBOURS)
        _factorize(system, point, count)
        root[point, NEIGHBOURS] = solved[count] = 1 / factor[count, count]
        for row in range(count - 1, -1, -1):
            total = 0.0
            for col in range(row + 1, count + 1):
                total -= factor[row, col] * solved[col]
            root[point, row] = solved[row] = total / factor[row, row]


@kernel
def _simulate(system: _System, known: int, even_from: int, values: Array) -> None:
    factor, solved = system.factor, system.solved
    for point in range(known, len(values)):
        count, estimate = min(point, NEIGHBOURS if point < even_from else _FEW_NEIGHBOURS), 0.0
        _factorize(system, point, count)
        for row in range(count):
            total = values[system.members[row]]
            for earlier in range(row):
                total -= factor[earlier, row] * solved[earlier]
            solved[row] = total / factor[row, row]
            estimate += factor[row, count] * solved[row]
        values[point] = estimate + factor[count, count] * values[point]
