"""Patterns sorted into classes by their filter scores. Only a few thousand are ever held at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array
from mpscore.patterns.kernel import kernel
from mpscore.patterns.kmeans import kmeans, nearest_centres
from mpscore.patterns.patches.atlas import Page, start_of
from mpscore.patterns.patches.distance import CHUNK

_BYTES_AT_ONCE = 1 << 21
_MOST_SCORED_NODES = 400
_PCA_SAMPLE = 1200
_PROTOTYPE_SAMPLE = 24


class Library(NamedTuple):
    prototypes: Array  # flat bytes: each class's mean pattern, chunk by chunk
    first_member: Array  # per class
    members: Array  # places
    first_class: Array  # per group of the page


class Patterns:
    """Some places of a page, with their patterns thinned to at most a few hundred nodes."""

    def __init__(self, page: Page, places: Array) -> None:
        self.page, self.places = page, places
        step = np.ones(3, int)
        while np.prod(-(-page.size // step)) > _MOST_SCORED_NODES:
            step[np.argmax(page.size / step)] += 1
        self.nodes = np.argwhere(np.ones(-(-page.size // step))) * step + (page.size - 1) % step // 2
        rows = page.chunks.reshape(*page.size[:2], -1)[self.nodes[:, 0], self.nodes[:, 1], 0]
        self._offsets = ((rows + self.nodes[:, 2] * page.channels)[:, None] + np.arange(page.channels)).ravel()

    def read(self, places: Array) -> Array:
        """`(place, node and channel)`."""
        patterns = np.empty((len(places), len(self._offsets)), np.float32)
        _read(self.page, places, self._offsets, patterns)
        return patterns

    def scores(self, filters: Array) -> Array:
        rows = max(1, _BYTES_AT_ONCE // (4 * len(self._offsets)))
        pieces = np.split(self.places, range(rows, len(self.places), rows))
        return np.concatenate([self.read(piece) @ filters for piece in pieces])


#: From patterns to a class number for each.
Classify = Callable[[Patterns], Array]


def principal_filters(patterns: Patterns, count: int, rng: np.random.Generator) -> Array:
    """The leading principal components, one to a column, by subspace iteration on a sample."""
    sample = patterns.read(patterns.places[rng.permutation(len(patterns.places))[:_PCA_SAMPLE]])
    sample -= sample.mean(axis=0)
    basis = rng.standard_normal((sample.shape[1], count + 6), np.float32)
    for _ in range(3):
        basis = np.linalg.qr(sample.T @ (sample @ basis))[0]
    return basis @ np.linalg.svd(sample @ basis, full_matrices=False)[2][:count].T


def by_principal_components(filters: int, classes: int | None) -> Classify:
    def classify(patterns: Patterns) -> Array:
        rng = np.random.default_rng(0)
        count = classes or max(1, round(2 * np.sqrt(len(patterns.places))))
        scores = patterns.scores(principal_filters(patterns, filters, rng))
        scores -= scores.mean(axis=0)
        return nearest_centres(scores, kmeans(scores[rng.permutation(len(scores))[: 16 * count]], count, 5, rng))

    return classify


def build_library(page: Page, classify: Classify, most: int) -> Library:
    """From at most `most` places of each group."""
    rng = np.random.default_rng(0)
    members, sizes, classes = [], [], []
    for places in np.split(page.places, page.first_place[1:-1]):
        chosen = places[rng.permutation(len(places))[:most]]
        labels = classify(Patterns(page, chosen)) if len(chosen) else np.zeros(0, int)
        members.append(chosen[np.argsort(labels, kind="stable")])
        sizes.append(np.unique(labels, return_counts=True)[1])
        classes.append(len(sizes[-1]))
    first_member = np.cumsum([0, *np.concatenate(sizes)])
    library = Library(
        np.empty(sum(classes) * len(page.chunks) * CHUNK, np.uint8),
        first_member,
        np.concatenate(members),
        np.cumsum([0, *classes]),
    )
    _average(page, library, np.empty(len(page.chunks) * CHUNK, np.int32))
    return library


@kernel
def _read(page: Page, places: Array, offsets: Array, patterns: Array) -> None:
    for row, place in enumerate(places):
        start = start_of(page, place)
        for column in range(len(offsets)):
            patterns[row, column] = page.features[np.uint64(start + offsets[column])]


@kernel
def _average(page: Page, library: Library, sums: Array) -> None:
    for index in range(len(library.first_member) - 1):
        members = library.members[library.first_member[index] : library.first_member[index + 1]][:_PROTOTYPE_SAMPLE]
        for byte in range(len(sums)):
            sums[byte] = len(members) // 2
        for place in members:
            for chunk, offset in enumerate(page.chunks):
                start = start_of(page, place) + offset
                for lane in range(CHUNK):
                    sums[np.uint64(chunk * CHUNK + lane)] += page.features[np.uint64(start + lane)]
        for byte in range(len(sums)):
            library.prototypes[index * len(sums) + byte] = sums[byte] // len(members)
