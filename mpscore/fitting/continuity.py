"""How far beds carry between logs.

The correlation has three parts: the bodies, a broad trend across the site, and a nugget
that each log has for itself. The nugget is how far neighbouring logs contradict each other.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial import KDTree

from mpscore.fitting.logs import Columns
from mpscore.model.problem import Array, Shape

_SPACINGS, _MIN_CELLS = 6, 14  # how far apart logs are still compared
_MAX_PAIRS, _MAX_LAYERS_APART = 120_000, 8
_GUESSED_RANGE = 0.6  # of the logs' spacing, where they say nothing of it
_GIVEN_RATIO = 3.0  # along a direction that the user names
_PROOF_OF_DIRECTION = 8.0  # in chi squared, for two more numbers
_FAINT_NUGGET, _SPECKLED_RANGE = 0.08, 2.0  # a proportion of the variance, and cells
_MORE_NUGGET = 0.2  # brought the spread from 0.94 to 1.0, on four squares of the Burdekin Delta
_USUAL_BLUNTNESS, _BLUNTNESS_DEVIATION = 0.2, 0.15
_TREND_RANGES = 4.0  # times the bodies' range, usually
_TABLE_RANGES = 5.0  # the correlation is then under 1%; a larger step at its edge shows as stripes
_FAINT_TREND = 0.01  # of the variance; a fainter one is not worth a larger table
_REPETITION = 1.5  # lags down the same pairs of logs repeat each other, as this power of the layers between them
_INSIDE_BOUNDS = 0.01  # the optimizer cannot start on one
_DIRECTION_STEP = 10  # degrees
_LENGTH_DEVIATION, _PROPORTION_DEVIATION = 0.7, 0.2  # a priori: a factor of two in a length, and in a proportion


class Continuity(NamedTuple):
    """Lengths are in cells and layers. `range` is the geometric mean of those along and across the azimuth."""

    range: float
    height: float
    nugget: float  # a proportion of what the trend leaves
    trend: float  # a proportion of the variance
    trend_range: float
    trend_height: float
    bluntness: float  # 0 is an exponential; bodies of one size make it fall less at first, and then more
    ratio: float = 1.0
    azimuth: float = 0.0

    @property
    def is_noisy(self) -> bool:
        """Whether single columns differ from their neighbours, be it through the drillers or through small bodies."""
        return self.nugget > _FAINT_NUGGET or self.range < _SPECKLED_RANGE

    def inflated(self) -> "Continuity":
        """With more nugget where logs are noisy. Taken as fitted, it leaves forecasts of left-out logs too sure."""
        more = min(self.nugget, _MORE_NUGGET) if self.range >= _SPECKLED_RANGE else _MORE_NUGGET
        return self._replace(nugget=self.nugget + more * (1 - self.nugget)) if self.is_noisy else self

    def in_ranges(self, rows: Array, cols: Array) -> Array:
        sin, cos, stretch = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth)), np.sqrt(self.ratio)
        return np.hypot((cols * sin - rows * cos) / stretch, (cols * cos + rows * sin) * stretch) / self.range

    def _falling(self, ranges: Array) -> Array:
        return np.asarray(np.exp(-ranges * (1 - self.bluntness + self.bluntness * ranges)))

    def of_bodies(self, rows: Array, cols: Array, layers: Array | float = 0.0) -> Array:
        """The correlation without the trend, for steps to the south, the east and down."""
        sideways, downwards = self.in_ranges(rows, cols), np.abs(layers) / self.height
        own = self.nugget * (sideways == 0) * self._falling(downwards)
        return np.asarray((1 - self.nugget) * self._falling(np.hypot(sideways, downwards)) + own)

    def at(self, rows: Array, cols: Array, layers: Array) -> Array:
        broad = np.exp(-np.hypot(np.hypot(rows, cols) / self.trend_range, layers / self.trend_height))
        return np.asarray((1 - self.trend) * self.of_bodies(rows, cols, layers) + self.trend * broad)

    def table(self, shape: Shape) -> Array:
        """By `(layer, row, col)` lags with 0 in the middle."""
        has_trend = self.trend > _FAINT_TREND
        far = max(self.range * np.sqrt(self.ratio), self.trend_range * has_trend)
        reach = _TABLE_RANGES * np.array([max(self.height, self.trend_height * has_trend), far, far])
        half = np.minimum(np.ceil(reach).astype(np.int64), np.array(shape) - 1)
        layers, rows, cols = np.ix_(*(np.arange(-lags, lags + 1) for lags in half))
        return self.at(rows, cols, layers).astype(np.float32)


class _Lags(NamedTuple):
    steps: Array  # `(row and col and layer, lag)`
    correlations: Array
    weights: Array  # about the independent pairs of beds behind each


def _measure(columns: Columns, residuals: Array, bed_layers: float) -> _Lags:
    pairs = KDTree(columns.places).query_pairs(max(_SPACINGS * columns.spacing, _MIN_CELLS), output_type="ndarray")
    pairs = pairs[np.random.default_rng(0).permutation(len(pairs))[:_MAX_PAIRS]]
    one, other = np.vstack([pairs, np.arange(len(columns))[:, None].repeat(2, axis=1)]).T
    sideways, which = np.unique(columns.places[other] - columns.places[one], axis=0, return_inverse=True)
    variance, layers = max(float(np.square(residuals).sum()) / columns.known.sum(), 1e-9), columns.shape[0]
    ends = [(residuals[side], columns.known[side].astype(np.float32)[..., None]) for side in (one, other)]
    steps, correlations, weights = [], [], []
    for apart in range(min(_MAX_LAYERS_APART, layers - 1) + 1):
        sums, counts = (
            np.bincount(which.ravel(), _paired(ours, theirs, apart) + _paired(theirs, ours, apart)) / 2
            for ours, theirs in zip(*ends, strict=True)
        )
        used = (counts > 0) & (sideways.any(axis=1) | (apart > 0))
        steps.append(np.column_stack([sideways, np.full(len(sideways), apart)])[used])
        correlations.append(sums[used] / counts[used] / variance)
        # Lags far apart repeat each other too.
        repeats = (1 + apart) ** _REPETITION * np.maximum(np.hypot(*sideways[used].T) / columns.spacing, 1)
        weights.append(counts[used] / bed_layers / repeats)
    return _Lags(np.concatenate(steps).T, np.concatenate(correlations), np.concatenate(weights))


def _paired(upper: Array, lower: Array, apart: int) -> Array:
    return np.einsum("plf,plf->p", upper[:, : upper.shape[1] - apart], lower[:, apart:])


class _Belief(NamedTuple):
    """About one of the fitted numbers, a priori."""

    guess: float
    deviation: float  # a standard deviation
    lowest: float
    highest: float


def _beliefs(spacing: float, bed_layers: float, directed: bool) -> list[_Belief]:
    """In the order of `Continuity`. Lengths are logarithms, and the trend's are relative to the bodies'."""
    return list(
        {
            "range": _Belief(np.log(max(_GUESSED_RANGE * spacing, 2)), _LENGTH_DEVIATION, lowest=-0.4, highest=7),
            "height": _Belief(np.log(max(bed_layers / 2, 0.5)), _LENGTH_DEVIATION, lowest=-1.5, highest=5),
            "nugget": _Belief(0, _PROPORTION_DEVIATION, lowest=0, highest=0.8),
            "trend": _Belief(0, _PROPORTION_DEVIATION, lowest=0, highest=0.7),
            "trend_range": _Belief(np.log(_TREND_RANGES), _LENGTH_DEVIATION, lowest=0.9, highest=3),
            "trend_height": _Belief(np.log(2), _LENGTH_DEVIATION, lowest=-0.5, highest=3),
            "bluntness": _Belief(_USUAL_BLUNTNESS, _BLUNTNESS_DEVIATION, lowest=0, highest=0.5),
            "ratio": _Belief(np.log(_GIVEN_RATIO) * directed, _LENGTH_DEVIATION, lowest=0, highest=2.3),
        }.values()
    )


def fit_continuity(columns: Columns, residuals: Array, bed_layers: float, azimuth: float | None = None) -> Continuity:
    """By weighted least squares. `bed_layers` is the usual bed's thickness."""
    lags = _measure(columns, residuals, max(bed_layers / 2, 1))
    guess, deviations, lowest, highest = np.transpose(_beliefs(columns.spacing, bed_layers, azimuth is not None))

    def model(numbers: Array, direction: float | None) -> Continuity:
        reach, height, _, _, trend_reach, trend_height, _, ratio = np.exp(numbers).tolist()
        _, _, nugget, trend, _, _, bluntness, _ = numbers.tolist()
        round_one = Continuity(reach, height, nugget, trend, reach * trend_reach, height * trend_height, bluntness)
        return round_one if direction is None else round_one._replace(ratio=ratio, azimuth=direction)

    def misfits(numbers: Array, direction: float | None) -> Array:
        errors = (model(numbers, direction).at(*lags.steps) - lags.correlations) * np.sqrt(lags.weights)
        return np.concatenate([errors, (numbers - guess) / deviations])

    def fit(direction: float | None, start: Array) -> tuple[float, Array]:
        start = start.clip(lowest + _INSIDE_BOUNDS, highest - _INSIDE_BOUNDS)
        found = least_squares(misfits, start, bounds=(lowest, highest), args=(direction,), ftol=1e-6)
        return 2 * found.cost, found.x

    cost, numbers = fit(azimuth, guess)
    if azimuth is None:
        stretched = np.append(numbers[:-1], np.log(2))
        direction = min(
            range(0, 180, _DIRECTION_STEP), key=lambda direction: np.square(misfits(stretched, direction)).sum()
        )
        directed_cost, directed = fit(direction, stretched)
        if directed_cost < cost - _PROOF_OF_DIRECTION:
            return model(directed, direction)
    return model(numbers, azimuth)
