"""The facies' proportions, and how they change with depth."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from mpscore.fitting.logs import Columns
from mpscore.model.problem import Array

_CLUSTER = 2.0  # spacings, within which logs share their weight
_SMOOTHING = 1 / 24  # of all layers
_DOUBTS = (1, 3, 10, 30, 100)  # imagined logs that show no change with depth
_LEAST_SHARE = 0.01  # no depth rules a facies out


class Curve(NamedTuple):
    shares: Array  # per facies, allowing for clustering
    by_layer: Array | None  # `(layer, facies)`, unless the logs show no change with depth
    residuals: Array  # `(column, layer, facies)`, from what the other columns give; 0 where no log passes
    explained: float  # the share of the variance that the change with depth foretells


def fit_curve(columns: Columns) -> Curve:
    """A running mean down the layers, drawn towards the overall shares by as much as foretells left-out logs best."""
    known = columns.known[..., None].astype(np.float32)
    neighbours = KDTree(columns.places).query_ball_point(columns.places, _CLUSTER * columns.spacing, return_length=True)
    weights = known / neighbours[:, None, None] / np.mean(1 / neighbours)
    shares = (weights * columns.indicators).sum(axis=(0, 1), dtype=float) / weights.sum()
    residuals = ((columns.indicators - shares) * known).astype(np.float32)
    height = max(_SMOOTHING * columns.shape[0], 0.5)
    sums, counts = (gaussian_filter1d(one, height, axis=1, mode="nearest") for one in (weights * residuals, weights))

    def left_over(doubt: float) -> Array:
        return np.asarray(residuals - known * (sums.sum(axis=0) - sums) / (counts.sum(axis=0) - counts + doubt))

    gains = {doubt: (np.square(residuals) - np.square(left_over(doubt))).sum(axis=(1, 2)) for doubt in _DOUBTS}
    doubt = max(gains, key=lambda doubt: gains[doubt].sum())
    if not gains[doubt].sum() > gains[doubt].std() * np.sqrt(len(columns)) > 0:  # one standard error
        return Curve(shares, None, residuals, 0.0)
    by_layer = np.maximum(
        shares + sums.sum(axis=0) / (counts.sum(axis=0) + doubt), np.minimum(shares / 2, _LEAST_SHARE)
    )
    explained = float(gains[doubt].sum() / np.square(residuals).sum())
    return Curve(shares, by_layer / by_layer.sum(axis=1, keepdims=True), left_over(doubt).astype(np.float32), explained)
