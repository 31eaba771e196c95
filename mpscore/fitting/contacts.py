"""Which facies lies on which: how much likelier one is just above or below those that were split off before it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtri

from mpscore.model.columns import Columns
from mpscore.model.problem import Array

_FADING = 0.5  # of a contact's effect, from one layer to the next
_DEVIATION = 3.0  # of an effect a priori, in the Gaussian field's own


class Contacts(NamedTuple):
    """A probit regression."""

    intercept: float
    effects: Array  # for each earlier facies: of lying below it, and above it

    def shift(self, field: Array, earlier: Sequence[int]) -> Array:
        """What to add to the Gaussian field. The first axis of `field` is the layers."""
        terms = zip(self.effects.astype(np.float32), _nearness(field, earlier), strict=True)
        return np.asarray(self.intercept + sum(effect * near for effect, near in terms))


def _nearness(field: Array, earlier: Sequence[int]) -> Iterator[Array]:
    """1 in the layer beside the facies, and less further from it."""
    for facies in earlier:
        for order in (slice(None), slice(None, None, -1)):
            inside, near = field[order] == facies, np.zeros(field.shape, np.float32)
            for layer in range(1, len(field)):
                near[layer] = np.maximum(inside[layer - 1], _FADING * near[layer - 1])
            yield near[order]


def fit_contacts(columns: Columns, order: Sequence[int], by_layer: Array) -> Contacts:
    """For the last facies in `order`, whose proportion among those left is `by_layer`."""
    field = columns.facies.T
    counted = columns.known.T & ~np.isin(field, order[:-1])
    terms = np.column_stack([np.ones(counted.sum()), *(near[counted] for near in _nearness(field, order[:-1]))])
    signs, offsets = np.where(field[counted] == order[-1], 1, -1), ndtri(by_layer)[np.nonzero(counted)[0]]

    def cost(effects: Array) -> tuple[float, Array]:
        scores = signs * (offsets + terms @ effects)
        slopes = signs * np.exp(-(scores**2) / 2 - log_ndtr(scores)) / np.sqrt(2 * np.pi)
        return effects @ effects / 2 / _DEVIATION**2 - log_ndtr(scores).sum(), effects / _DEVIATION**2 - slopes @ terms

    found = minimize(cost, np.zeros(terms.shape[1]), jac=True, method="L-BFGS-B").x
    return Contacts(float(found[0]), found[1:])
