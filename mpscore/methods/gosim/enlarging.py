"""More places for patterns to come from, so that realizations need not explain the data with the same few."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpscore.images.histograms import box_for, jensen_shannon, pattern_histogram
from mpscore.methods.gosim import tuning
from mpscore.model.problem import UNKNOWN, Array, Image

log = logging.getLogger(__name__)


def with_more(image: Image, others: Sequence[Array], gap_rows: int) -> Image:
    """The image with the others below it, each a gap of no data apart."""
    layers, _, cols = image.values.shape
    gap = np.full((layers, gap_rows, cols), UNKNOWN if image.facies_count else np.nan, image.values.dtype)
    parts = [image.values, *(part for other in others for part in (gap, other))]
    return Image(np.concatenate(parts, axis=1), image.facies_count)


def with_half_turn(image: Image, gap_rows: int) -> Image:
    """Adds the image turned by 180 degrees on the map, if it is small and its patterns do not point one way."""
    ample = tuning.AMPLE_CELLS_3D if len(image.values) > 1 else tuning.AMPLE_CELLS_2D
    if image.values.size >= ample or image.secondary is not None or not _looks_alike_turned(image):
        return image
    log.info("The image looks alike when turned by 180 degrees, so patterns come from that too")
    larger = with_more(image, [image.values[:, ::-1, ::-1]], gap_rows)
    if image.origins is None:
        return larger
    gap = np.zeros_like(image.origins[:, :1]).repeat(gap_rows, axis=1)
    return replace(larger, origins=np.concatenate([image.origins, gap, image.origins[:, ::-1, ::-1]], axis=1))


def _looks_alike_turned(image: Image) -> bool:
    classes, count = image.values, image.facies_count or 3
    if not image.facies_count:
        terciles = np.digitize(classes, np.nanquantile(classes, (1 / 3, 2 / 3)))
        classes = np.where(image.valid, terciles, UNKNOWN).astype(np.uint8)
    box = box_for(classes.shape, count)

    def divergence(one: Array, other: Array) -> float:
        pairs = (
            [pattern_histogram([field], count, box, stride) for field in (one, other)]
            for stride in tuning.TURNING_STRIDES
        )
        return sum(jensen_shannon(*pair) for pair in pairs)

    halves = min(divergence(*np.array_split(classes, 2, axis)) for axis in (1, 2))
    return divergence(classes, classes[:, ::-1, ::-1]) < tuning.ALIKE_TURNED * halves
