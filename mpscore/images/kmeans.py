"""k-means: scikit-learn's, and a rough one for where the second that it takes to import would show."""

import numpy as np
from threadpoolctl import threadpool_limits

from mpscore.model.problem import Array

_ROWS_AT_ONCE = 512  # their distances stay in the processor's cache
_POOL_PER_CENTRE = 8  # points among which distinct first centres are looked for
_ROUNDS = 3  # of Lloyd's algorithm; more hardly change the classes


def nearest_centres(points: Array, centres: Array) -> Array:
    pieces = np.split(points, range(_ROWS_AT_ONCE, len(points), _ROWS_AT_ONCE))
    halves = np.square(centres).sum(axis=1) / 2

    def nearest(piece: Array) -> Array:
        likeness = piece @ centres.T
        likeness -= halves
        return np.asarray(likeness.argmax(axis=1))

    return np.concatenate(list(map(nearest, pieces))).astype(np.int64)


def thorough_kmeans(points: Array, count: int, rng: np.random.Generator, restarts: int = 1) -> Array:
    """At most `count` centres: the best of some runs from k-means++ to convergence."""
    from sklearn.cluster import KMeans

    count = min(count, len(np.unique(points, axis=0)))
    with threadpool_limits(1, "openmp"):  # sums from several threads would differ from run to run
        model = KMeans(count, n_init=restarts, random_state=int(rng.integers(2**31))).fit(points.astype(float))
    return np.asarray(model.cluster_centers_, points.dtype)


def quick_kmeans(points: Array, count: int, rng: np.random.Generator) -> Array:
    """At most `count` centres, starting from distinct points."""
    pool = np.unique(points[rng.permutation(len(points))[: _POOL_PER_CENTRE * count]], axis=0)
    centres = pool[rng.permutation(len(pool))[:count]]
    for _ in range(_ROUNDS):
        labels = nearest_centres(points, centres)
        sizes, sums = np.bincount(labels), np.column_stack([np.bincount(labels, one) for one in points.T])
        centres = (sums[sizes > 0] / sizes[sizes > 0, None]).astype(points.dtype)
    return centres
