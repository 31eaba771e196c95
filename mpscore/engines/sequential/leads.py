"""Leading a sweep to the kriged probability of every cell, where logs are too many and too noisy to be searched for.

A node is conditioned to the logs largely through its template, whose cells were led there too. So it is pulled only by
the rest: its own probability, against what a regression on its template's probabilities gives.
"""

import numpy as np

from mpscore.engines.sequential import tuning
from mpscore.engines.sequential.lattice import Lattice
from mpscore.engines.sequential.stages import Stage
from mpscore.kriging.covariance import variables_of
from mpscore.model.problem import UNKNOWN, Array, Image


def leads(image: Image, expected: Array, stage: Stage, lattice: Lattice) -> Array:
    """`(node, facies)` logarithms of odds, from the probabilities `(layer, row, col, facies)` of the grid's cells."""
    usual, template = image.proportions.astype(np.float32), stage.templates[0]
    covariance = _covariance(image, stage.offsets[0])
    departures = lattice.take(expected - usual, 0).reshape(*lattice.shape, -1)
    pulls = np.zeros_like(departures)
    for layer in range(lattice.nodes[0]):
        # Near the top and the base, part of the template lies outside.
        seen = np.flatnonzero((layer + template[:, 0] >= 0) & (layer + template[:, 0] < lattice.nodes[0]))
        weights = np.linalg.solve(
            covariance[np.ix_(seen, seen)] + tuning.RIDGE * np.eye(len(seen)), covariance[seen, -1]
        )
        own = _window(lattice, layer, np.zeros(3, np.int64))
        explained = np.zeros_like(departures[own])
        for weight, offset in zip(weights.tolist(), template[seen], strict=True):
            explained += weight * departures[_window(lattice, layer, offset)]
        wanted, explained = (np.maximum(usual + one, tuning.MIN_PROPORTION) for one in (departures[own], explained))
        pulls[own] = np.log(wanted / explained) / max(1 - weights @ covariance[seen, -1], tuning.MIN_LEFT_OPEN)
    pulls -= pulls.max(axis=-1, keepdims=True)
    return np.maximum(pulls, tuning.MIN_LOG_ODDS).reshape(-1, len(usual))


def _window(lattice: Lattice, layer: int, offset: Array) -> tuple[int | slice, ...]:
    """A layer's nodes, moved by `offset`."""
    first = lattice.margin + offset
    return (layer + first[0], *map(slice, first[1:], first[1:] + lattice.nodes[1:]))


def _covariance(image: Image, offsets: Array) -> Array:
    """Among the template's cells and last its centre, for all facies together, as a fraction of their variance."""
    shape, rng = np.array(image.values.shape), np.random.default_rng(0)
    cells = rng.integers(0, shape, (tuning.SAMPLED_CENTRES, 1, 3)) + np.vstack([offsets, np.zeros(3, np.int64)])
    inside = ((cells >= 0) & (cells < shape)).all(axis=-1)
    values = np.where(inside, image.values[tuple(np.moveaxis(cells.clip(0, shape - 1), -1, 0))], UNKNOWN)
    known = (values != UNKNOWN).astype(np.float32)
    departures = (variables_of(values, image.facies_count) - image.proportions.astype(np.float32)) * known[..., None]
    covariance = np.tensordot(departures, departures, ((0, 2), (0, 2))) / np.maximum(known.T @ known, 1)
    return np.asarray(covariance / max(covariance[-1, -1], 1e-9), float)
