"""The paper's way to more places for patterns to come from."""

from collections.abc import Sequence

import numpy as np

from mpscore.model.problem import UNKNOWN, Array, Image


def with_more(image: Image, others: Sequence[Array], gap_rows: int) -> Image:
    """The image with the others below it, each a gap of no data apart."""
    layers, _, cols = image.values.shape
    gap = np.full((layers, gap_rows, cols), UNKNOWN if image.facies_count else np.nan, image.values.dtype)
    parts = [image.values, *(part for other in others for part in (gap, other))]
    return Image(np.concatenate(parts, axis=1), image.facies_count)
