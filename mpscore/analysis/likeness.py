"""Measures that hold whole fields against each other."""

import numpy as np

from mpscore.model.problem import UNKNOWN, Array

_COPY_TOLERANCE = 0.05  # of the mismatch with a place taken at random


def channels_of(values: Array, facies_count: int) -> Array:
    """Indicators, or the values themselves, on a first axis; NaN where there are no data."""
    if not facies_count:
        return values[None].astype(np.float32)
    return np.where(values == UNKNOWN, np.float32(np.nan), values == np.arange(facies_count).reshape(-1, 1, 1, 1))


def copied_share(image: Array, fields: list[Array], facies_count: int, samples: int = 60) -> float:
    """The share of large windows that stand in the image almost unchanged. Uniform windows do not count."""
    from scipy import fft

    largest = (1, 64, 64) if len(image) == 1 else (16, 32, 32)
    box = np.maximum(np.min([largest, np.array(image.shape) // 2, fields[0].shape], axis=0), 1)
    channels, axes = channels_of(image, facies_count), (1, 2, 3)
    centre = np.nanmean(channels, axis=axes, keepdims=True)
    channels = np.nan_to_num(channels - centre)
    spectra = fft.rfftn(np.concatenate([channels, np.square(channels).sum(axis=0, keepdims=True)]), axes=axes)
    fits = tuple(slice(length) for length in np.subtract(image.shape, box) + 1)
    rng, copies = np.random.default_rng(0), []
    for sample in range(samples):
        field = fields[sample % len(fields)]
        corner = rng.integers(np.subtract(field.shape, box) + 1)
        window = channels_of(field[tuple(map(slice, corner, corner + box))], facies_count) - centre
        if np.isnan(window).any() or not np.ptp(window, axis=axes).any():
            continue
        probe = fft.rfftn(np.concatenate([-2 * window, np.ones((1, *box), np.float32)]), image.shape, axes)
        mismatch = fft.irfftn((spectra * probe.conj()).sum(axis=0), image.shape)[fits] + np.square(window).sum()
        copies.append(mismatch.min() < _COPY_TOLERANCE * mismatch.mean())
    return float(np.mean(copies)) if copies else 0.0


def modified_hausdorff(one: Array, other: Array) -> float:
    """The larger of the two mean distances, in cells, from one set of cells to the nearest of the other."""
    from scipy.ndimage import distance_transform_edt

    if not (one.any() and other.any()):
        return np.nan
    return float(max(distance_transform_edt(~target)[source].mean() for source, target in ((one, other), (other, one))))


def rejection_mean(present: Array, valid: Array, reach: int) -> Array:
    """The chance of a facies around a cell that has it, from all such places in the image's layers.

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
