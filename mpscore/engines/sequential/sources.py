"""The sets of patterns that a sequential simulation draws from, and which cell uses which."""

import logging
from dataclasses import dataclass

import numpy as np

from mpscore.engines.sequential import tuning
from mpscore.images.secondary import SecondaryClasses
from mpscore.model.problem import Array, Image, Problem

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Source:
    image: Image
    centres: Array  # the cells whose patterns count


def list_sources(problem: Problem) -> tuple[list[Source], Array]:
    """One per variant of the image and class of the secondary variables, and each cell's; or one per section."""
    if problem.sections or problem.secondary is None:
        return [Source(image, image.valid) for image in problem.sections or problem.images], problem.choice
    images = problem.images
    classes = SecondaryClasses(images, max(2, min(tuning.SECONDARY_CLASSES, tuning.MOST_SOURCES // len(images))))
    log.info("The secondary variables are cut into %d classes", len(classes))
    # The class of the gaps has no cells in the image, and so draws from all of it.
    keys = problem.choice.astype(np.int64) * (len(classes) + 1) + classes.of(problem.secondary)
    used, choice = np.unique(keys, return_inverse=True)
    labels = [None if image.secondary is None else classes.of(image.secondary) for image in images]
    sources = []
    for variant, label in zip(*np.divmod(used, len(classes) + 1), strict=True):
        image = images[variant]
        own = image.valid & (labels[variant] == label)
        sources.append(Source(image, own if own.any() else image.valid))
    return sources, choice.reshape(keys.shape).astype(np.int16)
