"""From averaged features back to the image's values."""

import numpy as np

from mpscore.images.encoding import Encoder
from mpscore.images.kmeans import nearest_centres, thorough_kmeans
from mpscore.model.problem import Array, Image
from mpscore.proportions.nudging import balance

_SAMPLE = 50_000


def by_kmeans(features: Array, encoder: Encoder, rng: np.random.Generator) -> Array:
    """k-means++ with one cluster per facies; each cluster takes the facies that its centre is nearest to."""
    points = features.reshape(-1, features.shape[-1])
    sample = points[rng.permutation(len(points))[:_SAMPLE]]
    centres = thorough_kmeans(sample, encoder.facies_count, rng)
    return encoder.nearest_facies(centres)[nearest_centres(points, centres)].reshape(features.shape[:-1])


def with_proportions(features: Array, encoder: Encoder, target: Array, rng: np.random.Generator) -> Array:
    """The nearest facies, with the borders between them moved until the target proportions are met."""
    scores = encoder.likeness(features).reshape(-1, len(target))
    scores += rng.random(scores.shape, np.float32)  # parts ties
    return balance(scores, target, rng).reshape(features.shape[:-1])


def with_histogram(features: Array, image: Image, encoder: Encoder, mean: float) -> Array:
    """The image's own values in the order of the features, moved along its histogram to have this mean feature."""
    values = np.sort(image.values[image.valid])
    own, levels = encoder(values)[:, 0], np.linspace(0, 1, features[..., 0].size)
    # The parabola has a mean of 1 and leaves the ends alone, so it moves the mean by about the features' range.
    levels += (mean - own.mean()) / max(np.ptp(own), 1) * 6 * levels * (1 - levels)
    field = np.empty(features.shape[:-1], np.float32)
    field.flat[np.argsort(features[..., 0], axis=None)] = values[
        (levels.clip(0, 1) * (len(values) - 1)).astype(np.int64)
    ]
    return field
