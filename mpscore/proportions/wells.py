"""What the wells alone say about the site's proportions, or its mean."""

from typing import NamedTuple

import numpy as np

from mpscore.kriging.covariance import Factors, variables_of
from mpscore.kriging.simple import Kriging
from mpscore.model.problem import Array, HardData, Image, Shape

_BLOCKS, _DATA = 1 << 15, 600  # rough, since it only informs the user
_SURPRISING = 0.005  # a probability on either side, so 1 site in 100 raises a false alarm
_NOTABLE = 0.12  # standard deviations; about 5 points of a usual proportion
_MIN_ERRORS = 1.5  # standard errors, within which a gap is never surprising
_TINY = 1e-9


class WellMeans(NamedTuple):
    """Per facies, or for the one continuous variable."""

    counted: Array
    declustered: Array
    error: Array  # the standard error of that, together with the image's own
    image_means: Array
    deviations: Array  # of the image
    bounds: tuple[float, float]  # of the image's values; 0 and 1 for the facies' indicators

    def disagree_with(self, means: Array) -> bool:
        notable = np.abs(self.declustered - means) > _NOTABLE * self.deviations
        # No tail is that thin so near the mean, and most runs are so spared a slow import.
        notable &= np.abs(self.declustered - means) > _MIN_ERRORS * self.error
        return bool(notable.any() and (notable & (self._probability_of_gap(means) < _SURPRISING)).any())

    def _probability_of_gap(self, means: Array) -> Array:
        """The tail of a binomial between the bounds, with our standard error.

        A normal tail would take one well in a rare facies, or with a rare high value, for a surprise.
        """
        from scipy.special import betainc

        low, high = self.bounds
        span = max(high - low, _TINY)
        scaled = (np.array([self.declustered, means, self.image_means], float) - low) / span
        found, expected, usual = scaled.clip(_TINY, 1 - _TINY)
        draws = usual * (1 - usual) / np.maximum(self.error / span, _TINY) ** 2
        # Too few of one kind are too many of the other.
        found, expected = np.where(found > expected, (found, expected), (1 - found, 1 - expected))
        return betainc(draws * found, draws * (1 - found) + 1, expected)


def well_means(image: Image, factors: Factors, shape: Shape, wells: HardData) -> WellMeans:
    """Declustered by generalized least squares, with the image's covariance."""
    values = variables_of(wells.values, image.facies_count)
    counted = values.mean(axis=0, dtype=float)
    declustered, variance = counted.copy(), np.zeros(len(counted))
    for correlogram, forward, backward in zip(factors.correlograms, factors.forward.T, factors.backward, strict=True):
        kriging = Kriging(correlogram, shape, wells.cells, max_blocks=_BLOCKS, max_data=_DATA)
        weights = kriging.precision.sum(axis=0)
        declustered += weights @ kriging.block_means((values - counted) @ forward) / weights.sum() * backward
        variance += (1 / weights.sum() + factors.error_of_mean(correlogram) ** 2) * np.square(backward)
    declustered = declustered.clip(values.min(axis=0), values.max(axis=0))
    bounds = (0.0, 1.0) if image.facies_count else (float(np.nanmin(image.values)), float(np.nanmax(image.values)))
    return WellMeans(counted, declustered, np.sqrt(variance), image.means, np.sqrt(factors.variances), bounds)
