"""The sets of patterns that a sequential simulation draws from, and which cell uses which."""

import logging
from dataclasses import dataclass

import numpy as np

from mpscore.engines.sequential import tuning
from mpscore.images.secondary import SecondaryClasses
from mpscore.model.problem import Array, Image, Problem, Training

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Source:
    image: Image
    centres: Array  # the cells whose patterns count


class Sources:
    """One per variant of the image and class of the secondary variables; or one per section."""

    def __init__(self, training: Training) -> None:
        images = training.sections or training.images
        self.all, self._classes = [Source(image, image.valid) for image in images], None
        if all(image.secondary is None for image in images):
            return
        count = max(2, min(tuning.SECONDARY_CLASSES, tuning.MAX_SOURCES // len(images)))
        self.all, self._classes = [], SecondaryClasses(images, count)
        log.info("The secondary variables are cut into %d classes", len(self._classes))
        for image in images:
            labels = None if image.secondary is None else self._classes.of(image.secondary)
            # The class of the gaps has no cells in the image, and so draws from all of it.
            for label in range(len(self._classes) + 1):
                own = image.valid & (labels == label)
                self.all.append(Source(image, own if own.any() else image.valid))

    def choice(self, problem: Problem) -> Array:
        """Over the grid, each cell's source."""
        if self._classes is None or problem.secondary is None:
            return problem.choice
        return (problem.choice * (len(self._classes) + 1) + self._classes.of(problem.secondary)).astype(np.int16)
