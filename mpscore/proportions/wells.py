"""What the wells alone say about the site's proportions, or its mean."""

from typing import NamedTuple

import numpy as np

from mpscore.kriging.covariance import factors_of, variables_of
from mpscore.kriging.lattice import Kriging
from mpscore.model.problem import Array, HardData, Image, Shape

_SAMPLE, _BLOCKS, _DATA = 1 << 17, 1 << 15, 600  # rough, since it only informs the user
_SURPRISING = 2.6  # standard errors, which chance exceeds at 1 site in 100
_NOTABLE = 0.12  # standard deviations; about 5 points of a usual share


class WellMeans(NamedTuple):
    """Per facies, or for the one continuous variable."""

    counted: Array
    declustered: Array
    error: Array  # the standard error of that, together with the image's own
    deviations: Array  # of the image

    def disagree_with(self, means: Array, doubt: Array | float = 0.0) -> bool:
        """`doubt` is the standard error of those means."""
        gaps = np.abs(self.declustered - means)
        return bool(((gaps > _SURPRISING * np.hypot(self.error, doubt)) & (gaps > _NOTABLE * self.deviations)).any())


def well_means(image: Image, shape: Shape, wells: HardData) -> WellMeans:
    """Declustered by generalized least squares, with the image's covariance."""
    factors, values = factors_of(image, _SAMPLE), variables_of(wells.values, image.facies_count)
    counted = values.mean(axis=0, dtype=float)
    declustered, variance = counted.copy(), np.zeros(len(counted))
    for correlogram, forward, backward in zip(factors.correlograms, factors.forward.T, factors.backward, strict=True):
        kriging = Kriging(correlogram, shape, wells.cells, most_blocks=_BLOCKS, most_data=_DATA)
        weights = kriging.precision.sum(axis=0)
        declustered += weights @ kriging.block_means((values - counted) @ forward) / weights.sum() * backward
        variance += (1 / weights.sum() + factors.error_of_mean(correlogram) ** 2) * np.square(backward)
    declustered = declustered.clip(values.min(axis=0), values.max(axis=0))
    return WellMeans(counted, declustered, np.sqrt(variance), np.sqrt(factors.variances))
