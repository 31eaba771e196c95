"""Thin lines in a continuous image, such as cracks. Blurring hides them, but not their strength."""

import numpy as np

from mpscore.images.resampling import fill_gaps
from mpscore.model.problem import Array, Image

_MIN_SKEWNESS = 0.8  # of the curvature. Noise and edges bend both ways alike, and a line more in its middle
_MIN_THINNESS = 1.5  # the variance of the second differences over that of the first, which broad peaks lack
_SMOOTHING = 1.0  # cells


def _curvature(values: Array) -> Array:
    padded = np.pad(values.astype(np.float32), [(0, 0), (1, 1), (1, 1)], "edge")
    return np.asarray(np.diff(padded, 2, 1)[:, :, 1:-1] + np.diff(padded, 2, 2)[:, 1:-1])


def has_thin_lines(image: Image) -> bool:
    if image.facies_count or min(image.values.shape[1:]) < 3:
        return False
    values = fill_gaps(image.values, image.valid)
    curvature = _curvature(values).astype(float)
    first, second = (sum(np.square(np.diff(values, order, axis)).sum() for axis in (1, 2)) for order in (1, 2))
    return bool(abs(np.mean(curvature**3)) > _MIN_SKEWNESS * curvature.std() ** 3 and second > _MIN_THINNESS * first)


def line_strength(values: Array) -> Array:
    from scipy.ndimage import gaussian_filter

    return np.asarray(gaussian_filter(np.abs(_curvature(values)), (0, _SMOOTHING, _SMOOTHING)))
