"""Plain kriging of the wells: the baseline that a simulation has to beat."""

import numpy as np

from mpscore.analysis.forecasts import Forecast
from mpscore.kriging.covariance import Factors, variables_of
from mpscore.kriging.noise import fit_noise
from mpscore.kriging.simple import MAX_DIRECT, Kriging
from mpscore.model.problem import Array, HardData, Image, Shape
from mpscore.proportions.wells import well_means

_NUGGET = 0.02  # a measured covariance is not quite positive definite


def kriged_forecast(
    image: Image, factors: Factors, shape: Shape, seen: HardData, hidden: HardData, by_layer: Array | None = None
) -> Forecast:
    """Simple kriging with the image's covariance and the wells' own nugget.

    The mean is given `(layer, variable)`, or is the wells' declustered one.
    """
    if by_layer is None:
        by_layer = np.tile(well_means(image, factors, shape, seen).declustered, (shape[0], 1))
    residuals = variables_of(seen.values, image.facies_count) - by_layer[seen.cells[:, 0]]
    means = by_layer[hidden.cells[:, 0]].astype(float)
    variances = np.zeros_like(means)
    for correlogram, forward, backward in zip(factors.correlograms, factors.forward.T, factors.backward, strict=True):
        values = residuals @ forward
        noise = _NUGGET + fit_noise(correlogram, shape, seen.cells, values)
        kriging = Kriging(correlogram, shape, seen.cells, noise=noise)
        means += kriging.estimate_at(values, hidden.cells.T)[:, None] * backward
        if not image.facies_count:
            kriging = Kriging(correlogram, shape, seen.cells, max_data=MAX_DIRECT, noise=noise)
            variances += (kriging.variance_at(hidden.cells.T)[:, None] + noise) / (1 + noise) * backward**2
    return Forecast.from_kriging(means, variances, hidden.values, image.facies_count)
