"""How well an ensemble predicts values that it has not seen. Lower is better."""

import numpy as np

from mpscore.model.problem import Array


def fair_score(drawn: Array, observed: Array, facies_count: int) -> Array:
    """Brier's for facies, and the CRPS for values."""
    return brier(drawn, observed, facies_count) if facies_count else crps(drawn, observed)


def brier(drawn: Array, observed: Array, facies_count: int) -> Array:
    """Per observation, summed over the facies: from 0 to 2. `drawn` is `(realization, observation)`.

    Like `crps` it is the fair form, which does not count a small ensemble's noise against it.
    """
    facies = np.arange(facies_count)
    proportions = (drawn[..., None] == facies).mean(axis=0)
    noise = proportions * (1 - proportions) / max(len(drawn) - 1, 1)
    return (np.square(proportions - (observed[:, None] == facies)) - noise).sum(axis=1)


def crps(drawn: Array, observed: Array) -> Array:
    """The continuous ranked probability score per observation, in the variable's units."""
    count = len(drawn)
    half_spread = (2 * np.arange(count) + 1 - count) @ np.sort(drawn, axis=0) / max(count * (count - 1), 1)
    return np.abs(drawn - observed).mean(axis=0) - half_spread
