"""What the images and the maps lead us to expect in each cell, before the hard data are heard."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mpscore.images.encoding import Encoder
from mpscore.images.secondary import SecondaryClasses
from mpscore.kriging.covariance import (
    MOST_SAMPLED,
    Factors,
    factors_of,
    measure_factors,
    middle_of,
    variables_of,
)
from mpscore.model.problem import Array, Image, Problem

_MOST_NODES = 1 << 21  # of a larger grid, every few cells of each layer stand for the rest
_SAMPLED_VARIANTS = 6
_SECONDARY_CLASSES = 24
_LEAST_LEFT_OPEN = 0.25  # of the variance; a surer map shortens the ranges no further
_IMAGINED_CELLS = 5  # at the image's mean, in each class of the secondary variables


class Prior:
    """The variables are the facies' indicators, or the one feature of a continuous image.

    `means` is `(layer, row, col, variable)` over the nodes, and `factors` describes how the image varies about it.
    """

    def __init__(self, problem: Problem, encoder: Encoder, image_zones: Array | None = None) -> None:
        """`image_zones` numbers parts of the image that a method keeps at the same relative place in the grid."""
        self._problem, self._encoder = problem, encoder
        layers, rows, cols = problem.shape
        step = int(np.ceil(np.sqrt(layers * rows * cols / _MOST_NODES)))
        self.spacing = np.array([1, step, step])
        self.cells = np.ix_(*(np.arange(0, n, by) for n, by in zip(problem.shape, self.spacing, strict=True)))
        self.shape = tuple(along.size for along in self.cells)
        if encoder.facies_count:
            means = problem.targets.shares[self.on_nodes(problem.targets.zones)]
        else:
            means = np.array([self._mean_of(image) for image in problem.images])[self.on_nodes(problem.choice)]
        self.means = np.broadcast_to(means, (*self.shape, means.shape[-1])).astype(np.float32)
        #: The same without the maps, with length 1 on an axis along which nothing changes.
        self.plain_means = means.astype(np.float32)
        self.has_maps = any(one is not None for one in (problem.secondary, problem.soft, image_zones))
        samples = None
        if problem.secondary is not None:
            samples = self._hear_secondary(problem.secondary)
        elif image_zones is not None:
            stretched = zip(self.cells, image_zones.shape, problem.shape, strict=True)
            there = tuple(((along + 0.5) * length / own).astype(np.int64) for along, length, own in stretched)
            samples = self._hear_classes(problem.image, image_zones, image_zones[there], imagined=0)
        self.factors = measure_factors(samples) if samples else self._plain_factors()
        if problem.soft is not None:
            self._hear_probabilities(problem.soft)
        if problem.fitted_correlogram is not None:
            fitted = [problem.fitted_correlogram] * len(self.factors.correlograms)
            self.factors = replace(self.factors, correlograms=fitted)

    @cached_property
    def openness(self) -> Array | float:
        """Per node, the variance over its mean: where a map is sure of the facies, the wells' trend moves little."""
        if not (self.has_maps and self._encoder.facies_count):
            return 1.0
        variances = (self.means * (1 - self.means)).sum(axis=-1, keepdims=True)
        return variances / max(variances.mean(), 1e-9)

    def on_nodes(self, field: Array) -> Array:
        """From an array over the grid; axes of length 1 stay so."""
        return field[:, :: self.spacing[1], :: self.spacing[2]]

    def variables(self, values: Array) -> Array:
        """On a last axis."""
        count = self._encoder.facies_count
        return variables_of(values, count) if count else self._encoder(values).astype(np.float32)

    def _mean_of(self, image: Image) -> Array:
        if image.facies_count:
            return image.proportions
        return self._encoder(image.values[image.valid]).mean(axis=0)

    def _sample(self, image: Image, parts: int, means: Array, labels: Array | None = None) -> tuple[Array, Array]:
        """The middle of the image, less its mean or that of each cell's class."""
        box = middle_of(image, MOST_SAMPLED // parts)
        expected = (means if labels is None else means[labels[box]]).astype(np.float32)
        return (self.variables(image.values[box]) - expected) * image.valid[box][..., None], image.valid[box]

    def _plain_factors(self) -> Factors:
        problem = self._problem
        if problem.sections:
            return self._factors_of_sections()
        # Where the image turns or changes from place to place, the covariance is that of the usual ones together.
        used = np.sort(self.on_nodes(problem.choice), axis=None)
        ranks = ((np.arange(_SAMPLED_VARIANTS) + 0.5) / _SAMPLED_VARIANTS * len(used)).astype(np.int64)
        images = [problem.images[index] for index in np.unique(used[ranks])]
        return measure_factors([self._sample(image, len(images), self._mean_of(image)) for image in images])

    def _factors_of_sections(self) -> Factors:
        """The map's correlation sideways, times the section's downwards."""
        plan, section = self._problem.sections[:2]
        factors = measure_factors([self._sample(plan, 1, self._mean_of(plan))])
        table = next(iter(factors_of(section).correlograms), np.ones((1, 1, 1)))
        downwards = table[0, :, table.shape[2] // 2, None, None]
        correlograms = [downwards * sideways for sideways in factors.correlograms]
        return replace(factors, correlograms=correlograms, sample_cells=factors.sample_cells * len(downwards))

    def _hear_probabilities(self, evidence: Array) -> None:
        """A survey sees the large scales best, so what it leaves open is smaller and reaches less far.

        Wells would otherwise tell again what the map has told.
        """
        before = np.mean(self.means * (1 - self.means), dtype=float)
        self.means = as_shares(self.means * np.exp(self.on_nodes(evidence)))
        left = np.clip(np.mean(self.means * (1 - self.means), dtype=float) / max(before, 1e-9), _LEAST_LEFT_OPEN, 1)
        shorter = [np.sign(table) * np.abs(table) ** (1 / left) for table in self.factors.correlograms]
        self.factors = replace(self.factors, correlograms=shorter)

    def _hear_secondary(self, secondary: Array) -> list[tuple[Array, Array]] | None:
        problem = self._problem
        told = np.array([image.secondary is not None for image in problem.images])
        if not told.any():
            return None
        image = problem.image if problem.image.secondary is not None else problem.images[told.argmax()]
        classes = SecondaryClasses([image], _SECONDARY_CLASSES)
        on_grid = np.where(told[self.on_nodes(problem.choice)], classes.of(self.on_nodes(secondary)), len(classes))
        return self._hear_classes(image, classes.of(image.secondary), on_grid, _IMAGINED_CELLS)

    def _hear_classes(self, image: Image, labels: Array, on_grid: Array, imagined: int) -> list[tuple[Array, Array]]:
        """Each class brings its mean in the image to the grid. Returns what that leaves unexplained in the image."""
        mean, count = self._mean_of(image), max(labels.max(), on_grid.max()) + 1
        inside, variables = labels[image.valid], self.variables(image.values[image.valid])
        sums = group_sums(inside, variables, count)
        weight = imagined + 1e-6
        means = (sums + weight * mean) / (np.bincount(inside, minlength=count)[:, None] + weight)
        if image.facies_count:
            self.means = as_shares(self.means * ((means + 1e-9) / (mean + 1e-9)).astype(np.float32)[on_grid])
        else:
            self.means += (means - mean)[on_grid]
        return [self._sample(image, 1, means, labels)]


def as_shares(amounts: Array) -> Array:
    """Scaled to add up to 1 on the last axis."""
    return amounts / np.maximum(amounts.sum(axis=-1, keepdims=True), 1e-30)


def group_sums(groups: Array, variables: Array, count: int) -> Array:
    """`(group, variable)`, from variables on a last axis."""
    return np.column_stack([np.bincount(groups.ravel(), one.ravel(), count) for one in np.moveaxis(variables, -1, 0)])
