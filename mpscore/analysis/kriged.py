"""Plain kriging from the nearest wells: the baseline that a simulation has to beat."""

import numpy as np

from mpscore.analysis.forecasts import Forecast
from mpscore.kriging.covariance import factors_of, ranges_of, variables_of
from mpscore.kriging.noise import fit_noise
from mpscore.model.problem import Array, HardData, Image, Shape
from mpscore.proportions.wells import well_means

_NEIGHBOURS = 48
_NUGGET = 0.02  # a measured covariance is not quite positive definite
_CELLS_AT_ONCE = 500


def kriged_forecast(image: Image, shape: Shape, seen: HardData, hidden: HardData) -> Forecast:
    """Simple kriging around the wells' declustered mean, with the image's covariance and the wells' own nugget."""
    from scipy.spatial import KDTree

    factors, mean = factors_of(image), well_means(image, shape, seen).declustered
    residuals = variables_of(seen.values, image.facies_count) - mean
    means, variances = np.tile(mean, (len(hidden), 1)), np.zeros((len(hidden), len(mean)))
    for correlogram, forward, backward in zip(factors.correlograms, factors.forward.T, factors.backward, strict=True):
        values, ranges = residuals @ forward, ranges_of(correlogram)
        noise = _NUGGET + fit_noise(correlogram, shape, seen.cells, values)
        count = min(_NEIGHBOURS, len(seen))
        nearest = KDTree(seen.cells / ranges).query(hidden.cells / ranges, range(1, count + 1))[1]
        table = np.pad(correlogram / (1 + noise), 1)
        for start in range(0, len(hidden), _CELLS_AT_ONCE):
            rows = slice(start, start + _CELLS_AT_ONCE)
            cells = seen.cells[nearest[rows]]
            among = _at_lags(table, cells[:, :, None] - cells[:, None]) + noise / (1 + noise) * np.eye(count)
            towards = _at_lags(table, cells - hidden.cells[rows, None])
            weights = np.linalg.solve(among, towards[..., None])[..., 0]
            means[rows] += (weights * values[nearest[rows]]).sum(axis=1, keepdims=True) * backward
            variances[rows] += np.maximum(1 - (weights * towards).sum(axis=1, keepdims=True), 0) * backward**2
    return Forecast.from_kriging(means, variances, hidden.values, image.facies_count)


def _at_lags(table: Array, lags: Array) -> Array:
    """The table has lag 0 in its middle and a rim of zeros."""
    half = np.array(table.shape) // 2
    return table[tuple(np.moveaxis(np.clip(lags, -half, half) + half, -1, 0))]
