"""k-means: scikit-learn's, and a rough one for where the second that its import takes would show."""

import numpy as np
from threadpoolctl import threadpool_limits

from mpscore.model.problem import Array

_ROWS_AT_ONCE = 4096
_POOL_PER_CENTRE = 8  # points among which distinct first centres are looked for


def nearest_centres(points: Array, centres: Array) -> Array:
    halves = np.square(centres).sum(axis=1) / 2
    pieces = np.split(points, range(_ROWS_AT_ONCE, len(points), _ROWS_AT_ONCE))
    return np.concatenate([(piece @ centres.T - halves).argmax(axis=1) for piece in pieces])


def thorough_kmeans(points: Array, count: int, rng: np.random.Generator, restarts: int = 1) -> Array:
    """At most `count` centres: the best of some runs from k-means++ to convergence."""
    from sklearn.cluster import KMeans

    count = min(count, len(np.unique(points, axis=0)))
    with threadpool_limits(1, "openmp"):  # sums from several threads would differ from run to run
        model = KMeans(count, n_init=restarts, random_state=int(rng.integers(2**31))).fit(points.astype(float))
    return np.asarray(model.cluster_centers_, points.dtype)


def quick_kmeans(points: Array, count: int, iterations: int, rng: np.random.Generator) -> Array:
    """At most `count` centres, starting from distinct points."""
    pool = np.unique(points[rng.permutation(len(points))[: _POOL_PER_CENTRE * count]], axis=0)
    centres = pool[rng.permutation(len(pool))[:count]]
    for _ in range(iterations):
        labels = nearest_centres(points, centres)
        sizes = np.bincount(labels)
        sums = np.column_stack([np.bincount(labels, column) for column in points.T])
        centres = (sums[sizes > 0] / sizes[sizes > 0, None]).astype(points.dtype)
    return centres
