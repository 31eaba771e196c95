"""How much rougher the wells are than the image, so that logs which contradict each other are not taken too far."""

import numpy as np

from mpscore.kriging.simple import Kriging
from mpscore.model.problem import Array, Shape

_NUGGETS = (0.0, 0.05, 0.15, 0.3, 0.5, 0.7)  # fractions of the variance
_RELUCTANCE = 3.0  # log odds against any nugget, since the image is usually right about that
_MAX_DATA, _BLOCKS = 400, 1 << 17


def fit_noise(correlogram: Array, shape: Shape, cells: Array, residuals: Array) -> float:
    """The variance to add to each datum: the likeliest of a few."""
    # Of many data, those near each other tell most about it.
    nearest = np.argsort(np.abs(cells[:, 1:] - np.median(cells[:, 1:], axis=0)).max(axis=1), kind="stable")[:_MAX_DATA]
    kriging = Kriging(correlogram, shape, cells[nearest], max_blocks=_BLOCKS, max_data=_MAX_DATA)
    values = kriging.block_means(residuals[nearest])
    if len(values) < 3 or not np.ptp(values):
        return 0.0
    spectrum, axes = np.linalg.eigh(kriging.covariance)
    nuggets = np.array(_NUGGETS)
    variances = (1 - nuggets[:, None]) * spectrum + nuggets[:, None]
    # Their mean and their variance are left free: only their roughness is asked about.
    scales = (np.square((values - values.mean()) @ axes) / variances).mean(axis=1)
    likelihoods = -(len(values) * np.log(scales) + np.log(variances).sum(axis=1)) / 2 - _RELUCTANCE * (nuggets > 0)
    nugget = nuggets[likelihoods.argmax()]
    return float(nugget / (1 - nugget))
