"""How much of the logs is wrong.

Bodies have edges, so the correlation of a facies falls in a straight line from 1 at a distance of 0. What close bores
lack of that, the nugget, is error: or else it is too small for the grid to show.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree

from mpscore.kriging.simple import neighbour_weights
from mpscore.model.columns import Columns
from mpscore.model.problem import Array

RUN = 0.6  # the probability that a misnamed stretch goes on for another layer
# Logs that agree no better than by chance reach the first. A facies' rarity alone takes them only to the second.
MAX_NUGGET, _MAX_OF_RARE = 0.95, 0.8
_DISPLACED = 0.3  # the depths' part of the nugget, over what the logs' correlation falls by in one layer
_NEIGHBOURS, _MAX_CELLS, _JITTER = 8, 2500, 0.003
_REPEATS = 4.5  # cells that say the same: those of one bed, and each pair from both sides
# Ragged edges alone give a nugget of up to about 0.1. The evidence is twice the gain in log likelihood.
_MIN_NUGGET, _MIN_EVIDENCE = 0.13, 1.5


class LogErrors(NamedTuple):
    """For one facies against the rest: whole stretches have the wrong name, and contacts lie at the wrong depth."""

    misnamed: Array  # the fraction of the length
    displaced: Array  # the probability that a contact is one layer out, to either side
    nugget: Array  # the fraction of the logs' variance that the misnamed stretches make up

    @classmethod
    def of(cls, nuggets: Array | float, variance: float, lag_one: float) -> "LogErrors":
        of_depths = np.minimum(np.divide(nuggets, 2), _DISPLACED * (1 - lag_one))
        rest = nuggets - of_depths
        return cls((1 - np.sqrt(1 - 4 * rest * variance)) / 2, of_depths / (1 - lag_one) / 3, rest)


def _impurity(by_layer: Array) -> float:
    """How often two unrelated logs disagree."""
    return float(1 - np.square(by_layer).sum(axis=1).mean())


def nugget_of(rates: Array | float, by_layer: Array) -> Array:
    """As a fraction of the variance. Two logs of one place disagree where just one of them is wrong."""
    disagree = 2 * np.multiply(rates, np.subtract(1, rates))
    return np.minimum(disagree / _impurity(by_layer), np.clip(2 * disagree, _MAX_OF_RARE, MAX_NUGGET))


def rate_of(nugget: float, by_layer: Array) -> float:
    """The fraction of a log that is wrong."""
    return float(1 - np.sqrt(max(1 - 2 * nugget * _impurity(by_layer), 0))) / 2


def fit_nugget(columns: Columns, by_layer: Array, metric: Array) -> float:
    """By the likelihood of each cell given the nearest logs in its layer; 0 if it cannot be told from geology."""
    points = columns.positions @ metric[1:, 1:] / np.sqrt(abs(np.linalg.det(metric[1:, 1:])))
    rng, step, apart, values = np.random.default_rng(0), max(1, columns.known.sum() // _MAX_CELLS), [], []
    for layer, known in enumerate(map(np.flatnonzero, columns.known.T)):
        if len(known) > _NEIGHBOURS:
            own = rng.permutation(known)[::step]
            near = known[KDTree(points[known]).query(points[own], _NEIGHBOURS + 1)[1]]
            near = np.take_along_axis(near, np.argsort(near == own[:, None], axis=1, kind="stable"), 1)
            apart.append(np.linalg.norm(points[near][:, :, None] - points[near][:, None], axis=-1))
            values.append(columns.indicators[near, layer] - by_layer[layer])
    if not apart:
        return 0.0
    distances, residuals = np.concatenate(apart), np.concatenate(values)

    def deviance(log_range: float, nugget: float) -> float:
        covariances = (1 - nugget) * np.exp(-distances / np.exp(log_range))
        weights, variances = neighbour_weights(covariances, np.full(_NEIGHBOURS + 1, nugget))
        squares = np.square(residuals[:, -1] - np.einsum("cn,cnf->cf", weights, residuals[:, :-1])).sum(axis=1)
        return float(len(squares) * np.log((squares / variances).sum() + 1e-12) + np.log(variances).sum()) / _REPEATS

    free = minimize(lambda x: deviance(*x), [1.5, 0.2], bounds=[(0, 5), (_JITTER, MAX_NUGGET)], tol=1e-5)
    without = minimize(lambda x: deviance(x[0], _JITTER), [1.5], bounds=[(0, 5)], tol=1e-5)
    return float(free.x[1]) if without.fun - free.fun > _MIN_EVIDENCE and free.x[1] > _MIN_NUGGET else 0.0
