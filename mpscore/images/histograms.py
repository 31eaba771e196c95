"""Multiple-point histograms: how often each small arrangement of classes occurs."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mpscore.model.problem import UNKNOWN, Array, Shape


class Histogram(NamedTuple):
    keys: Array  # rising
    frequencies: Array


def box_for(shape: Shape, class_count: int) -> Shape:
    """As large as an image of usual size can fill."""
    box = (
        ((2, 2, 3) if class_count <= 2 else (2, 2, 2)) if shape[0] > 1 else (1, 4, 4) if class_count <= 2 else (1, 3, 3)
    )
    return tuple(np.minimum(box, shape).tolist())


def pattern_histogram(images: Iterable[Array], class_count: int, box: Shape, stride: int = 1) -> Histogram:
    """Over all the images together. Patterns that touch `UNKNOWN` are left out."""
    found = []
    for classes in images:
        span = np.maximum(np.subtract(classes.shape, np.subtract(box, 1) * stride), 0)
        keys, whole = np.zeros(span, np.int64), np.ones(span, np.bool_)
        for offset in np.ndindex(*box):
            cells = classes[
                tuple(slice(step * stride, step * stride + length) for step, length in zip(offset, span, strict=True))
            ]
            keys *= class_count
            keys += cells
            whole &= cells != UNKNOWN
        found.append(keys[whole])
    keys, counts = np.unique(np.concatenate(found), return_counts=True)
    return Histogram(keys, counts / max(int(counts.sum()), 1))


def aligned(*histograms: Histogram, dtype: type = float) -> Array:
    """A row of frequencies for each, over the patterns that any of them has."""
    keys = np.unique(np.concatenate([histogram.keys for histogram in histograms]))
    frequencies: Array = np.zeros((len(histograms), len(keys)), dtype)
    for row, histogram in zip(frequencies, histograms, strict=True):
        row[np.searchsorted(keys, histogram.keys)] = histogram.frequencies
    return frequencies


def mixture(histograms: Sequence[Histogram], weights: Sequence[float]) -> Histogram:
    keys = np.unique(np.concatenate([histogram.keys for histogram in histograms]))
    frequencies = np.asarray(weights) @ aligned(*histograms)
    return Histogram(keys, frequencies / (frequencies.sum() or 1))


def jensen_shannon(one: Histogram, other: Histogram) -> float:
    """In bits: 0 for equal histograms, and 1 for those with nothing in common."""
    from scipy.spatial.distance import jensenshannon

    return float(jensenshannon(*aligned(one, other), base=2) ** 2)


def absolute_error(one: Histogram, other: Histogram) -> float:
    """The summed difference of the frequencies: from 0 to 2."""
    return float(np.abs(np.subtract(*aligned(one, other))).sum())
