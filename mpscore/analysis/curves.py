"""Statistics against lag, in cells from 0 up, along one axis. A lag without pairs gives NaN."""

import numpy as np

from mpscore.model.problem import Array


def _pairs(values: Array, axis: int, lag: int) -> tuple[Array, Array]:
    lines = np.moveaxis(values, axis, 0)
    return lines[lag:], lines[: max(len(lines) - lag, 0)]


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def variogram(values: Array, axis: int, longest: int) -> Array:
    """Half the mean squared difference. NaN marks no data."""
    squares = (np.square(np.subtract(*_pairs(values.astype(np.float32), axis, lag))) for lag in range(longest + 1))
    return np.array([_ratio(np.nansum(square, dtype=float), 2 * np.sum(~np.isnan(square))) for square in squares])


def autocorrelation(values: Array, axis: int, longest: int) -> Array:
    centred = values.astype(np.float32) - np.nanmean(values, dtype=np.float32)
    products = (np.multiply(*_pairs(centred, axis, lag)) for lag in range(longest + 1))
    covariances = [_ratio(np.nansum(product, dtype=float), np.sum(~np.isnan(product))) for product in products]
    return np.array([_ratio(covariance, covariances[0]) for covariance in covariances])


def lineal_path(present: Array, axis: int, longest: int) -> Array:
    """The probability that a segment of `lag + 1` cells lies wholly in the facies, given that its first cell does."""
    probabilities, whole = [], present
    for _ in range(longest + 1):
        probabilities.append(_ratio(whole.sum(), whole.size * present.mean()))
        whole = np.moveaxis(np.logical_and(*_pairs(whole, axis, 1)), 0, axis)
    return np.array(probabilities)


def connectivity(present: Array, axis: int, longest: int) -> Array:
    """The probability that two cells of the facies lie in one body. Cells join by their faces."""
    from scipy.ndimage import label

    bodies = label(present)[0]
    probabilities = []
    for lag in range(longest + 1):
        head, tail = _pairs(bodies, axis, lag)
        both = (head > 0) & (tail > 0)
        probabilities.append(_ratio(np.sum(both & (head == tail)), int(both.sum())))
    return np.array(probabilities)
