"""Plain kriging of the wells: the baseline that a simulation has to beat."""

import numpy as np

from mpscore.analysis.forecasts import Forecast
from mpscore.kriging.covariance import Factors, variables_of
from mpscore.kriging.noise import fit_noise
from mpscore.kriging.simple import MAX_DIRECT, Kriging
from mpscore.model.problem import HardData, Image, Shape
from mpscore.proportions.wells import well_means

_NUGGET = 0.02  # a measured covariance is not quite positive definite


def kriged_forecast(image: Image, factors: Factors, shape: Shape, seen: HardData, hidden: HardData) -> Forecast:
    """Simple kriging around the wells' declustered mean, with the image's covariance and the wells' own nugget."""
    mean = well_means(image, factors, shape, seen).declustered
    residuals = variables_of(seen.values, image.facies_count) - mean
    means, variances = np.tile(mean, (len(hidden), 1)), np.zeros((len(hidden), len(mean)))
    for correlogram, forward, backward in zip(factors.correlograms, factors.forward.T, factors.backward, strict=True):
        values = residuals @ forward
        noise = _NUGGET + fit_noise(correlogram, shape, seen.cells, values)
        kriging = Kriging(correlogram, shape, seen.cells, noise=noise)
        means += kriging.estimate_at(values, hidden.cells.T)[:, None] * backward
        if not image.facies_count:
            kriging = Kriging(correlogram, shape, seen.cells, max_data=MAX_DIRECT, noise=noise)
            variances += (kriging.variance_at(hidden.cells.T)[:, None] + noise) / (1 + noise) * backward**2
    return Forecast.from_kriging(means, variances, hidden.values, image.facies_count)
