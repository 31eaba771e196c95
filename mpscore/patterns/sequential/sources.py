"""The sets of patterns that a sequential simulation draws from, and which cell uses which."""

import logging
from dataclasses import dataclass

import numpy as np

from mpscore.model.problem import Array, Image, Problem
from mpscore.patterns.kmeans import kmeans, nearest_centres

log = logging.getLogger(__name__)

_SECONDARY_CLASSES = 10
_MOST_SOURCES = 256


@dataclass(frozen=True, eq=False)
class Source:
    image: Image
    centres: Array  # the cells whose patterns count


def list_sources(problem: Problem) -> tuple[list[Source], Array]:
    """One per variant of the image and class of the secondary variables, and each cell's; or one per section."""
    if problem.sections or problem.secondary is None:
        return [Source(image, image.valid) for image in problem.sections or problem.images], problem.choice
    rng, images = np.random.default_rng(0), problem.images
    learnt = np.concatenate([image.secondary[image.valid] for image in images if image.secondary is not None])
    count = max(2, min(_SECONDARY_CLASSES, _MOST_SOURCES // len(images)))
    centres = kmeans(learnt[rng.permutation(len(learnt))[:20_000]], count, 20, rng)
    log.info("The secondary variables are cut into %d classes", len(centres))

    def classes(values: Array) -> Array:
        """Gaps get a class of their own, which draws from the whole image."""
        labels = nearest_centres(np.nan_to_num(values).reshape(-1, values.shape[-1]), centres).reshape(
            values.shape[:-1]
        )
        return np.where(np.isnan(values).any(axis=-1), len(centres), labels)

    keys = problem.choice.astype(np.int64) * (len(centres) + 1) + classes(problem.secondary)
    used, choice = np.unique(keys, return_inverse=True)
    labels = [None if image.secondary is None else classes(image.secondary) for image in images]
    sources = []
    for variant, label in zip(*np.divmod(used, len(centres) + 1), strict=True):
        image = images[variant]
        own = image.valid & (labels[variant] == label)
        sources.append(Source(image, own if own.any() else image.valid))
    return sources, choice.reshape(keys.shape).astype(np.int16)
