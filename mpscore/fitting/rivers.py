"""What the logs say of channels, if their bodies are such: how deep and wide they are, and which way they run."""

import numpy as np

from mpscore.engines.channels.sampler import Rivers, channel_size
from mpscore.fitting.continuity import Continuity
from mpscore.model.columns import Columns
from mpscore.model.problem import Array

_WIDTH_IN_DEPTHS, _WIDTH_IN_RANGES, _MIN_WIDTH = 12, 1.4, 3  # the first is usual for sand bodies; the last is cells
_MAX_LOGS, _RESAMPLINGS, _DIRECTIONS = 600, 40, 18
_REACH, _FOCUS = 30, 4  # cells within which pairs of logs count most, and how narrowly they must lie along a direction


def fit_rivers(
    columns: Columns, facies: int, by_layer: Array, continuity: Continuity, aspect: float, azimuth: float | None
) -> Rivers:
    """`aspect` is a layer's thickness in cells, and `azimuth` the user's, in degrees."""
    depth = channel_size(float(columns.bed_layers[facies]), float(by_layer.mean()))
    across = _WIDTH_IN_RANGES * continuity.range / np.sqrt(continuity.ratio)
    width = max(float(np.sqrt(_WIDTH_IN_DEPTHS * depth * aspect * across)), _MIN_WIDTH)
    return Rivers(depth, width, _azimuths(columns, facies, by_layer) if azimuth is None else np.radians([azimuth]))


def _azimuths(columns: Columns, facies: int, by_layer: Array) -> Array:
    """Along which logs are most alike beyond their nearest neighbours, with the logs weighed at random."""
    rng = np.random.default_rng(0)
    some = columns.subset(
        np.argsort(np.abs(columns.positions - np.median(columns.positions, 0)).max(axis=1))[:_MAX_LOGS]
    )
    residuals = (some.indicators[..., facies] - by_layer) * some.known
    rows, cols = np.moveaxis(some.positions[:, None] - some.positions, -1, 0)
    distances, bearings, products = np.hypot(rows, cols), np.arctan2(cols, -rows), residuals @ residuals.T
    counted = (distances > some.spacing) * np.exp(-distances / max(_REACH, 3 * some.spacing)) / np.maximum(distances, 1)
    weights, total = rng.exponential(size=(_RESAMPLINGS, len(some))), np.zeros((2, _RESAMPLINGS))
    for azimuth in np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS:
        kernel = counted * np.exp(_FOCUS * (np.cos(2 * (bearings - azimuth)) - 1))
        likeness, count = ((weights @ one * weights).sum(axis=1) for one in (kernel * products, kernel))
        total += np.outer([np.sin(2 * azimuth), np.cos(2 * azimuth)], likeness / (count + 1e-12))
    return np.asarray(np.arctan2(*total) / 2)
