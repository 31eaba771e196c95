"""Measures that hold whole fields against each other."""

import numpy as np

from mpscore.model.problem import UNKNOWN, Array


def channels_of(values: Array, facies_count: int) -> Array:
    """Indicators, or the values themselves, on a first axis; NaN where there are no data."""
    if not facies_count:
        return values[None].astype(np.float32)
    return np.where(values == UNKNOWN, np.float32(np.nan), values == np.arange(facies_count).reshape(-1, 1, 1, 1))


def modified_hausdorff(one: Array, other: Array) -> float:
    """The larger of the two mean distances, in cells, from one set of cells to the nearest of the other."""
    from scipy.ndimage import distance_transform_edt

    if not (one.any() and other.any()):
        return np.nan
    return float(max(distance_transform_edt(~target)[source].mean() for source, target in ((one, other), (other, one))))


def rejection_mean(present: Array, valid: Array, reach: int) -> Array:
    """The probability of a facies around a cell that has it, from all such places in the image's layers.

    This is what rejection sampling of the image gives for one well.
    """
    from scipy.signal import fftconvolve

    rim = [(0, 0), (reach, reach), (reach, reach)]
    found, seen = (
        fftconvolve(np.pad(values.astype(float), rim), present[:, ::-1, ::-1].astype(float), "valid", axes=(1, 2)).sum(
            axis=0
        )
        for values in (present, valid)
    )
    return np.where(seen > 0.5, found / np.maximum(seen, 0.5), np.nan).clip(0, 1)
