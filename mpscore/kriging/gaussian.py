"""Gaussian fields with mean 0 and variance 1, by a moving average in the Fourier domain (Le Ravalec et al., 2000)."""

import numpy as np
from scipy import fft

from mpscore.kriging.covariance import fast_length
from mpscore.kriging.dense import krige_densely
from mpscore.model.errors import InputError
from mpscore.model.problem import Array, Shape

_REACH = 2.0  # ranges, where the correlation is 0.002


def exponential_correlogram(ranges: Array, shape: Shape) -> Array:
    """By lags with 0 in the middle. At its ranges, in cells, the correlation is 0.05."""
    half = np.minimum(np.ceil(_REACH * ranges).astype(np.int64), np.array(shape) - 1)
    lags = np.ix_(*(np.arange(-reach, reach + 1) / length for reach, length in zip(half, ranges, strict=True)))
    return np.exp(-3 * np.sqrt(sum(np.square(along) for along in lags))).astype(np.float32)


def gaussian_field(correlogram: Array, shape: Shape, rng: np.random.Generator) -> Array:
    """The noise depends on the shape alone, so that fields with other ranges from the same generator are alike."""
    half, size = np.array(correlogram.shape) // 2, [fast_length(2 * length - 1) for length in shape]
    wrapped = np.zeros(size, np.float32)
    wrapped[np.ix_(*(np.arange(-reach, reach + 1) for reach in half))] = correlogram
    spectrum = np.maximum(fft.rfftn(wrapped).real, 0)
    spectrum /= fft.irfftn(spectrum, size).flat[0]  # cutting off what was negative has added variance
    field = fft.irfftn(fft.rfftn(rng.standard_normal(size, np.float32)) * np.sqrt(spectrum), size)
    return np.array(field[tuple(map(slice, shape))])


def conditioned(field: Array, correlogram: Array, cells: Array, values: Array) -> Array:
    """With its misfits at the cells kriged and added."""
    if not len(cells):
        return field
    change = krige_densely(correlogram, field.shape, cells, values - field[tuple(cells.T)], 0.0)
    if change is None:
        raise InputError("The measurements differ too much between neighbours for so long a range. Shorten it.")
    return np.asarray(field + change)
