"""How much a further bore would tell, from the covariances of an ensemble.

A bore measures its column's net thickness. The covariances of a few dozen realizations are mostly chance at long range,
so they are tapered as far as the correlation, pooled over the whole map, stands out from that chance (Furrer and
Bengtsson, 2007). What remains of it is taken off each square, and the map is smoothed within a correlation range.
"""

import numpy as np
from scipy import fft, ndimage

from mpscore.model.problem import Array

_CLEAR = 0.03  # a pooled correlation that is more than chance
_SMOOTHING = 0.35  # of the radius within which the correlation exceeds a half
_UNSEEN = 0.02  # of the mean variance: what a bore tells of its own cell alone


class DataWorth:
    def __init__(self, maps: Array, weights: Array, of_volume: bool) -> None:
        """`maps` is `(realization, row, col)`, with NaN outside. `weights` are the areas of the cells of interest."""
        self._inside, self._count = np.isfinite(maps).all(axis=0), len(maps)
        self._anomalies = np.where(self._inside, maps - maps.mean(axis=0), 0) / np.sqrt(len(maps) - 1)
        self._weights, self._of_volume = weights * self._inside, of_volume
        self._size = [fft.next_fast_len(2 * length - 1, real=True) for length in maps.shape[1:]]
        self._correlation = self._pooled_correlation()
        squares = self._correlation**2
        self._taper = squares * (1 + 2 / len(maps)) / (squares + (1 + squares) / len(maps))
        self._blur = _SMOOTHING * np.sqrt(np.sum(self._correlation > 0.5) / np.pi)
        self._noise = _UNSEEN * self._variances[self._inside].mean() + 1e-30
        sample = np.square(np.tensordot(self._anomalies, self._weights, 2)).sum()
        #: Of the volume, or the sum of those of the cells.
        self.variance = (
            max(sample, (self._weights * self._terms().sum(axis=0)).sum())
            if of_volume
            else (self._weights * self._variances).sum()
        )

    @property
    def _variances(self) -> Array:
        return np.asarray(np.square(self._anomalies).sum(axis=0))

    def _convolved(self, values: Array, table: Array) -> Array:
        """The table is by lags, the negative ones counting from the end."""
        whole = fft.irfft2(fft.rfft2(values, self._size) * fft.rfft2(table), self._size)
        return np.asarray(whole[..., : self._inside.shape[0], : self._inside.shape[1]])

    def _pooled_correlation(self) -> Array:
        def products(values: Array) -> Array:
            return np.asarray(fft.irfft2(sum(np.abs(fft.rfft2(one, self._size)) ** 2 for one in values), self._size))

        possible = products(np.sqrt(self._variances)[None])
        # Few pairs lie at the longest lags, and those are shrunk towards 0.
        correlation = fft.fftshift(products(self._anomalies) / np.maximum(possible, possible.max() / 10 + 1e-30))
        parts = ndimage.label(correlation > _CLEAR)[0]
        return np.asarray(
            fft.ifftshift(np.where(parts == parts[self._size[0] // 2, self._size[1] // 2], correlation.clip(0, 1), 0))
        )

    def _terms(self) -> Array:
        """Each realization's part of the covariance between a cell and the volume."""
        return np.array([one * self._convolved(one * self._weights, self._taper) for one in self._anomalies])

    def gains(self) -> Array:
        """`(row, col)`: the variance that a bore there removes."""
        variances = self._variances
        if self._of_volume:
            terms = self._terms()
            gains = (terms.sum(axis=0) ** 2 - self._count * terms.var(axis=0, ddof=1)) / (variances + self._noise)
        else:
            squares = self._correlation**2
            around = self._convolved(variances, squares) / self._convolved(
                np.asarray(self._inside, float), squares
            ).clip(1e-9)
            # Beside an earlier bore, the cell is known better than its surroundings and tells little of them.
            gains = self._convolved(variances * self._weights, squares) * np.minimum(
                variances / (around + self._noise), 1
            )
        smooth, cover = (
            ndimage.gaussian_filter(one, self._blur, mode="constant")
            for one in (gains * self._inside, self._inside * 1.0)
        )
        return np.where(
            self._inside, (smooth / cover.clip(1e-9)).clip(0) * variances / (variances + self._noise), np.nan
        )

    def drill(self, cell: tuple[int, ...]) -> None:
        """The spread then shrinks around it, whatever it finds."""
        there = self._anomalies[:, cell[0], cell[1]].copy()
        taper = np.roll(self._taper, cell, (0, 1))[: self._inside.shape[0], : self._inside.shape[1]]
        self._anomalies -= (
            there[:, None, None] * taper * np.tensordot(there, self._anomalies, 1) / (there @ there + 1e-30)
        )

    def narrowing(self, gains: Array) -> Array:
        """The fraction by which the standard deviation falls."""
        return np.asarray(1 - np.sqrt((1 - gains / (self.variance or 1)).clip(0)))
