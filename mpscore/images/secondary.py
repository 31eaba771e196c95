"""Secondary variables cut into classes, alike on the image and on the grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpscore.images.kmeans import nearest_centres, quick_kmeans
from mpscore.model.problem import Array, Image

_SAMPLE = 20_000


class SecondaryClasses:
    def __init__(self, images: Sequence[Image], most: int) -> None:
        rng = np.random.default_rng(0)
        learnt = np.concatenate([image.secondary[image.valid] for image in images if image.secondary is not None])
        self._centres = quick_kmeans(learnt[rng.permutation(len(learnt))[:_SAMPLE]], most, rng)

    def __len__(self) -> int:
        return len(self._centres)

    def of(self, values: Any) -> Array:
        """For variables on a last axis. Gaps get a class of their own, after the others."""
        labels = nearest_centres(np.nan_to_num(values).reshape(-1, values.shape[-1]), self._centres)
        return np.where(np.isnan(values).any(axis=-1), len(self), labels.reshape(values.shape[:-1]))
