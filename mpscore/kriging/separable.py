"""Kriging from many logs, with a covariance whose parts are each a vertical one times one on the map.

The data then form a table of columns by layers, and each iteration is a few matrix products on that. Fourier
transforms of the whole grid take ten to fifty times as long.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpscore.kriging.fourier import fast_length
from mpscore.kriging.simple import Kriging
from mpscore.model.problem import Array, Shape

_MAX_COLUMNS = 6000  # each part's matrix then takes 144 MB
_NEGLIGIBLE = 1e-12  # smaller numbers would underflow in products, which is very slow


class Part(NamedTuple):
    """Both by all lags of the grid, with 0 in the middle."""

    vertical: Array
    sideways: Array


class SeparableKriging(Kriging):
    def __init__(self, parts: Sequence[Part], shape: Shape, cells: Array, metric: Array) -> None:
        """`metric` is a matrix that turns lags into ranges."""
        lags = [2 * n - 1 for n in shape]
        self.shape, self.spacing, self._size = shape, np.ones(3, np.int64), list(map(fast_length, lags))
        # Each part is made positive definite by itself, so that matrices and transforms hold the very same covariance.
        # Otherwise the kriging would amplify whatever the drawn fields have that it does not expect.
        spectra = [(_spectrum(a, self._size[:1]), _spectrum(b, self._size[1:])) for a, b in parts]
        vertical, sideways = (np.array(each, np.float32) for each in zip(*spectra, strict=True))
        self._spectrum = np.tensordot(vertical, sideways[..., : self._size[2] // 2 + 1], (0, 0))
        self._place_data(cells, metric)
        self._layers, rows, cols = self.data_blocks
        columns, self._column = np.unique((rows * lags[2] + cols).astype(np.int32), return_inverse=True)
        self._matrices = []
        if len(columns) <= _MAX_COLUMNS:
            apart = columns[:, None] - columns + lags[1] * lags[2] // 2
            down = np.subtract.outer(*[np.arange(shape[0])] * 2)
            centred = np.ix_(*(np.arange(1 - n, n) for n in shape[1:]))
            self._matrices = [(_table(a)[down], _table(b)[centred].take(apart)) for a, b in spectra]

    def _at_data(self, weights: Array) -> Array:
        if not self._matrices:
            return super()._at_data(weights)
        table = np.zeros((len(self._matrices[0][1]), self.shape[0]), np.float32)
        table[self._column, self._layers] = weights
        return np.asarray(sum(sideways @ (table @ down) for down, sideways in self._matrices))[
            self._column, self._layers
        ]


def _spectrum(table: Array, size: Sequence[int]) -> Array:
    """On a periodic lattice of this size, with the variance kept. The longest lags fill the gap where it wraps."""
    for axis, length in enumerate(size):
        half, lags = table.shape[axis] // 2, (np.arange(length) + length // 2) % length - length // 2
        table = table.take(half + lags.clip(-half, half), axis)
    spectrum = np.maximum(np.fft.fftn(table.astype(float)).real, 0)
    return np.asarray(spectrum * table.flat[0] / max(spectrum.mean(), _NEGLIGIBLE))


def _table(spectrum: Array) -> Array:
    table = np.fft.ifftn(spectrum).real
    return np.asarray(np.where(np.abs(table) > _NEGLIGIBLE, table, 0), np.float32)
