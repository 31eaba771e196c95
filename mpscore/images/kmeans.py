"""k-means: scikit-learn's, and scipy's rougher one for where the second that the other takes to import would show."""

import numpy as np
from scipy.cluster.vq import kmeans, vq
from threadpoolctl import threadpool_limits

from mpscore.model.problem import Array

_ROWS_AT_ONCE = 4096
_POOL_PER_CENTRE = 8  # points among which distinct first centres are looked for
_SETTLED = 0.01  # of the points' spread: a round that brings them less near to their centres is the last


def nearest_centres(points: Array, centres: Array) -> Array:
    pieces = np.split(points, range(_ROWS_AT_ONCE, len(points), _ROWS_AT_ONCE))
    return np.concatenate([vq(piece, centres, check_finite=False)[0] for piece in pieces]).astype(np.int64)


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
    if min(len(pool), count) == 1:  # scipy would take a lone number for a count
        return np.asarray(points.mean(axis=0, keepdims=True))
    spread = float(np.sqrt(points.var(axis=0).sum()))
    return np.asarray(kmeans(points, pool[rng.permutation(len(pool))[:count]], thresh=_SETTLED * spread)[0])
