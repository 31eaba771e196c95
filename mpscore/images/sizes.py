"""Lengths along layers, rows and columns, as the methods plan and log them."""

import numpy as np

from mpscore.model.problem import Array


def power_of_two(limit: Array) -> Array:
    """The largest within each limit, and at least 1."""
    return 2 ** np.log2(np.maximum(limit, 1)).astype(np.int64)


def size_text(lengths: Array, extent: Array) -> str:
    """As users give sizes, x first, and without the axes on which `extent` is 1."""
    return "x".join(map(str, lengths[extent > 1][::-1]))
