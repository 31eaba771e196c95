"""An image's covariance, as uncorrelated factors that can be kriged one by one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from mpscore.images.ranges import RANGE_LEVEL
from mpscore.kriging.fourier import fast_length, transforms_for
from mpscore.model.problem import Array, Image, Shape

AXES = (0, 1, 2)
MAX_SAMPLED = 1 << 20  # cells, times factors, that a covariance is measured on
_LONGEST_REACH = 1 / 3  # of the image; it holds too few pairs further apart
_FAINT = 0.1  # a correlation that is hard to tell from chance
_TAPER = 9.0  # its width over the spread of the lags with a clear correlation; it takes about 5% off the last of them
_CUT = 2.0  # taper widths at which the table ends
_NO_VARIANCE = 1e-7  # of the largest
_ROUGHNESS_LAGS = (2, 6)  # cells: short and middling
_FEW_PAIRS = 10  # a lag with under one in so many of the most pairs is shrunk towards 0


@dataclass(frozen=True, eq=False)
class Factors:
    """Combinations of the variables with unit variance, uncorrelated at lag 0 and nearly so at the others.

    These are the min/max autocorrelation factors of Switzer and Green (1984). Kriging each alone is close to
    cokriging the facies, keeps their sum at 1, and does not depend on their order.
    """

    forward: Array  # (variable, factor), for variables less their mean
    backward: Array  # (factor, variable)
    correlograms: list[Array]  # per factor, `(layer, row, col)` lags with 0 in the middle
    sample_cells: int  # that they were measured on

    @property
    def variances(self) -> Array:
        """Of the variables."""
        return np.square(self.backward).sum(axis=0)

    def error_of_mean(self, correlogram: Array) -> float:
        """The standard error of a factor's mean over the image, which is itself only a sample."""
        return float(np.sqrt(max(correlogram.sum(), 1) / self.sample_cells))


def variables_of(values: Array, facies_count: int) -> Array:
    """The facies' indicators, or the values themselves, on a last axis."""
    return (values[..., None] == np.arange(facies_count) if facies_count else values[..., None]).astype(np.float32)


def middle_of(image: Image, most: int) -> tuple[slice, ...]:
    """All layers of a box in which the cells, times the factors, are about `most` at most."""
    fraction = min(1.0, np.sqrt(most / image.values.size / max(image.facies_count - 1, 1)))
    box = (slice(None), *(slice(cut := int(n * (1 - fraction) / 2), n - cut) for n in image.values.shape[1:]))
    return box if image.valid[box].any() else np.s_[:, :, :]


def factors_of(image: Image) -> Factors:
    box = middle_of(image, MAX_SAMPLED)
    values, valid = variables_of(image.values[box], image.facies_count), image.valid[box]
    return measure_factors([(np.where(valid[..., None], values - values[valid].mean(axis=0, dtype=float), 0), valid)])


def measure_factors(samples: Sequence[tuple[Array, Array]]) -> Factors:
    """Each sample is `(layer, row, col, variable)` with its mean taken off and 0 in its gaps, and where it has data."""
    cells = sum(int(valid.sum()) for _, valid in samples)
    variances, axes = np.linalg.eigh(sum(_products(values) for values, _ in samples) / cells)
    kept = variances > _NO_VARIANCE * variances.max()
    forward = axes[:, kept] / np.sqrt(variances[kept])
    if kept.sum() > 1:
        forward = forward @ np.linalg.eigh(sum(_roughness(values @ forward) for values, _ in samples))[1]
    correlograms = [
        _tapered(_correlogram([((values @ weights).astype(np.float32), valid) for values, valid in samples]))
        for weights in forward.T
    ]
    return Factors(forward, forward.T @ (axes * variances) @ axes.T, correlograms, cells)


def _products(values: Array) -> Array:
    rows = values.reshape(-1, values.shape[-1]).astype(float)
    return rows.T @ rows


def _roughness(values: Array) -> Array:
    """The variograms and cross variograms, summed over short and middling lags."""
    lines = [np.moveaxis(values, axis, 0) for axis in AXES]
    steps = (_products(line[lag:] - line[:-lag]) for line in lines for lag in _ROUGHNESS_LAGS if 2 * lag <= len(line))
    return sum(steps, np.zeros((values.shape[-1],) * 2))


def _correlogram(samples: Sequence[tuple[Array, Array]]) -> Array:
    extent = np.max([valid.shape for _, valid in samples], axis=0)
    half = (_CUT * _LONGEST_REACH * (extent - 1)).astype(np.int64)
    size = list(map(fast_length, extent + half))
    fft = transforms_for(size)
    lags = np.ix_(*(np.arange(-reach, reach + 1) for reach in half))

    def lagged_sums(field: Array) -> Array:
        spectrum = fft.rfftn(field, size, AXES)
        return fft.irfftn(spectrum.real**2 + spectrum.imag**2, size, AXES)[lags]

    def pairs(valid: Array) -> Array:
        if not valid.all():
            return lagged_sums(valid.astype(np.float32))
        return reduce(np.multiply, [np.maximum(n - np.abs(lag), 0) for n, lag in zip(valid.shape, lags, strict=True)])

    counts = sum(pairs(valid) for _, valid in samples)
    # Between the gaps of an image, some lags have next to no pairs.
    table = sum(lagged_sums(values) for values, _ in samples) / np.maximum(counts, np.max(counts) / _FEW_PAIRS)
    return table / table[tuple(half)]


def _tapered(table: Array) -> Array:
    """Faded out where it is only noise, along whichever direction the bodies lie."""
    half = np.array(table.shape) // 2
    precision = np.diag(np.square(_CUT / np.maximum(half, 1)))
    clear = np.argwhere(table * _bell(half, precision) > _FAINT) - half
    widths = _TAPER**2 * (clear.T @ clear / len(clear) + np.eye(3) / 12)
    precision = precision + np.linalg.inv(widths)
    reach = np.minimum(np.ceil(_CUT * np.sqrt(np.diag(np.linalg.inv(precision)))).astype(np.int64), half)
    return table[tuple(map(slice, half - reach, half + reach + 1))] * _bell(reach, precision)


def _bell(half: Array, precision: Array) -> Array:
    lags = np.ix_(*(np.arange(-reach, reach + 1, dtype=np.float32) for reach in half))
    terms = (np.float32(precision[one, other]) * lags[one] * lags[other] for one in AXES for other in AXES)
    return np.exp(-reduce(np.add, terms))


def ranges_of(correlogram: Array, level: float = RANGE_LEVEL) -> Array:
    """Per axis, the first lag at which the correlation is below `level`."""
    middle = np.array(correlogram.shape) // 2
    lines = (correlogram[(*middle[:axis], slice(middle[axis], None), *middle[axis + 1 :])] for axis in AXES)
    return np.array([np.argmax(np.append(line, 0) < level) for line in lines])


def exponential_correlogram(ranges: Array, shape: Shape) -> Array:
    """By all lags of the grid, with 0 in the middle. At its ranges, in cells, the correlation is 0.05."""
    lags = np.ix_(
        *(np.arange(1 - n, n, dtype=np.float32) / np.float32(by) for n, by in zip(shape, ranges, strict=True))
    )
    return np.exp(-3 * np.sqrt(sum(np.square(along) for along in lags)))
