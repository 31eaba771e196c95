"""The template and the grids that FILTERSIM and DisPAT share."""

import logging
from collections.abc import Sequence

import numpy as np

from mpscore.model.problem import Array, Problem
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.pasting.template import elbow_size
from mpscore.patterns.ranges import correlation_ranges
from mpscore.patterns.sizes import power_of_two, size_text

log = logging.getLogger(__name__)


def plan_grids(
    problem: Problem, template: Sequence[int] | None, inner_patch: Sequence[int] | None, grids: int | None
) -> tuple[Array, Array, list[Array]]:
    """The template, its inner patch, and each grid's spacing from the coarsest on."""
    image, extent = problem.image, problem.extent
    volume = extent.min() > 1
    if template:
        size = np.minimum(template[::-1], extent)
    else:
        elbow = elbow_size(image, Encoder([image]), extent)
        size = np.clip(elbow, 5, 11) if volume else np.full(3, np.clip(elbow.max(), 11, 15))
        size = np.minimum(size | 1, np.maximum(extent // 3, np.minimum(extent, 2)))
    inner = np.minimum(inner_patch[::-1], size) if inner_patch else np.minimum(size * 3 // 5 | 1, size)
    if grids:
        widest = np.minimum(2 ** (grids - 1), extent / size)
    else:
        widest = np.minimum(
            np.minimum(1.6 * correlation_ranges(problem.images), (24 if volume else 60) / size), extent / size / 2
        )
    coarsest = power_of_two(widest)
    count = int(coarsest.max()).bit_length()
    log.info("Template %s, inner patch %s, %d grids", size_text(size, extent), size_text(inner, extent), count)
    return size, inner, [np.minimum(coarsest, 2**rank) for rank in reversed(range(count))]
