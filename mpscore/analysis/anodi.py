"""Analysis of distance (Tan, Tahmasebi and Caers, 2014): variety among realizations against likeness to the image."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist, squareform

from mpscore.images.histograms import aligned, box_for, pattern_histogram
from mpscore.images.kmeans import nearest_centres, thorough_kmeans
from mpscore.model.problem import UNKNOWN, Array

_CLUSTERS = 48
_WINDOWS = 3000
_WINDOW_2D, _WINDOW_3D = (1, 7, 7), (3, 5, 5)  # too large to count pattern by pattern


class Anodi(NamedTuple):
    """Mean Jensen-Shannon divergences, or their ratios to another ensemble's."""

    between: float
    within: float

    @property
    def total(self) -> float:
        return _ratio(self.between, self.within)

    def against(self, other: "Anodi") -> "Anodi":
        return Anodi(_ratio(self.between, other.between), _ratio(self.within, other.within))


def _ratio(one: float, other: float) -> float:
    return one / other if other else np.nan if not one else np.inf


def strides_for(shape: Sequence[int]) -> list[int]:
    """The resolutions at which a few patterns still fit."""
    return [
        stride for stride in (1, 2, 4) if stride == 1 or all(length == 1 or length > 3 * stride for length in shape)
    ]


def distance_matrix(images: Sequence[Array], class_count: int, by_clusters: bool) -> Array:
    """Between all images, the training image first, averaged over resolutions with weights that halve."""
    smallest = tuple(np.min([image.shape for image in images], axis=0))
    strides = strides_for(smallest)
    tabulate = _cluster_frequencies if by_clusters else _pattern_frequencies
    matrices = [pdist(tabulate(images, class_count, smallest, stride), "jensenshannon") ** 2 for stride in strides]
    # Rounding makes the root of a tiny divergence NaN, and a field without a whole pattern is as far off as can be.
    matrices = list(np.nan_to_num(matrices, posinf=np.log(2)))
    return np.asarray(squareform(np.average(matrices, 0, 1 / np.array(strides)) / np.log(2)))


def anodi(distances: Array, members: range) -> Anodi:
    pairs = [distances[pair] for pair in combinations(members, 2)]
    return Anodi(float(np.mean(pairs)) if pairs else np.nan, float(distances[0, members].mean()))


def scaling(distances: Array) -> Array:
    """Classical multidimensional scaling to two coordinates. The root of the divergence is a true distance."""
    from sklearn.decomposition import KernelPCA

    # Classical scaling is the kernel PCA of minus half the squared distances.
    return np.asarray(KernelPCA(2, kernel="precomputed", eigen_solver="dense").fit_transform(-distances / 2))


def _pattern_frequencies(images: Sequence[Array], class_count: int, smallest: tuple[int, ...], stride: int) -> Array:
    histograms = [pattern_histogram([image], class_count, box_for(smallest, class_count), stride) for image in images]
    return aligned(*histograms, dtype=np.float32)


def _cluster_frequencies(images: Sequence[Array], class_count: int, smallest: tuple[int, ...], stride: int) -> Array:
    """Larger patterns, counted by the nearest of the training image's clusters."""
    box = np.minimum(_WINDOW_3D if smallest[0] > 1 else _WINDOW_2D, -(-np.array(smallest) // stride))

    def windows(image: Array) -> Array:
        views = sliding_window_view(image[::stride, ::stride, ::stride], box)
        picks = np.random.default_rng(0).permutation(np.prod(views.shape[:3]))[:_WINDOWS]
        chosen = views[np.unravel_index(picks, views.shape[:3])].reshape(len(picks), -1)
        whole = (chosen != UNKNOWN).all(axis=1)
        chosen = chosen[whole] if whole.any() else chosen
        return (chosen[..., None] == np.arange(class_count)).reshape(len(chosen), -1).astype(np.float32)

    centres = thorough_kmeans(windows(images[0]), _CLUSTERS, np.random.default_rng(0))
    counts = np.array(
        [np.bincount(nearest_centres(windows(image), centres), minlength=len(centres)) for image in images]
    )
    return counts / counts.sum(axis=1, keepdims=True)
