"""How far the site's mean lies from the image's, as the wells tell it.

The difference is a constant plus a few broad swells, each with a normal prior. Generalized least squares weighs the
wells, so that a cluster counts for little more than one, and it speaks mostly for its own part of the site. How large
the difference may be is itself uncertain, so the posterior is a mixture over a few sizes.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from mpscore.kriging.simple import Kriging
from mpscore.model.problem import Array, Shape

#: Standard deviations of the difference, in the variable's own, and the probability of each. Most of the probability is
#: on an image that suits the site, so that a few wells move little; the rest lets many wells overrule the image.
_MISFITS = ((0.0, 0.75), (0.25, 0.17), (0.7, 0.08))
_CONSTANT_FRACTION = 0.6  # of that variance; the swells have the rest
_SWELLS = 3  # along each axis


@dataclass(frozen=True, eq=False)
class Trend:
    shape: Shape
    coefficients: Array
    spread: Array  # a root of their covariance

    def at(self, cells: tuple[Array, ...]) -> Array:
        """In cells given as an open mesh of layers, rows and columns."""
        return self._field(self.coefficients, cells)

    def draw_error(self, cells: tuple[Array, ...], rng: np.random.Generator) -> Array:
        return self._field(self.spread @ rng.standard_normal(len(self.spread)), cells)

    def _field(self, coefficients: Array, cells: tuple[Array, ...]) -> Array:
        swells = [_swells(along.ravel(), length) for along, length in zip(cells, self.shape, strict=True)]
        field = coefficients[1:].reshape([one.shape[1] for one in swells])
        for one in swells:
            field = np.tensordot(field, one, (0, 1))
        return coefficients[0] + field


def fit_trend(kriging: Kriging, shape: Shape, residuals: Array, image_error: float) -> Trend:
    """`residuals` are per datum of `kriging`. `image_error` is the standard error of the image's own mean."""
    centres = np.array(kriging.data_blocks) * kriging.spacing[:, None] + kriging.spacing[:, None] // 2
    terms = _terms(centres, shape)
    weighted = terms.T @ kriging.precision
    information, evidence = weighted @ terms, weighted @ kriging.block_means(residuals)
    means, covariances, likelihoods = [], [], []
    for misfit, probability in _MISFITS:
        prior = np.full(len(evidence), (1 - _CONSTANT_FRACTION) * misfit**2 + 1e-9)
        prior[0] = _CONSTANT_FRACTION * misfit**2 + image_error**2 + 1e-9
        covariances.append(np.linalg.inv(information + np.diag(1 / prior)))
        means.append(covariances[-1] @ evidence)
        narrowing = np.linalg.slogdet(covariances[-1])[1] - np.log(prior).sum()
        likelihoods.append(np.log(probability) + (evidence @ means[-1] + narrowing) / 2)
    weights = np.exp(likelihoods - np.max(likelihoods))
    mean = np.average(means, 0, weights)
    apart = [one + np.outer(own - mean, own - mean) for one, own in zip(covariances, means, strict=True)]
    variances, axes = np.linalg.eigh(np.average(apart, 0, weights))
    spread = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
    return Trend(shape, mean, spread)


def _terms(cells: Array, shape: Shape) -> Array:
    """`(cell, term)`: the constant, and then the swells."""
    swells = [_swells(along, length) for along, length in zip(cells, shape, strict=True)]
    products = reduce(lambda one, other: (one[:, :, None] * other[:, None]).reshape(len(one), -1), swells)
    return np.column_stack([np.ones(len(products)), products])


def _swells(positions: Array, length: int) -> Array:
    """Bells along one axis, whose squares add up to 1."""
    count = _SWELLS if length > 1 else 1
    bells = np.exp(-np.square((positions[:, None] + 0.5) / length * count - 0.5 - np.arange(count)))
    return bells / np.linalg.norm(bells, axis=1, keepdims=True)
