"""From averaged features back to the image's values."""

import warnings

import numpy as np

from mpscore.model.problem import Array, Image
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.nudging import balance

_SAMPLE = 50_000


def by_kmeans(features: Array, encoder: Encoder, rng: np.random.Generator) -> Array:
    """k-means++ with one cluster per facies; each cluster takes the facies that its centre is nearest to."""
    from scipy.cluster.vq import kmeans2, vq

    points = features.reshape(-1, features.shape[-1])
    sample = points[rng.permutation(len(points))[:_SAMPLE]]
    count = min(encoder.facies_count, len(np.unique(sample, axis=0)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        centres, _ = kmeans2(sample, count, minit="++", seed=rng)
    return encoder.nearest_facies(centres)[vq(points, centres)[0]].reshape(features.shape[:-1])


def with_proportions(features: Array, encoder: Encoder, target: Array, rng: np.random.Generator) -> Array:
    """The nearest facies, with the borders between them moved until the target proportions are met."""
    scores = encoder.likeness(features).reshape(-1, len(target))
    scores += rng.random(scores.shape, np.float32)  # parts ties
    return balance(scores, target, rng).reshape(features.shape[:-1])


def with_histogram(features: Array, image: Image) -> Array:
    """The image's own values, in the order of the features."""
    values = np.sort(image.values[image.valid])
    field = np.empty(features.shape[:-1], np.float32)
    field.flat[np.argsort(features[..., 0], axis=None)] = values[
        np.linspace(0, len(values) - 1, field.size).astype(int)
    ]
    return field
