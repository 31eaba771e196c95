"""Kriging from many logs, with a covariance whose parts are each a vertical one times one on the map.

The data then form a table of columns by layers, and each iteration is a few matrix products on that. Fourier
transforms of the whole grid take ten to fifty times as long.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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
        vertical, sideways = (np.array(each, np.float32) for each in zip(*parts, strict=True))
        vertical, sideways = (np.where(np.abs(one) > _NEGLIGIBLE, one, 0) for one in (vertical, sideways))
        table = np.tensordot(vertical, sideways, (0, 0))
        super().__init__(table, shape, cells, max_blocks=table.size, metric=metric)
        self._layers, rows, cols = self.data_blocks
        columns, self._column = np.unique((rows * table.shape[2] + cols).astype(np.int32), return_inverse=True)
        self._matrices = []
        if len(columns) <= _MAX_COLUMNS:
            apart, down = columns[:, None] - columns + table[0].size // 2, np.subtract.outer(*[np.arange(shape[0])] * 2)
            self._matrices = [(a[down + shape[0] - 1], b.take(apart)) for a, b in zip(vertical, sideways, strict=True)]

    def _at_data(self, weights: Array) -> Array:
        if not self._matrices:
            return super()._at_data(weights)
        table = np.zeros((len(self._matrices[0][1]), self.shape[0]), np.float32)
        table[self._column, self._layers] = weights
        return np.asarray(sum(sideways @ (table @ down) for down, sideways in self._matrices))[
            self._column, self._layers
        ]

    def _spread(self, weights: Array) -> Array:
        """With the very covariance that the weights were solved for."""
        field = np.zeros(self.shape, np.float32)
        field[self.data_blocks] = weights
        return self._filtered(field, self._signed_spectrum)
