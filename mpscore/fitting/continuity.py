"""How far beds carry: the correlation of the Gaussian field behind a facies, fitted to pairs of logs.

It has parts for the bodies, broader trends and the whole region. The logs' errors lower what is measured, and are no
part of it.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares, minimize_scalar
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtri, owens_t

from mpscore.fitting.errors import RUN, LogErrors
from mpscore.kriging.separable import Part
from mpscore.model.columns import Columns
from mpscore.model.problem import Array, Shape

# Powers of the distance. At 2 outlines are perfectly smooth, and real logs are predicted too surely. Towards 1 they
# dissolve into specks, and clay beds leak.
_OF_BODIES, _OF_TRENDS, _DOWNWARDS = 1.85, 1.5, 1.6
_SPACINGS, _MIN_REACH = 4, 10  # within which all pairs of logs are compared; beyond, a sample
_MAX_NEAR_PAIRS, _MAX_FAR_PAIRS, _MAX_LOGS, _MAX_LOGS_FOR_MEAN = 60_000, 20_000, 500, 150
_RING_GROWTH, _SECTORS, _LAYERS_APART = 1.3, 8, (0, 1, 2, 3, 5, 8)
_REPETITION = 1.5  # lags down the same pairs of logs repeat each other, as this power of the layers between them
# A body's range over its thickness, and its length over its width, before the logs are seen.
_SHAPES = {"sheets": (30, 1.0), "channels": (20, 2.0), "lobes": (15, 1.0)}
# Standard deviations of the logarithm of that ratio. The first is low, since pairs of logs share their bores and so
# overstate a direction. But errors are told from geology along the bodies, for which any hint of a direction helps.
_STRETCH, _LOOSE_STRETCH = 0.3, 0.8
_GIVEN_RATIO = 3.0  # along a direction that the user names
_MIN_RANGE = 3.2  # cells; the grid cannot draw smaller bodies, only specks
_MIN_ACROSS, _FIRMNESS = 2.8, 0.05  # likewise across long bodies, and the logarithm by which that gives way
_NUGGET_ERROR = 0.07  # of the estimate from the nearest logs, on published models
_STEPS, _THINNING, _STRIDE = 1500, 25, 0.6  # of the Metropolis sampler; the last in standard deviations


class Continuity(NamedTuple):
    """Lengths are in cells and layers. A range is the geometric mean of those along and across the azimuth."""

    range: float
    height: float
    ratio: float
    azimuth: float  # radians clockwise from the grid's first row
    rhythm: float  # radians per layer, where beds alternate more regularly than by chance
    trend: float  # a fraction of the variance
    trend_range: float
    trend_height: float
    trend_ratio: float
    #: Likewise, over half the site and at all depths. Logs in one corner cannot show how the other parts differ.
    regional: float
    #: The standard error of the field's mean, which is known from the logs alone.
    mean_error: float = 0.0

    @property
    def metric(self) -> Array:
        """Turns lags into the bodies' ranges."""
        sin, cos, stretch = np.sin(self.azimuth), np.cos(self.azimuth), np.sqrt(self.ratio)
        lengths = [self.height, self.range * stretch, self.range / stretch]
        return np.asarray(np.array([[1, 0, 0], [0, -cos, sin], [0, sin, cos]]) / lengths)

    def _parts_at(self, layers: Array, rows: Array, cols: Array) -> list[Part]:
        """Those of the bodies and of the trend."""
        sin, cos = float(np.sin(self.azimuth)), float(np.cos(self.azimuth))
        along, across = np.square(cols * sin - rows * cos), np.square(cols * cos + rows * sin)

        def sideways(length: float, ratio: float, power: float) -> Array:
            return np.asarray(np.exp(-(((along / ratio + across * ratio) / length**2) ** (power / 2))))

        bodies, trend = (np.exp(-((np.abs(layers) / one) ** _DOWNWARDS)) for one in (self.height, self.trend_height))
        return [
            Part(
                (1 - self.trend) * bodies * np.cos(self.rhythm * layers), sideways(self.range, self.ratio, _OF_BODIES)
            ),
            Part(self.trend * trend, sideways(self.trend_range, self.trend_ratio, _OF_TRENDS)),
        ]

    def at(self, layers: Array, rows: Array, cols: Array) -> Array:
        """Without the regional part."""
        return np.asarray(sum(vertical * sideways for vertical, sideways in self._parts_at(layers, rows, cols)))

    def with_mean_error(self, columns: Columns) -> "Continuity":
        """The variance of a mean is the mean covariance of its terms."""
        some = columns.positions[:: 1 + len(columns) // _MAX_LOGS_FOR_MEAN]
        rows, cols = np.moveaxis(some[:, None] - some, -1, 0)
        weights, layers = columns.known.sum(axis=0) / columns.known.sum(), np.arange(columns.shape[0])
        parts = self._parts_at(layers[:, None] - layers, rows, cols)
        local = sum(weights @ vertical @ weights * sideways.mean() for vertical, sideways in parts)
        wide = _regional(np.hypot(rows, cols), columns.shape).mean()
        return self._replace(mean_error=float(np.sqrt(max((1 - self.regional) * local + self.regional * wide, 0))))

    def parts(self, shape: Shape) -> list[Part]:
        layers, rows, cols = (np.arange(1 - n, n, dtype=np.float32) for n in shape)
        local = self._parts_at(layers, rows[:, None], cols)
        wide = Part(np.full(len(layers), self.regional), _regional(np.hypot(rows[:, None], cols), shape))
        return [*(Part((1 - self.regional) * vertical, sideways) for vertical, sideways in local), wide]


def _regional(distances: Array, shape: Shape) -> Array:
    return np.asarray(np.exp(-((distances / (max(shape[1:]) / 2)) ** _OF_TRENDS)))


class Lags(NamedTuple):
    """The correlation of a facies in the logs, by classes of distance and direction."""

    steps: Array  # (layer and row and col, lag)
    correlations: Array
    weights: Array  # about the independent pairs of beds behind each
    is_own: Array  # down one log
    variance: float
    lag_one: float
    regional: Array  # the correlation of that part, less what the logs' mean has taken up of it
    taken_up: float

    @classmethod
    def of(cls, columns: Columns, facies: int, by_layer: Array) -> "Lags":
        one, other = _pairs(columns)
        rows, cols = (columns.positions[other] - columns.positions[one]).T
        distances, doubled = np.hypot(rows, cols), 2 * np.arctan2(cols, -rows)
        rings, sectors = (
            np.log1p(distances) // np.log(_RING_GROWTH),
            np.round(doubled / 2 / np.pi * _SECTORS) % _SECTORS,
        )
        keys, which = np.unique(np.where(one == other, -1, rings * _SECTORS + sectors), return_inverse=True)
        distance = np.bincount(which, distances) / np.bincount(which)
        azimuth = np.arctan2(np.bincount(which, np.sin(doubled)), np.bincount(which, np.cos(doubled))) / 2
        known = columns.known.astype(np.float32)
        residuals = (columns.indicators[..., facies] - by_layer.astype(np.float32)) * known
        variance = float(np.average(by_layer * (1 - by_layer), weights=known.sum(axis=0) + 1e-9))
        bed, found = max(columns.bed_layers[np.unique(columns.facies[columns.known])].min(initial=np.inf) / 2, 1), []

        def summed(ours: Array, theirs: Array, apart: int) -> Array:
            ends = ours[one], theirs[other]
            products = (np.einsum("pl,pl->p", a[:, : a.shape[1] - apart], b[:, apart:]) for a, b in (ends, ends[::-1]))
            return np.bincount(which, sum(products))

        for apart in _LAYERS_APART[: np.searchsorted(_LAYERS_APART, columns.shape[0])]:
            squares = (summed(residuals**2, known, apart) + summed(known, residuals**2, apart)) / 2
            # Lags far apart repeat each other too.
            repeats = bed * (1 + apart) ** _REPETITION * np.maximum(distance / columns.spacing, 1)
            weights = np.where(
                keys < 0, summed(known, known, apart) / (4 + 4 * apart), squares / 2 / variance / repeats
            )
            correlations = summed(residuals, residuals, apart) / np.maximum(squares, 1e-9)
            steps = np.full(len(keys), apart), -distance * np.cos(azimuth), distance * np.sin(azimuth)
            found.append(
                np.array([*steps, correlations, weights, keys < 0])[:, (squares > 0) & ((keys >= 0) | (apart > 0))]
            )
        table = np.hstack(found)
        lag_one = next(iter(table[3, (table[5] > 0) & (table[0] == 1)]), 0.5)
        some = columns.positions[:: 1 + len(columns) // _MAX_LOGS]
        taken_up = float(_regional(cdist(some, some), columns.shape).mean())
        regional = _regional(np.hypot(*table[1:3]), columns.shape) - taken_up
        return cls(
            table[:3], table[3], table[4], table[5] > 0, variance, float(np.clip(lag_one, 0, 0.98)), regional, taken_up
        )


def _pairs(columns: Columns) -> Array:
    """`(2, pair)`: those that are near, a sample of the others, and each column with itself."""
    rng, reach, places = np.random.default_rng(0), max(_SPACINGS * columns.spacing, _MIN_REACH), columns.positions
    near = rng.permutation(KDTree(places).query_pairs(reach, output_type="ndarray"))[:_MAX_NEAR_PAIRS]
    far = np.unique(np.sort(rng.integers(max(len(places), 1), size=(min(_MAX_FAR_PAIRS, len(places) ** 2), 2))), axis=0)
    far = far[np.linalg.norm(places[far[:, 0]] - places[far[:, 1]], axis=1) > reach]
    return np.vstack([near, far, np.arange(len(places))[:, None].repeat(2, axis=1)]).T


class Beliefs(NamedTuple):
    """A normal prior, with bounds, for each of the numbers that are fitted."""

    means: Array
    deviations: Array
    lowest: Array
    highest: Array

    @classmethod
    def of(
        cls, setting: str, bed_layers: float, aspect: float, azimuth: float | None, loose: bool = False
    ) -> "Beliefs":
        """Lengths are logarithms, the trend's relative to the bodies'. `aspect` is a layer's thickness in cells."""
        width, ratio = _SHAPES[setting]
        turn, stretch = 2 * np.radians(azimuth or 0), np.log(_GIVEN_RATIO) * (azimuth is not None)
        # The logarithm of the ratio, as a vector at twice the azimuth, so that having no direction is a point.
        scatter = (_LOOSE_STRETCH if loose else _STRETCH) + np.log(ratio) / 2 if azimuth is None else 0.25
        table = {
            "range": (np.log(np.clip(width * bed_layers * aspect, _MIN_RANGE, 200)), 0.8, np.log(_MIN_RANGE), 6),
            "height": (np.log(bed_layers), 0.7, -0.5, 4),
            "stretch north": (stretch * np.cos(turn), scatter, -3, 3),
            "stretch north-east": (stretch * np.sin(turn), scatter, -3, 3),
            "rhythm": (0, 1.0, 0, 2.6),  # radians over the height
            "trend": (0.15, 0.12, 0, 0.8),
            "trend range": (np.log(5), 0.7, 0.9, 3),
            "trend height": (np.log(2), 0.8, -0.7, 3),
            "trend stretch": (0.7, 0.4, 0, 1.5),
            "regional": (0.08, 0.05, 0, 0.4),
        }
        return cls(*np.array(list(table.values()), float).T)


def _model(numbers: Array) -> Continuity:
    reach, height, north, north_east, rhythm, trend, trend_reach, trend_height, trend_stretch, regional = (
        numbers.tolist()
    )
    stretch = np.hypot(north, north_east)
    reach, height, ratio, far, deep, trend_ratio = np.exp(
        [reach, height, stretch, reach + trend_reach, height + trend_height, stretch * trend_stretch]
    ).tolist()
    return Continuity(
        reach,
        height,
        ratio,
        float(np.arctan2(north_east, north)) / 2,
        rhythm / height,
        trend,
        far,
        deep,
        trend_ratio,
        regional,
    )


def _misfits(numbers: Array, lags: Lags, beliefs: Beliefs, nugget: float) -> Array:
    errors, layers = LogErrors.of(nugget, lags.variance, lags.lag_one), lags.steps[0]
    model, apart = _model(numbers), layers + np.array([[0], [-1], [1]])[: 3 if nugget else 1]
    gaussian = (1 - model.regional) * model.at(apart, *lags.steps[1:]) + model.regional * lags.regional
    gaussian /= 1 - model.regional * lags.taken_up
    variance = lags.variance * (1 - errors.nugget) / (1 - 2 * errors.misnamed) ** 2
    threshold = ndtri((1 - np.sqrt(max(1 - 4 * variance, 0))) / 2 + 1e-9)
    # The correlation of an indicator, from that of its Gaussian field (Owen, 1956).
    ground, *beside = 1 - owens_t(threshold, np.sqrt(np.abs(1 - gaussian) / (1 + gaussian))) / owens_t(threshold, 1)
    # A misnamed stretch keeps its contacts.
    of_errors = RUN**layers * (1 - 4 * variance * (1 - ground))
    # Wrong depths blur the correlation between two logs vertically.
    between = ground + (nugget - errors.nugget) / (1 - lags.lag_one) / 2 * sum(one - ground for one in beside)
    expected = np.where(lags.is_own, ground + errors.nugget * (of_errors - ground), (1 - errors.nugget) * between)
    scaled = (expected - lags.correlations) * np.sqrt(lags.weights / np.maximum(1 - expected**2, 0.05))
    too_narrow = max(np.log(_MIN_ACROSS * np.sqrt(model.ratio) / model.range), 0) / _FIRMNESS
    return np.concatenate([scaled, (numbers - beliefs.means) / beliefs.deviations, [too_narrow]])


def _solve(lags: Lags, beliefs: Beliefs, nugget: float) -> OptimizeResult:
    # The optimizer cannot start on a bound, and would stay where the rhythm or the direction has no slope.
    start = (beliefs.means + 0.3 * beliefs.deviations).clip(beliefs.lowest + 0.01, beliefs.highest - 0.01)
    bounds = beliefs.lowest, beliefs.highest
    return least_squares(_misfits, start, bounds=bounds, args=(lags, beliefs, nugget), ftol=1e-5)


def fit_continuity(lags: Lags, beliefs: Beliefs, nugget: float) -> Continuity:
    """By weighted least squares."""
    return _model(_solve(lags, beliefs, nugget).x)


def refine_nugget(lags: Lags, beliefs: Beliefs, nugget: float, usual: float) -> float:
    """What the nearest logs say of it, together with the shape of the whole correlogram.

    It is not raised above the `usual` one: real ground also varies over a cell or two, which the smooth bodies of
    the fit would call error.
    """

    def cost(other: float) -> float:
        return float(_solve(lags, beliefs, other).cost + ((other - nugget) / _NUGGET_ERROR) ** 2 / 2)

    return float(minimize_scalar(cost, bounds=(nugget / 2, max(nugget, usual)), options={"xatol": 0.02}).x)


def sample_continuity(lags: Lags, beliefs: Beliefs, nugget: float) -> tuple[Continuity, list[Continuity]]:
    """The likeliest, and a sample from the posterior by the Metropolis algorithm."""
    best, rng, sample = _solve(lags, beliefs, nugget), np.random.default_rng(0), []
    root, numbers, cost = _STRIDE * np.linalg.cholesky(np.linalg.inv(best.jac.T @ best.jac)), best.x, best.cost
    for step in range(1, _STEPS + 1):
        proposal = numbers + root @ rng.standard_normal(len(numbers))
        proposal = beliefs.lowest + np.abs(proposal - beliefs.lowest)
        if (proposal <= beliefs.highest).all():
            proposed = np.square(_misfits(proposal, lags, beliefs, nugget)).sum() / 2
            if rng.exponential() > proposed - cost:
                numbers, cost = proposal, proposed
        if step % _THINNING == 0:
            sample.append(_model(numbers))
    return _model(best.x), sample
