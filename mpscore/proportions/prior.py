"""The prior mean of each cell: what the images and the maps lead us to expect without the hard data."""

from dataclasses import replace

import numpy as np

from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Array, Problem

_MAX_NODES = 1 << 21  # of a larger grid, every few cells of each layer stand for the rest
_MIN_LEFT_OPEN = 0.25  # of the variance; a surer map shortens the ranges no further


class Prior:
    """`means` is `(layer, row, col, variable)` over the nodes, and `factors` tells how the image varies about it."""

    def __init__(self, problem: Problem, statistics: ImageStatistics) -> None:
        self._statistics, self.variables, self.factors = statistics, statistics.variables, statistics.factors
        layers, rows, cols = problem.shape
        step = int(np.ceil(np.sqrt(layers * rows * cols / _MAX_NODES)))
        self.spacing = np.array([1, step, step])
        self.cells = np.ix_(*(np.arange(0, n, by) for n, by in zip(problem.shape, self.spacing, strict=True)))
        self.shape = tuple(along.size for along in self.cells)

        if problem.image.facies_count:
            means = problem.targets.proportions[self.on_nodes(problem.targets.zones)]
        else:
            means = statistics.means[self.on_nodes(problem.choice)]
        self.means = np.broadcast_to(means, (*self.shape, means.shape[-1])).astype(np.float32)
        #: The same without the maps, with length 1 on an axis along which nothing changes.
        self.plain_means = means.astype(np.float32)
        self.has_maps = any(one is not None for one in (problem.secondary, problem.soft, statistics.regions))
        if problem.secondary is not None and statistics.classed:
            has_secondary = np.array([image.secondary is not None for image in problem.training.images])
            classes = statistics.secondary_classes.of(self.on_nodes(problem.secondary))
            self._add_classes(np.where(has_secondary[self.on_nodes(problem.choice)], classes, -1))
        elif statistics.regions is not None:
            stretched = zip(self.cells, statistics.regions.shape, problem.shape, strict=True)
            there = tuple(((along + 0.5) * length / own).astype(np.int64) for along, length, own in stretched)
            self._add_classes(statistics.regions[there])
        if problem.soft is not None:
            self._add_probabilities(problem.soft)

    def on_nodes(self, field: Array) -> Array:
        """From an array over the grid; axes of length 1 stay so."""
        return field[:, :: self.spacing[1], :: self.spacing[2]]

    def _add_probabilities(self, evidence: Array) -> None:
        """A survey sees the large scales best, so what it leaves open is smaller and reaches less far.

        Wells would otherwise count again what the map has explained.
        """
        before = np.mean(self.means * (1 - self.means), dtype=float)
        self.means = as_proportions(self.means * np.exp(self.on_nodes(evidence)))
        left = np.clip(np.mean(self.means * (1 - self.means), dtype=float) / max(before, 1e-9), _MIN_LEFT_OPEN, 1)
        shorter = [np.sign(table) * np.abs(table) ** (1 / left) for table in self.factors.correlograms]
        self.factors = replace(self.factors, correlograms=shorter)

    def _add_classes(self, classes: Array) -> None:
        """Each class brings its mean in the image to the grid."""
        means = self._statistics.class_means
        if self._statistics.encoder.facies_count:
            self.means = as_proportions(self.means * ((means + 1e-9) / (means[-1] + 1e-9)).astype(np.float32)[classes])
        else:
            self.means += (means - means[-1])[classes]


def as_proportions(amounts: Array) -> Array:
    """Scaled to add up to 1 on the last axis."""
    return amounts / np.maximum(amounts.sum(axis=-1, keepdims=True), 1e-30)
