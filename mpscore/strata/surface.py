"""The statistics of one surface, and how probable they are."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from mpscore.kriging.neighbourhood import Matern
from mpscore.model.problem import Array
from mpscore.strata.bounds import Places

# The shape of a surface is seven numbers with normal priors: the logarithm of the range over the site's size; two
# components of the logarithm of the anisotropy; and the logarithms of the roughness, of the nugget, of the odds for
# rounded forms, and of the spread of dips. Roughness and nugget are reckoned at the bores' spacing, where the data show
# them, so that each number can change by itself.
PRIOR_SHAPE = np.array([math.log(0.12), 0.0, 0.0, -1.5, -3.0, 0.0, math.log(0.5)])
PRIOR_SPREAD = np.array([1.0, 0.5, 0.5, 1.5, 1.5, 2.5, 1.5])
# Contacts are more often parallel to the one above than not. Those higher up may take part of its place.
_PARALLEL, _PARALLEL_SPREAD, _EXCHANGE_SPREAD = 0.8, 0.4, 0.5
_LEVEL_SPREAD = 3.0  # of the mean, in standard deviations of the first guess
# The standard deviation's prior, in logarithms about the first guess, or about the error that a map is said to have.
_LOG_DEVIATIONS, _GUESS_SPREAD, _STATED_SPREAD = np.linspace(-6, 4, 700), 1.0, 0.25


class Scales(NamedTuple):
    """Of a site: what the priors are reckoned in."""

    middle: Array
    size: float
    spacing: float
    levels: Array  # per surface, a first guess of the mean
    deviations: Array  # and of the standard deviation


class Surface(NamedTuple):
    index: int  # type: ignore[assignment]
    scales: Scales
    shape: Array
    deviation: float  # in elevations, or in the errors of its map
    coefficients: Array  # the level, two dips, and a slope on each field above

    @property
    def range(self) -> float:
        return self.scales.size * math.exp(self.shape[0])

    @property
    def model(self) -> Matern:
        """The metric is the exponential of a symmetric matrix without trace."""
        along, askew = self.shape[1:3] / 2
        stretch = math.hypot(along, askew) + 1e-12
        turned = np.array([[along, askew], [askew, -along]]) * math.sinh(stretch) / stretch
        rough = math.exp(self.shape[3]) * self.scales.spacing / self.range
        metric = (math.cosh(stretch) * np.eye(2) + turned) / self.range
        return Matern(metric, 1 / (1 + rough), 1 / (1 + math.exp(-self.shape[5])))

    @property
    def nugget(self) -> float:
        """As a fraction of the correlated variance."""
        lag = self.scales.spacing / self.range
        return math.exp(self.shape[4]) * float(1 - self.model.correlation(lag))

    def regressors(self, places: Places, fields: Array) -> Array:
        """`(place, coefficient)`, for as many places as `fields` has."""
        scales, count = self.scales, fields.shape[1]
        above = fields[: self.index].T - scales.levels[: self.index]
        return np.column_stack([np.ones(count), (places.points[:count] - scales.middle) / scales.size, above])

    def mapped(self, places: Places, count: int) -> tuple[Array, Array]:
        """What the coefficients add to, and the unit of the standard deviation."""
        if self.index in places.mapped:
            elevations, errors = places.mapped[self.index]
            return elevations[:count], errors[:count]
        return np.full(count, self.scales.levels[self.index]), np.ones(count)

    def trend(self, places: Places, fields: Array) -> tuple[Array, Array]:
        """And the standard deviation about it."""
        start, unit = self.mapped(places, fields.shape[1])
        return start + self.regressors(places, fields) @ self.coefficients, unit * self.deviation


class Posterior:
    """Of a surface's standard deviation and coefficients, given its shape and all the fields at the bores."""

    def __init__(self, surface: Surface, places: Places, fields: Array, root: csr_matrix, log_root: float) -> None:
        """`log_root` is the logarithm of the root's determinant."""
        index, count = surface.index, fields.shape[1]
        (start, unit), regressors = surface.mapped(places, count), surface.regressors(places, fields)
        self._mean, self._spread = np.zeros(3 + index), np.zeros((3 + index, 3 + index))
        if index in places.mapped:  # only a bias is fitted
            guess, looseness, self._spread[0, 0] = 1.0, _STATED_SPREAD, np.median(places.mapped[index][1])
        else:
            guess, looseness, self._mean[-1] = surface.scales.deviations[index], _GUESS_SPREAD, _PARALLEL
            dip = guess * math.exp(surface.shape[6])
            spreads = [_LEVEL_SPREAD * guess, dip, dip, *[_EXCHANGE_SPREAD] * (index - 1), _PARALLEL_SPREAD]
            np.fill_diagonal(self._spread, spreads)
            self._spread[-1, 3:-1] = -_EXCHANGE_SPREAD
        table = np.column_stack([regressors @ self._spread, fields[index] - start - regressors @ self._mean])
        whitened = root @ (table / unit[:, None])
        products = whitened.T @ whitened
        self._gains, self._axes = np.linalg.eigh(products[:-1, :-1])
        self._gains, self._pulls = self._gains.clip(0), products[-1, :-1] @ self._axes
        self._variances = (guess * np.exp(_LOG_DEVIATIONS)) ** 2
        widened = self._gains + self._variances[:, None]
        misfits = (products[-1, -1] - (self._pulls**2 / widened).sum(axis=1)) / self._variances
        volumes = (count - len(self._gains)) * np.log(self._variances) + np.log(widened).sum(axis=1)
        logs = -(misfits + volumes + np.square(_LOG_DEVIATIONS / looseness)) / 2
        self._weights, self._surface = np.exp(logs - logs.max()), surface
        prior = np.square((surface.shape - PRIOR_SHAPE) / PRIOR_SPREAD).sum() / 2
        #: The logarithm of the shape's density, but for a constant.
        self.evidence = float(logs.max() + math.log(self._weights.sum()) + log_root - prior)

    def draw(self, rng: np.random.Generator) -> Surface:
        totals = np.cumsum(self._weights)
        variance = self._variances[np.searchsorted(totals, rng.random() * totals[-1])]
        widened = self._gains + variance
        along = self._pulls / widened + np.sqrt(variance / widened) * rng.standard_normal(len(widened))
        coefficients = self._mean + self._spread @ self._axes @ along
        return self._surface._replace(deviation=math.sqrt(variance), coefficients=coefficients)
