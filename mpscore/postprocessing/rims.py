"""Hard data that lie near cells which are simulated. Those deeper inside a known area have nothing to correct."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mpscore.model.problem import Array, Shape


def are_exposed(cells: Array, shape: Shape, near: Array) -> Array:
    """Which have a free cell so near."""
    free = np.ones(shape, np.bool_)
    free[tuple(cells.T)] = False
    windows = sliding_window_view(np.pad(free, np.column_stack([near, near])), 2 * near + 1)
    exposed = np.zeros(len(cells), np.bool_)
    for offset in np.ndindex(*windows.shape[3:]):
        exposed |= windows[(*cells.T, *offset)]
    return exposed
