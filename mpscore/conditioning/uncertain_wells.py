"""What uncertain wells really hold in one realization, drawn by a Gibbs sampler over kriged probabilities.

A row with the trust t is right with that probability, a priori. Otherwise it is as if drawn at random from the image,
and tells nothing. So its odds of being right are

    t / (1 - t) * P(what it says | the other data) / P(what it says).

A row that is right, but allows several facies or a range of values, gets one of them by its probability.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtr, ndtri

from mpscore.kriging.covariance import ranges_of, variables_of
from mpscore.kriging.simple import neighbour_weights
from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Array, HardData, Problem, UncertainWells
from mpscore.proportions.prior import Prior, as_proportions

_NEIGHBOURS = 16
_SWEEPS, _TURNS = 8, 12  # each sweep draws the cells in so many sets, so that neighbours are seldom drawn at once
_NUGGET, _ABSENT = 0.02, 1e6  # variances in a datum; the second silences it
_MIN_PROBABILITY = 0.01  # kriging overshoots 0
_READING_WIDTH = 0.05  # normal scores to each side, within which a single value counts as met
_QUANTILES = 200


class _Neighbourhoods(NamedTuple):
    data: Array  # (cell, neighbour); one past the last datum where there is none
    covariances: Array  # (cell, factor, neighbour, neighbour), with the cell itself last


class UncertainWellSampler:
    def __init__(self, wells: UncertainWells, problem: Problem, statistics: ImageStatistics) -> None:
        self._wells = wells
        self._hard, self._count = problem.hard, problem.image.facies_count
        prior = Prior(problem, statistics)
        self._factors, cells = prior.factors, np.vstack([self._wells.cells, problem.hard.cells])
        self._is_level = not self._factors.correlograms  # an image of one value
        self._means = prior.means[tuple((cells // prior.spacing).T)]
        self._plain = problem.image.proportions if self._count else np.zeros(0)
        if not self._count:
            levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
            self._values = np.quantile(problem.image.values[problem.image.valid], levels)
            self._scores = ndtri(levels)
        rows = self._wells.rows
        order = np.argsort(rows, kind="stable")
        #: Per row, the cell in its middle, by which it is judged.
        self._middles = order[np.cumsum(np.bincount(rows)) - (np.bincount(rows) + 1) // 2]
        # A log is no witness for itself.
        self._witnesses = self._surround(cells, self._middles, own_column=False)
        self._neighbours = self._surround(cells, np.arange(len(rows)), own_column=True)

    def _surround(self, cells: Array, targets: Array, own_column: bool) -> _Neighbourhoods:
        tables = self._factors.correlograms or [np.ones((1, 1, 1))]
        places = cells / np.maximum(np.mean([ranges_of(table) for table in tables], axis=0), 1)
        reach = _NEIGHBOURS + 1 + (0 if own_column else int(np.ptp(cells[:, 0])))
        found = KDTree(places).query(places[targets], list(range(1, reach + 1)))[1]
        padded = np.vstack([cells, np.full(3, -(10**6))])
        is_own = (padded[found] == cells[targets, None])[..., 0 if own_column else 1 :].all(axis=-1)
        data = np.take_along_axis(found, np.argsort(is_own, axis=1, kind="stable"), 1)[:, :_NEIGHBOURS]
        points = padded[np.column_stack([data, targets])]
        lags = points[:, :, None] - points[:, None]
        return _Neighbourhoods(data, np.stack([_looked_up(table, lags) for table in tables], axis=1))

    def __call__(self, rng: np.random.Generator) -> HardData:
        """The cells whose rows turn out right, with their values."""
        wells, count = self._wells, len(self._wells.rows)
        right = rng.random(len(wells.trust)) < wells.trust
        values = np.zeros(count, self._hard.values.dtype)
        residuals = np.zeros((len(self._means) + 1, self._neighbours.covariances.shape[1]))
        residuals[count:-1] = self._residuals(self._hard.values, np.arange(count, len(self._means)))
        is_datum = np.concatenate([np.zeros(count, np.bool_), np.ones(len(self._hard), np.bool_), [False]])
        for _ in range(_SWEEPS):
            for cells in np.array_split(rng.permutation(count), min(count, _TURNS)):
                values[cells] = self._draw(cells, *_krige(self._neighbours, cells, residuals, is_datum), rng)
                residuals[cells], is_datum[cells] = self._residuals(values[cells], cells), right[wells.rows[cells]]
            for rows in np.array_split(rng.permutation(len(right)), min(len(right), _TURNS)):
                cells, trust = self._middles[rows], wells.trust[rows]
                support = trust * self._support(cells, *_krige(self._witnesses, rows, residuals, is_datum))
                right[rows] = rng.random(len(rows)) * (support + 1 - trust) <= support
                is_datum[:count] = right[wells.rows]
        return HardData(wells.cells, values).subset(right[wells.rows])

    def _residuals(self, values: Array, data: Array) -> Array:
        if not self._count:
            return self._as_scores(values)[:, None]
        departures = variables_of(values, self._count) - self._means[data]
        return np.zeros((len(values), 1)) if self._is_level else departures @ self._factors.forward

    def _as_scores(self, values: Array) -> Array:
        """A value that many cells of the image share gets the middle of their scores."""
        lowest = -np.interp(-values, -self._values[::-1], -self._scores[::-1])
        return np.asarray((lowest + np.interp(values, self._values, self._scores)) / 2)

    def _probabilities(self, cells: Array, estimates: Array) -> Array:
        shift = 0 if self._is_level else estimates @ self._factors.backward
        return as_proportions(np.maximum(self._means[cells] + shift, _MIN_PROBABILITY))

    def _limits(self, cells: Array, means: Array, variances: Array) -> Array:
        """`(2, cell)`: the probabilities of lying below the lower bound and below the upper one."""
        bounds = self._wells.allowed[cells].T
        scores = np.where(np.isinf(bounds), bounds, self._as_scores(bounds))
        scores += np.array([[-_READING_WIDTH], [_READING_WIDTH]]) * (scores[1] - scores[0] < _READING_WIDTH)
        return np.asarray(ndtr((scores - means) / np.sqrt(variances)))

    def _support(self, cells: Array, estimates: Array, variances: Array) -> Array:
        """How much likelier the other data make what these cells' rows say."""
        if self._count:
            allowed = self._wells.allowed[cells]
            return np.asarray(
                (self._probabilities(cells, estimates) * allowed).sum(axis=1) / (allowed @ self._plain + 1e-9)
            )
        given, plain = (
            self._limits(cells, estimates[:, 0], variances[:, 0]),
            self._limits(cells, np.zeros(1), np.ones(1)),
        )
        return np.asarray((given[1] - given[0] + 1e-12) / (plain[1] - plain[0] + 1e-9))

    def _draw(self, cells: Array, estimates: Array, variances: Array, rng: np.random.Generator) -> Array:
        allowed = self._wells.allowed[cells]
        if self._count:
            running = as_proportions(self._probabilities(cells, estimates) * allowed).cumsum(axis=1)
            return np.asarray((running > rng.random((len(cells), 1)) * running[:, -1:]).argmax(axis=1))
        low, high = self._limits(cells, estimates[:, 0], variances[:, 0])
        scores = estimates[:, 0] + np.sqrt(variances[:, 0]) * ndtri(low + rng.random(len(cells)) * (high - low))
        return np.asarray(np.clip(np.interp(scores, self._scores, self._values), allowed[:, 0], allowed[:, 1]))


def _looked_up(correlogram: Array, lags: Array) -> Array:
    half = np.array(correlogram.shape) // 2
    within = (np.abs(lags) <= half).all(axis=-1)
    return (correlogram[tuple(np.moveaxis(lags.clip(-half, half) + half, -1, 0))] * within).astype(np.float32)


def _krige(around: _Neighbourhoods, some: Array, residuals: Array, is_datum: Array) -> tuple[Array, Array]:
    """Estimates and variances, `(cell, factor)`, from the neighbours that count as data."""
    data = around.data[some]
    noise = np.column_stack([np.where(is_datum[data], _NUGGET, _ABSENT), np.zeros(len(data))])
    weights, variances = neighbour_weights(around.covariances[some], noise[:, None])
    return np.einsum("cfn,cnf->cf", weights, residuals[data]), np.maximum(variances, _NUGGET)
