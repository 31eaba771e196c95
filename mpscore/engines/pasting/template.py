"""The size at which a larger template stops seeing more."""

import numpy as np

from mpscore.engines.pasting import tuning
from mpscore.images.encoding import Encoder
from mpscore.model.problem import Array, Image


def elbow_size(image: Image, encoder: Encoder, extent: Array) -> Array:
    """Per axis, the elbow of the mean variance within windows against their length."""
    return np.array([_elbow(image, encoder, axis) if extent[axis] > 1 else 1 for axis in range(3)])


def _elbow(image: Image, encoder: Encoder, axis: int) -> int:
    length = image.values.shape[axis]
    values, valid = (np.moveaxis(array, axis, -1).reshape(-1, length) for array in (image.values, image.valid))
    lines = np.random.default_rng(0).permutation(np.flatnonzero(valid.any(axis=1)))[: tuning.ELBOW_LINES]
    features, valid = encoder(values[lines]).astype(np.float64), valid[lines, :, None]
    moments = np.stack(np.broadcast_arrays(valid, features * valid, features**2 * valid))
    running = np.pad(moments.cumsum(axis=2), [(0, 0), (0, 0), (1, 0), (0, 0)])
    sizes = np.unique(
        np.linspace(1, max(2, min(length // 2, tuning.LONGEST_WINDOW)), tuning.ELBOW_SIZES).astype(np.int64)
    )
    variances = []
    for size in sizes:
        count, total, squares = running[:, :, size :: tuning.WINDOW_STEP] - running[:, :, : -size : tuning.WINDOW_STEP]
        variances.append((squares - total**2 / np.maximum(count, 1)).sum() / max(count.sum(), 1))
    above_chord = np.array(variances) - np.interp(sizes, sizes[[0, -1]], [variances[0], variances[-1]])
    return int(sizes[above_chord.argmax()]) if above_chord.max() > 0 else int(sizes[-1])
