"""Arrays that begin at a line of the processor's cache. A vector that straddles two lines costs two loads."""

import math
from typing import Any

import numpy as np

from mpscore.model.problem import Array

CACHE_LINE = 64  # bytes


def aligned_zeros(shape: tuple[Any, ...], dtype: Any) -> Array:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    return room[start : start + size].view(dtype).reshape(shape)


def aligned(array: Array) -> Array:
    """A contiguous copy."""
    copy = aligned_zeros(array.shape, array.dtype)
    copy[...] = array
    return copy
