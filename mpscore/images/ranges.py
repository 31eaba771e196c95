"""How far an image's structures reach along each axis: the source of most defaults."""

from collections.abc import Sequence

import numpy as np

from mpscore.model.problem import Array, Image

_SAMPLE_CELLS = 60_000
_MIN_LINES, _MAX_IMAGES = 16, 13
_LAG_GROWTH = 4  # each lag is longer than the last by one part in so many
RANGE_LEVEL = 0.3  # of the correlation; much lower, and noise would decide where it is crossed


def correlation_ranges(images: Sequence[Image], level: float = RANGE_LEVEL) -> Array:
    """Per axis, the lag in cells at which the autocorrelation first falls to `level`.

    It is at most half the image's length, which an axis gets where nothing changes along it. Of
    several images it is the geometric mean.
    """
    some = images[:: -(-len(images) // _MAX_IMAGES)]
    return np.exp(np.log([[_range_along(image, axis, level) for axis in range(3)] for image in some]).mean(axis=0))


def _range_along(image: Image, axis: int, level: float) -> float:
    length = image.values.shape[axis]
    if length == 1:
        return 1.0
    values, valid = (np.moveaxis(a, axis, -1).reshape(-1, length) for a in (image.values, image.valid))
    lines = np.random.default_rng(0).permutation(len(values))[: max(_MIN_LINES, _SAMPLE_CELLS // length)]
    values, valid = values[lines], valid[lines]
    sill = 1 - np.square(image.proportions).sum() if image.facies_count else 2 * float(np.nanvar(image.values))
    lag, previous_lag, previous = 1, 0, 1.0
    while lag <= length // 2 and sill > 0:
        pairs = valid[:, lag:] & valid[:, :-lag]
        if not pairs.any():
            break
        head, tail = values[:, lag:][pairs], values[:, :-lag][pairs]
        correlation = 1 - np.mean(head != tail if image.facies_count else np.square(head - tail)) / sill
        if correlation <= level:
            return previous_lag + (lag - previous_lag) * (previous - level) / (previous - correlation)
        previous_lag, previous = lag, correlation
        lag += 1 + lag // _LAG_GROWTH
    return max(1.0, length / 2)
