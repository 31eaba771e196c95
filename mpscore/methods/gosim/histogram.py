"""The paper's M-step with histogram matching: equation 12, with the weights of Kopf and others (2007).

A vote for a value that the realization has too much of weighs 1 / (1 + excess). The excess is in percentage points.
"""

import numpy as np

from mpscore.images.encoding import LOW, SPAN, Encoder
from mpscore.images.resampling import lanczos_blur
from mpscore.methods.gosim import tuning
from mpscore.methods.gosim.orientation import Orientation
from mpscore.methods.gosim.patch_field import PatchField
from mpscore.methods.gosim.vote_grid import VoteGrid
from mpscore.model.problem import Array

_TOTAL_WEIGHT = 64  # of a node's votes, which are whole numbers


class HistogramMatcher:
    """For one scale, with a pattern at every node."""

    def __init__(self, orientation: Orientation, rank: int, encoder: Encoder) -> None:
        self._encoder, self._scale = encoder, orientation.levels[rank].scale
        self._features = lanczos_blur(orientation.stack.features, self._scale.spacing)[..., : encoder.channels]
        self._count, self._bins = encoder.facies_count or tuning.HISTOGRAM_BINS, self._bin(self._features)
        self._wanted = (
            np.bincount(self._bins[orientation.stack.valid], minlength=self._count) / orientation.stack.valid.sum()
        )

    def _bin(self, features: Array) -> Array:
        if self._encoder.facies_count:
            return self._encoder.nearest_facies(features)
        return np.clip(
            (features[..., 0].astype(np.float32) - LOW) * tuning.HISTOGRAM_BINS / SPAN, 0, tuning.HISTOGRAM_BINS - 1
        ).astype(np.uint8)

    def vote(self, patches: PatchField, vote_grid: VoteGrid, rng: np.random.Generator) -> None:
        counts, sums = self._votes_by_bin(patches.matches.places)
        means = vote_grid.mean().reshape(len(counts), -1).astype(float)
        bins = self._bin(means)
        held = np.bincount(bins, minlength=self._count)
        for nodes in np.array_split(rng.permutation(len(counts)), tuning.HISTOGRAM_TURNS):
            weights = 1 / (1 + 100 * np.maximum(held / len(bins) - self._wanted, 0))
            means[nodes] = np.einsum("nbc,b->nc", sums[nodes], weights) / (counts[nodes] @ weights)[:, None]
            held -= np.bincount(bins[nodes], minlength=self._count)
            bins[nodes] = self._bin(means[nodes])
            held += np.bincount(bins[nodes], minlength=self._count)
        vote_grid.set_votes(means.reshape(*vote_grid.nodes, -1), _TOTAL_WEIGHT)

    def _votes_by_bin(self, places: Array) -> tuple[Array, Array]:
        """`(node, bin)` counts, and `(node, bin, channel)` sums of the features."""
        shape, size = np.array(places.shape[:3]), self._scale.size
        strides = np.array([self._bins[0].size, self._bins.shape[2], 1])
        centres, slots = places.astype(np.int64) @ strides, np.arange(shape.prod()).reshape(shape) * self._count
        bins, features = self._bins.ravel(), self._features.reshape(self._bins.size, -1)
        counts = np.zeros(shape.prod() * self._count, np.float32)
        sums = np.zeros((len(counts), features.shape[1]), np.float32)
        for offset in np.argwhere(np.ones(size)) - size // 2:
            voters, voted = (
                tuple(map(slice, np.maximum(one, 0), np.maximum(shape + np.minimum(one, 0), 0)))
                for one in (-offset, offset)
            )
            sources = centres[voters] + offset * self._scale.spacing @ strides
            counts[slots[voted] + bins[sources]] += 1
            sums[slots[voted] + bins[sources]] += features[sources]
        return counts.reshape(-1, self._count), sums.reshape(-1, self._count, features.shape[1])
