"""The thickness and the order of beds, as a chain of probabilities from one layer down to the next."""

from typing import NamedTuple

import numpy as np

from mpscore.fitting.logs import Columns
from mpscore.model.problem import UNKNOWN, Array

_AGES = 4  # a bed that has lasted so many layers goes on as any older one does
_IMAGINED_STEPS = 8  # at a facies' overall probabilities, for each age; few logs then give no odd thicknesses
_FITTING_ROUNDS = 30
_PROPORTION_STEP, _CHANGE_STEP = 0.25, 0.5  # powers of what is lacking; whole steps would overshoot


class Beds(NamedTuple):
    #: `(facies, age, facies)`: the probability of each facies in the next layer down. A bed's first layer has the age
    #: 0.
    probabilities: Array

    @property
    def thicknesses(self) -> Array:
        """Per facies, the mean in layers."""
        stays = np.einsum("faf->fa", self.probabilities)
        reached = np.cumprod(np.column_stack([np.ones(len(stays)), stays[:, :-1]]), axis=1)
        return np.asarray(reached[:, :-1].sum(axis=1) + reached[:, -1] / (1 - stays[:, -1]))

    @property
    def occupancy(self) -> Array:
        """`(facies, age)`: the proportion of all cells in each state, far down."""
        count, ages, _ = self.probabilities.shape
        steps = np.zeros((count, ages, count, ages))
        steps[..., 0] = self.probabilities
        for facies, age in np.ndindex(count, ages):
            steps[facies, age, facies, 0] = 0
            steps[facies, age, facies, min(age + 1, ages - 1)] = self.probabilities[facies, age, facies]
        system = np.vstack([steps.reshape(count * ages, -1).T - np.eye(count * ages), np.ones(count * ages)])
        proportions = np.linalg.lstsq(system, np.append(np.zeros(count * ages), 1), rcond=None)[0]
        return np.maximum(proportions, 0).reshape(count, ages) / np.maximum(proportions, 0).sum()


def count_steps(facies: Array, count: int) -> Array:
    """`(facies, age, facies)`, down the columns of `(column, layer)`. A bed whose top is not seen counts as old."""
    steps, ages = np.zeros((count, _AGES, count)), np.full(len(facies), _AGES - 1)
    for upper, lower in zip(facies.T, facies.T[1:], strict=False):
        seen = (upper != UNKNOWN) & (lower != UNKNOWN)
        np.add.at(steps, (upper[seen], ages[seen], lower[seen]), 1)
        ages = np.where(seen & (upper != lower), 0, np.where(seen, np.minimum(ages + 1, _AGES - 1), _AGES - 1))
    return steps


def fit_beds(columns: Columns, proportions: Array, thinning: float = 1.0) -> Beds:
    """The logs' chain, tilted until it has `proportions` and changes facies `thinning` times as often as they do."""
    count = columns.facies_count
    steps = count_steps(columns.facies, count)
    overall = steps.sum(axis=1) + proportions  # one imagined step, so that every facies can end
    overall /= overall.sum(axis=1, keepdims=True)
    probabilities = steps + _IMAGINED_STEPS * overall[:, None]
    leaves = np.broadcast_to(~np.eye(count, dtype=bool)[:, None], probabilities.shape)
    changes = thinning * (steps[leaves].sum() + 0.5) / (steps.sum() + 1)
    for _ in range(_FITTING_ROUNDS):
        probabilities /= probabilities.sum(axis=-1, keepdims=True)
        occupancy = Beds(probabilities).occupancy
        lack = (proportions + 1e-9) / (occupancy.sum(axis=1) + 1e-9)
        tilt = (lack / lack[:, None, None]) ** _PROPORTION_STEP * (
            changes / (occupancy[..., None] * probabilities)[leaves].sum()
        ) ** _CHANGE_STEP
        probabilities = np.where(leaves, probabilities * tilt, probabilities)
    return Beds(probabilities / probabilities.sum(axis=-1, keepdims=True))
