"""Patterns sorted into classes by their filter scores. Only a few thousand are ever held at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpscore.engines.pasting import tuning
from mpscore.engines.patches.image_stack import PatternDatabase, start_of, starts_of
from mpscore.images.kmeans import nearest_centres, quick_kmeans
from mpscore.model.problem import Array
from mpscore.native.compiling import kernel
from mpscore.native.patch_distance import CHUNK

_BYTES_AT_ONCE = 1 << 21


class PatternClasses(NamedTuple):
    prototypes: Array  # each class's mean pattern, as flat bytes over (chunk, class, lane)
    first_member: Array  # class `i` has the members from `first_member[i]` to `first_member[i + 1]`
    members: Array  # (count, 3) places
    starts: Array  # of those in the database's features
    first_class: Array  # per group of the database


class PatternSample:
    """Some places of a database, with their patterns thinned to at most a few hundred nodes."""

    def __init__(self, database: PatternDatabase, places: Array) -> None:
        self.database, self.places = database, places
        step = np.ones(3, np.int64)
        while np.prod(-(-database.size // step)) > tuning.MAX_SCORED_NODES:
            step[np.argmax(database.size / step)] += 1
        self.nodes = np.argwhere(np.ones(-(-database.size // step))) * step + (database.size - 1) % step // 2
        rows = database.chunks.reshape(*database.size[:2], -1)[self.nodes[:, 0], self.nodes[:, 1], 0]
        self._offsets = ((rows + self.nodes[:, 2] * database.channels)[:, None] + np.arange(database.channels)).ravel()

    def read(self, places: Array) -> Array:
        """`(place, node and channel)`."""
        patterns = np.empty((len(places), len(self._offsets)), np.float32)
        _read(self.database, places, self._offsets, patterns)
        return patterns

    def scores(self, filters: Array) -> Array:
        rows = max(1, _BYTES_AT_ONCE // (4 * len(self._offsets)))
        pieces = np.split(self.places, range(rows, len(self.places), rows))
        return np.concatenate([self.read(piece) @ filters for piece in pieces])


#: From patterns to a class number for each.
Classify = Callable[[PatternSample], Array]


def principal_filters(patterns: PatternSample, count: int, rng: np.random.Generator) -> Array:
    """The leading principal components, one to a column, by subspace iteration on a sample.

    scikit-learn's PCA does the same, but importing it would double the time of a usual run.
    """
    sample = patterns.read(patterns.places[rng.permutation(len(patterns.places))[: tuning.PCA_SAMPLE]])
    sample -= sample.mean(axis=0)
    basis = rng.standard_normal((sample.shape[1], count + tuning.PCA_SPARE_VECTORS), np.float32)
    for _ in range(tuning.PCA_ROUNDS):
        basis = np.linalg.qr(sample.T @ (sample @ basis))[0]
    return basis @ np.linalg.svd(sample @ basis, full_matrices=False)[2][:count].T


def by_principal_components(filters: int, classes: int | None) -> Classify:
    def classify(patterns: PatternSample) -> Array:
        rng = np.random.default_rng(0)
        count = classes or max(1, round(tuning.CLASSES_PER_ROOT * np.sqrt(len(patterns.places))))
        scores = patterns.scores(principal_filters(patterns, filters, rng))
        scores -= scores.mean(axis=0)
        sample = scores[rng.permutation(len(scores))[: tuning.KMEANS_SAMPLE_PER_CLASS * count]]
        return nearest_centres(scores, quick_kmeans(sample, count, rng))

    return classify


def classify_patterns(database: PatternDatabase, classify: Classify, most: int) -> PatternClasses:
    """From at most `most` places of each group."""
    rng = np.random.default_rng(0)
    members, sizes, counts = [], [], []
    for places in np.split(database.places, database.first_place[1:-1]):
        chosen = places[rng.permutation(len(places))[:most]]
        labels = classify(PatternSample(database, chosen)) if len(chosen) else np.zeros(0, np.int64)
        members.append(chosen[np.argsort(labels, kind="stable")])
        sizes.append(np.unique(labels, return_counts=True)[1])
        counts.append(len(sizes[-1]))
    first_member, listed = np.cumsum([0, *np.concatenate(sizes)]), np.concatenate(members)
    classes = PatternClasses(
        np.empty(sum(counts) * len(database.chunks) * CHUNK, np.uint8),
        first_member,
        listed,
        starts_of(database.address, listed),
        np.cumsum([0, *counts], dtype=np.int64),
    )
    _average(database, classes, np.empty(len(database.chunks) * CHUNK, np.int32))
    return classes


@kernel
def _read(database: PatternDatabase, places: Array, offsets: Array, patterns: Array) -> None:
    """Fills `patterns`, `(place, byte)`, with the features at `offsets` from where each place's patch begins."""
    for row, place in enumerate(places):
        start = start_of(database, place)
        for column in range(len(offsets)):
            patterns[row, column] = database.features[np.uint64(start + offsets[column])]


@kernel
def _average(database: PatternDatabase, classes: PatternClasses, sums: Array) -> None:
    """Fills the prototypes. `sums` is int32 scratch space, per byte of a pattern."""
    for index in range(len(classes.first_member) - 1):
        members = classes.members[classes.first_member[index] : classes.first_member[index + 1]][
            : tuning.PROTOTYPE_SAMPLE
        ]
        for byte in range(len(sums)):
            sums[byte] = len(members) // 2
        for place in members:
            for chunk, offset in enumerate(database.chunks):
                start = start_of(database, place) + offset
                for lane in range(CHUNK):
                    sums[np.uint64(chunk * CHUNK + lane)] += database.features[np.uint64(start + lane)]
        for chunk in range(len(database.chunks)):
            start = (chunk * (len(classes.first_member) - 1) + index) * CHUNK
            for lane in range(CHUNK):
                classes.prototypes[start + lane] = sums[chunk * CHUNK + lane] / len(members)
