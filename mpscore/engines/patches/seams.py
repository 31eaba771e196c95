"""Healing the steps between patches of a smooth continuous image.

Across a seam the field should rise as the image does beside the two cells' sources. What it rises by too much is
spread to both sides, by a screened Poisson equation (Pérez and others, 2003). Each cell then moves its source a little,
to a value near the healed one, and so stays a copy.
"""

import numpy as np

from mpscore.engines.patches.image_stack import ImageStack
from mpscore.model.problem import Array, Image
from mpscore.native.compiling import kernel

# The variance of the second differences over that of the first. In a rougher image a seam looks like any other step,
# and healing a line that a seam has cut would leave a halo.
_SMOOTH = 0.7
_FADING = 6.0  # cells over which a step is spread
_REACH = 3  # cells by which a source may move, within its layer


def is_smooth(image: Image) -> bool:
    if image.facies_count or min(image.values.shape[1:]) < 3:
        return False
    first, second = (sum(np.nansum(np.diff(image.values, order, axis) ** 2) for axis in (1, 2)) for order in (1, 2))
    return bool(second < _SMOOTH * first)


def healed(sources: Array, stack: ImageStack) -> Array:
    """From and to flat cells of the stack."""
    from scipy import fft

    values, shape = stack.values.ravel(), sources.shape
    field, excess = values[sources], np.zeros(shape, np.float32)
    stiffness = np.full(shape, _FADING**-2, np.float32)
    for axis in (1, 2):
        step = stack.values.strides[axis] // stack.values.itemsize
        near, far = ((slice(None),) * axis + (part,) for part in np.s_[:-1, 1:])
        ahead, behind = values.take(sources[near] + step, mode="clip"), values.take(sources[far] - step, mode="clip")
        surplus = (field[far] - ahead + behind - field[near]) / 2
        excess[near] += surplus
        excess[far] -= surplus
        waves = 2 - 2 * np.cos(np.pi * np.arange(shape[axis], dtype=np.float32) / shape[axis])
        stiffness += waves.reshape(-1, *[1] * (2 - axis))
    wanted = field + fft.idctn(fft.dctn(excess, axes=(1, 2)) / stiffness, axes=(1, 2))
    rows, cols = np.indices((2 * _REACH + 1,) * 2).reshape(2, -1) - _REACH
    moves = (rows * stack.values.shape[2] + cols)[np.argsort(rows**2 + cols**2, kind="stable")].astype(np.int64)
    moved = sources.astype(np.int64).ravel()
    _move_sources(moved, wanted.astype(np.float32).ravel(), values, stack.valid.ravel(), moves)
    return moved.reshape(shape)


@kernel
def _move_sources(sources: Array, wanted: Array, values: Array, valid: Array, moves: Array) -> None:
    """`sources` and `wanted` are per cell of the grid, `values` and `valid` per cell of the stack; all are flat."""
    for cell in range(len(sources)):
        start, least = sources[cell], abs(values[sources[cell]] - wanted[cell])
        for move in moves:
            source = min(max(start + move, 0), len(values) - 1)
            miss = abs(values[source] - wanted[cell])
            if miss < least and valid[source]:
                sources[cell], least = source, miss
