"""k-means on matrix products. Importing SciPy's or scikit-learn's takes longer than most runs of this."""

import numpy as np

from mpscore.model.problem import Array

_ROWS_AT_ONCE = 4096


def nearest_centres(points: Array, centres: Array) -> Array:
    halves = np.square(centres).sum(axis=1) / 2
    pieces = np.split(points, range(_ROWS_AT_ONCE, len(points), _ROWS_AT_ONCE))
    return np.concatenate([(piece @ centres.T - halves).argmax(axis=1) for piece in pieces])


def kmeans(points: Array, count: int, iterations: int, rng: np.random.Generator) -> Array:
    """At most `count` centres, starting from distinct points."""
    pool = np.unique(points[rng.permutation(len(points))[: 8 * count]], axis=0)
    centres = pool[rng.permutation(len(pool))[:count]]
    for _ in range(iterations):
        labels = nearest_centres(points, centres)
        sizes = np.bincount(labels)
        sums = np.column_stack([np.bincount(labels, column) for column in points.T])
        centres = (sums[sizes > 0] / sizes[sizes > 0, None]).astype(points.dtype)
    return centres
