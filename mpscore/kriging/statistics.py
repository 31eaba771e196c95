"""The statistics of the training images that do not depend on the method. Each is worked out on first use."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mpscore.images.encoding import Encoder
from mpscore.images.ranges import correlation_ranges
from mpscore.images.secondary import SecondaryClasses
from mpscore.kriging.covariance import MAX_SAMPLED, Factors, factors_of, measure_factors, middle_of, variables_of
from mpscore.model.problem import Array, Image, Training

_SECONDARY_CLASSES = 24
_PRIOR_CELLS = 5  # at the image's mean, in each class of the secondary variables


class ImageStatistics:
    """The variables are the facies' indicators, or the one feature of a continuous image."""

    def __init__(self, training: Training, regions: Array | None = None) -> None:
        """`regions` numbers parts of the image that a method keeps at the same relative place in the grid."""
        self.training, self.regions = training, regions
        self.encoder = Encoder([training.image, *training.variants, *training.sections])
        #: The commonest image that has secondary variables, if any has.
        self.classed = next((one for one in (training.image, *training.images) if one.secondary is not None), None)

    @cached_property
    def ranges(self) -> Array:
        return correlation_ranges(self.training.images)

    @cached_property
    def means(self) -> Array:
        """`(variant, variable)`."""
        return np.array([self.mean_of(image) for image in self.training.images])

    @cached_property
    def secondary_classes(self) -> SecondaryClasses:
        return SecondaryClasses([self.classed or self.training.image], _SECONDARY_CLASSES)

    @cached_property
    def _labels(self) -> Array | None:
        """Per cell of the image, its class of the secondary variables or else its region."""
        return self.secondary_classes.of(self.classed.secondary) if self.classed else self.regions

    @cached_property
    def class_means(self) -> Array:
        """`(class, variable)`. The last class is that of gaps, and has the mean of the whole image."""
        image, labels = self.classed or self.training.image, np.asarray(self._labels)
        count, inside = 1 + (len(self.secondary_classes) if self.classed else labels.max() + 1), labels[image.valid]
        weight = _PRIOR_CELLS * bool(self.classed) + 1e-6
        sums = group_sums(inside, self.variables(image.values[image.valid]), count) + weight * self.mean_of(image)
        return np.asarray(sums / (np.bincount(inside, minlength=count)[:, None] + weight))

    @cached_property
    def factors(self) -> Factors:
        """How the variables vary about the mean of their class, or of their image."""
        training = self.training
        if self._labels is not None:
            return measure_factors([self._sample(self.classed or training.image, 1, self._labels)])
        if not training.sections:
            # Where the image turns or changes from place to place, the covariance is that of the usual ones together.
            return measure_factors([self._sample(training.images[one], len(training.usual)) for one in training.usual])
        # The map's correlation sideways, times the section's downwards.
        factors = measure_factors([self._sample(training.sections[0], 1)])
        table = next(iter(factors_of(training.sections[1]).correlograms), np.ones((1, 1, 1)))
        downwards = table[0, :, table.shape[2] // 2, None, None]
        correlograms = [downwards * sideways for sideways in factors.correlograms]
        return replace(factors, correlograms=correlograms, sample_cells=factors.sample_cells * len(downwards))

    @cached_property
    def plain_factors(self) -> Factors:
        """How the indicators, or the values in their own unit, vary about the image's mean."""
        image = self.training.image
        return self.factors if image.facies_count and self._labels is None else factors_of(image)

    def variables(self, values: Array) -> Array:
        """On a last axis."""
        count = self.encoder.facies_count
        return variables_of(values, count) if count else self.encoder(values).astype(np.float32)

    def mean_of(self, image: Image) -> Array:
        return image.proportions if image.facies_count else self.encoder(image.values[image.valid]).mean(axis=0)

    def _sample(self, image: Image, parts: int, labels: Array | None = None) -> tuple[Array, Array]:
        """The middle of the image, less its mean or that of each cell's class."""
        box = middle_of(image, MAX_SAMPLED // parts)
        expected = (self.mean_of(image) if labels is None else self.class_means[labels[box]]).astype(np.float32)
        return (self.variables(image.values[box]) - expected) * image.valid[box][..., None], image.valid[box]


def group_sums(groups: Array, variables: Array, count: int) -> Array:
    """`(group, variable)`, from variables on a last axis."""
    return np.column_stack([np.bincount(groups.ravel(), one.ravel(), count) for one in np.moveaxis(variables, -1, 0)])
