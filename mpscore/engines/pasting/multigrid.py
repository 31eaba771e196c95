"""The template and the grids that FILTERSIM and DisPAT share."""

import logging

import numpy as np

from mpscore.catalog.methods import MultigridMethod
from mpscore.engines.pasting import tuning
from mpscore.engines.pasting.template import elbow_size
from mpscore.images.encoding import Encoder
from mpscore.images.ranges import correlation_ranges
from mpscore.images.sizes import power_of_two, size_text
from mpscore.model.problem import Array, Training

log = logging.getLogger(__name__)


def plan_grids(training: Training, settings: MultigridMethod) -> tuple[Array, Array, list[Array]]:
    """The template, its inner patch, and each grid's spacing from the coarsest on."""
    image, extent = training.image, training.extent
    volume = extent.min() > 1
    if settings.template:
        size = np.minimum(settings.template[::-1], extent)
    else:
        elbow = elbow_size(image, Encoder([image]), extent)
        size = np.clip(elbow, *tuning.SIDES_3D) if volume else np.full(3, np.clip(elbow.max(), *tuning.SIDES_2D))
        size = np.minimum(size | 1, np.maximum(extent // 3, np.minimum(extent, 2)))
    inner = (
        np.minimum(settings.inner_patch[::-1], size)
        if settings.inner_patch
        else np.minimum(size * tuning.INNER_FIFTHS // 5 | 1, size)
    )
    if settings.grids:
        widest = np.minimum(2 ** (settings.grids - 1), extent / size)
    else:
        footprint = tuning.WIDEST_FOOTPRINT_3D if volume else tuning.WIDEST_FOOTPRINT_2D
        widest = np.minimum(tuning.WIDEST_SPACING * correlation_ranges(training.images), footprint / size)
        widest = np.minimum(widest, extent / size / 2)
    coarsest = power_of_two(widest)
    count = int(coarsest.max()).bit_length()
    log.info("Template %s, inner patch %s, %d grids", size_text(size, extent), size_text(inner, extent), count)
    return size, inner, [np.minimum(coarsest, 2**rank) for rank in reversed(range(count))]
