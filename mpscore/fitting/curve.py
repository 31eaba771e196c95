"""The facies' proportions, and how they change with depth."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from mpscore.model.columns import Columns
from mpscore.model.problem import Array

_CLUSTER = 2.0  # spacings, within which logs share their weight
_ALIKE = 0.25  # the usual correlation of two such logs. At 1, the few lone ones would decide the curve
_SMOOTHINGS = (0.1, 0.5, 1, 2, 4)  # layers
_PRIOR_LOGS = (1, 3, 10, 30, 100)  # imagined logs that show no change with depth
_MIN_PROPORTION = 0.01  # no depth rules a facies out


class Curve(NamedTuple):
    proportions: Array  # per facies, allowing for clustering
    by_layer: Array | None  # `(layer, facies)`, unless the logs show no change with depth
    explained: float  # the proportion of the variance that the change with depth predicts

    def in_layers(self, count: int) -> Array:
        """`(layer, facies)`, none of which is 0."""
        return np.maximum(np.tile(self.proportions, (count, 1)) if self.by_layer is None else self.by_layer, 1e-6)


def fit_curve(columns: Columns) -> Curve:
    """A running mean down the layers, as smooth and as near the overall proportions as predicts left-out logs best."""
    known = columns.known[..., None].astype(np.float32)
    neighbours = KDTree(columns.places).query_ball_point(columns.places, _CLUSTER * columns.spacing, return_length=True)
    independent = 1 / (1 + _ALIKE * (neighbours - 1))
    weights = known * independent[:, None, None] / independent.mean()
    proportions = (weights * columns.indicators).sum(axis=(0, 1), dtype=float) / weights.sum()
    residuals = ((columns.indicators - proportions) * known).astype(np.float32)

    def smoothed(height: float) -> list[Array]:
        return [gaussian_filter1d(one, height, axis=1, mode="nearest") for one in (weights * residuals, weights)]

    gains = {}
    for height in _SMOOTHINGS:
        sums, counts = smoothed(height)
        for prior_logs in _PRIOR_LOGS:
            left = residuals - known * (sums.sum(axis=0) - sums) / (counts.sum(axis=0) - counts + prior_logs)
            gains[height, prior_logs] = (np.square(residuals) - np.square(left)).sum(axis=(1, 2))
    (height, prior_logs), gain = max(gains.items(), key=lambda entry: entry[1].sum())
    if not gain.sum() > gain.std() * np.sqrt(len(columns)) > 0:  # one standard error
        return Curve(proportions, None, 0.0)
    sums, counts = smoothed(height)
    by_layer = np.maximum(
        proportions + sums.sum(axis=0) / (counts.sum(axis=0) + prior_logs), np.minimum(proportions / 2, _MIN_PROPORTION)
    )
    explained = float(gain.sum() / np.square(residuals).sum())
    return Curve(proportions, by_layer / by_layer.sum(axis=1, keepdims=True), explained)
