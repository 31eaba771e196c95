"""Filters on the first three axes of an array."""

import math

import numpy as np

from mpscore.model.problem import Array, Shape
from mpscore.native.compiling import kernel


def _lanczos(distance: Array) -> Array:
    return np.where(np.abs(distance) < 2, np.sinc(distance) * np.sinc(distance / 2), 0)


def lanczos_blur(features: Array, scale: Array) -> Array:
    """What Lanczos resampling to every `scale`-th cell would give, at all cells. Bytes in, bytes out."""
    if scale.max() == 1:
        return features
    blurred = features.astype(np.float32)
    for axis in np.flatnonzero(scale > 1).tolist():
        taps = _lanczos(np.arange(1 - 2 * scale[axis], 2 * scale[axis]) / scale[axis])
        padded = np.pad(blurred, [(len(taps) // 2 * (one == axis),) * 2 for one in range(blurred.ndim)], "edge")
        step, outer = math.prod(padded.shape[axis + 1 :]), math.prod(padded.shape[:axis])
        blurred = np.zeros(features.shape, np.float32)
        _correlate(
            np.ascontiguousarray(padded).reshape(outer, -1),
            (taps / taps.sum()).astype(np.float32),
            step,
            blurred.reshape(outer, -1),
        )
    return np.clip(blurred + 0.5, 0, 255).astype(np.uint8)


@kernel
def _correlate(lines: Array, taps: Array, step: int, sums: Array) -> None:
    """As scipy's `correlate1d`, which is slow to import. `sums` is zeros, and `step` lies between two taps."""
    for line in range(len(sums)):
        for tap, weight in enumerate(taps):
            source, target = lines[line, tap * step :], sums[line]
            for index in range(np.uint64(len(target))):
                target[index] += weight * source[index]


def lanczos_enlarge(field: Array, factor: Array, shape: Shape) -> Array:
    """Node `i` of the field becomes cell `i * factor` of the result."""
    for axis in np.flatnonzero(factor > 1):
        positions = np.arange(shape[axis]) / factor[axis]
        nodes = positions.astype(np.int64) + np.arange(-1, 3)[:, None]
        taps = _lanczos(nodes - positions).astype(np.float32)
        taps = (taps / taps.sum(axis=0)).reshape(4, -1, *[1] * (field.ndim - axis - 1))
        field = np.sum([field.take(node, axis, mode="clip") * tap for node, tap in zip(nodes, taps, strict=True)], 0)
    return field


def box_sums(values: Array, box: Array | Shape) -> Array:
    """The sum over every box that fits."""
    sums: Array = values.astype(np.float64 if values.dtype.kind == "f" else np.int32)
    for axis, length in enumerate(box):
        if length > 1:
            running = np.moveaxis(sums, axis, 0).cumsum(axis=0, dtype=sums.dtype)
            sums = running[length - 1 :].copy()
            sums[1:] -= running[:-length]
            sums = np.moveaxis(sums, 0, axis)
    return sums


def fill_gaps(values: Array, valid: Array) -> Array:
    """Cells without data take the nearest value."""
    if valid.all():
        return values
    from scipy.ndimage import distance_transform_edt

    return values[tuple(distance_transform_edt(~valid, return_distances=False, return_indices=True))]


def number_regions(labels: Array, valid: Array) -> Array:
    """Regions as 0, 1, ... without gaps; cells that are not valid join the nearest."""
    _, first, inverse = np.unique(fill_gaps(labels, valid), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse].reshape(labels.shape).astype(np.int16)
