"""How kernels are compiled, and the random numbers that they draw."""

import logging
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from mpscore.patterns.kernel_cache import KernelCache

# Kernels never allocate, so they need no reference counts, whose atomic updates would make
# threads fight over the arrays that they share.
OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


class _CompilationNotice(event.Listener):
    said = False

    def on_start(self, happening: Any) -> None:
        if not self.said and happening.data["dispatcher"].__module__.startswith("mpscore."):
            self.said = True
            logging.getLogger(__name__).info("Compiling for this computer. Only the first run waits for this")

    def on_end(self, happening: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _CompilationNotice())


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls, and keep the machine code on disk."""
    dispatcher = numba.njit(no_cfunc_wrapper=True, **OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options, **OPTIONS)(function)


def random_stream(rng: np.random.Generator) -> NDArray[np.uint64]:
    """The state that `uniform` and `below` advance."""
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


@inline
def scramble(bits: np.uint64) -> np.uint64:
    """The SplitMix64 finalizer."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(stream: NDArray[np.uint64]) -> float:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return np.int64(scramble(stream[0]) >> np.uint64(11)) * 2.0**-53


@inline
def below(stream: NDArray[np.uint64], limit: int) -> int:
    return int(uniform(stream) * limit)
