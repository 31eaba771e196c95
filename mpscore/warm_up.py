"""Tiny runs that make numba compile every kernel."""

from collections.abc import Callable

import numpy as np

from mpscore.api import Wells, simulate
from mpscore.catalog.methods import METHODS


def compile_kernels(say: Callable[[str], None]) -> None:
    rows, cols = np.indices((48, 48))
    waves = np.sin(rows / 3 + np.sin(cols / 5))
    wells = Wells(np.array([10.5]), np.array([20.5]), np.array([1]))
    for method in METHODS:
        say(f"Compiling {method.title}")
        for kind, image in (("categorical", waves > 0), ("continuous", waves)):
            if kind in method.takes:
                simulate(method(), image, wells=wells, realizations=1, seed=0)
