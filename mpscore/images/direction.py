"""The direction in which an image's bodies run."""

import numpy as np

from mpscore.images.resampling import fill_gaps
from mpscore.model.problem import Image

_SMOOTHING = 1.5  # cells; less would follow the steps of the raster


def main_direction(image: Image) -> tuple[float, float]:
    """Degrees clockwise from the first row's side, and its coherence from 0 to 1, by the structure tensor."""
    from scipy.ndimage import gaussian_filter

    filled, tensor, energy = fill_gaps(image.values, image.valid), 0j, 0.0
    for channel in [filled == facies for facies in range(image.facies_count)] or [filled]:
        south, east = (
            gaussian_filter(channel.astype(np.float32), (0, _SMOOTHING, _SMOOTHING), order, mode="nearest")[image.valid]
            for order in ((0, 1, 0), (0, 0, 1))
        )
        gradient = east * 1j - south  # its argument is its azimuth
        tensor, energy = tensor + np.square(gradient).sum(), energy + np.square(np.abs(gradient)).sum()
    return float(np.degrees(np.angle(tensor)) / 2 + 90), float(abs(tensor) / (energy or 1))
