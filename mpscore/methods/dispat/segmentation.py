"""Regions of like texture, from a bank of Gabor filters and k-means."""

import numpy as np

from mpscore.images.encoding import Encoder
from mpscore.images.kmeans import nearest_centres, thorough_kmeans
from mpscore.images.resampling import fill_gaps, number_regions
from mpscore.methods.dispat import tuning
from mpscore.model.problem import Array, Image


def segment(image: Image, count: int) -> Array:
    """A region from 0 for every cell, numbered in the order of first appearance. The filters lie flat."""
    shape = image.values.shape
    step = int(np.ceil(np.sqrt(image.values.size / tuning.MAX_POINTS)))
    features = Encoder([image])(fill_gaps(image.values, image.valid)).astype(np.float32)
    features = (features - features.mean(axis=(0, 1, 2))) / (features.std(axis=(0, 1, 2)).max() or 1)
    energies = np.stack([_energies(layer, step) for layer in features])
    energies -= energies.mean(axis=(0, 1, 2))
    energies /= energies.std() or 1
    coordinates = np.moveaxis(np.indices(energies.shape[:3], np.float32), 0, -1) / np.array(
        energies.shape[:3], np.float32
    )
    points = np.concatenate([energies, tuning.COORDINATE_WEIGHT * coordinates], axis=-1)
    valid = image.valid[:, ::step, ::step]
    sample = points[valid] if valid.any() else points.reshape(-1, points.shape[-1])
    rng = np.random.default_rng(0)
    sample = sample[rng.permutation(len(sample))[: tuning.CLUSTERED_POINTS]]
    centres = thorough_kmeans(sample, count, rng, tuning.RESTARTS)
    labels = nearest_centres(points.reshape(-1, points.shape[-1]), centres).reshape(valid.shape)
    rows, cols = (np.minimum((np.arange(length) + step // 2) // step, (length - 1) // step) for length in shape[1:])
    return number_regions(labels[:, rows[:, None], cols], image.valid)


def _energies(layer: Array, step: int) -> Array:
    """`(row, col, filter)` at every `step`-th cell: filtered, saturated and smoothed."""
    from scipy import fft

    rows, cols, _ = layer.shape
    rim = min(min(rows, cols) // 4, tuning.WIDEST_RIM)
    padded = [fft.next_fast_len(length + 2 * rim, True) for length in (rows, cols)]
    mirrored = np.pad(layer, [(rim, padded[0] - rows - rim), (rim, padded[1] - cols - rim), (0, 0)], "symmetric")
    spectra = fft.rfft2(np.moveaxis(mirrored, -1, 0))
    down, across = fft.fftfreq(padded[0]).astype(np.float32)[:, None], fft.rfftfreq(padded[1]).astype(np.float32)
    energies = []
    lowest = np.clip(tuning.FEWEST_CYCLES / min(rows, cols), *tuning.LOWEST_FREQUENCY)
    for frequency in np.geomspace(tuning.HIGHEST_FREQUENCY, lowest, tuning.FREQUENCIES).tolist():
        scale = tuning.ONE_OCTAVE / frequency
        smoothing = np.exp(-2 * (np.pi * tuning.SMOOTHING * scale) ** 2 * (down**2 + across**2))
        for angle in np.arange(tuning.ORIENTATIONS) * np.pi / tuning.ORIENTATIONS:
            u, v = float(frequency * np.cos(angle)), float(frequency * np.sin(angle))
            lobes = [
                np.exp(-2 * (np.pi * scale) ** 2 * ((across - side * u) ** 2 + (down - side * v) ** 2))
                for side in (1, -1)
            ]
            response = np.abs(np.tanh(tuning.SATURATION * fft.irfft2(spectra * (lobes[0] + lobes[1]), padded))).sum(
                axis=0
            )
            energy = fft.irfft2(fft.rfft2(response) * smoothing, padded)
            energies.append(energy[rim : rim + rows : step, rim : rim + cols : step].copy())
    return np.stack(energies, axis=-1)
