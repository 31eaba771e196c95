"""How kernels are compiled."""

import functools
import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.extending import overload

from mpscore.native.cache import KernelCache

# Kernels never allocate, so they need no reference counts, whose atomic updates would make
# threads fight over the arrays that they share.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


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
    dispatcher = numba.njit(no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return dispatcher


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options, **_OPTIONS)(function)


def implements(placeholder: Callable[..., Any], table_class: type) -> Callable[[Callable[..., Any]], Any]:
    """Kernels call the decorated function in the placeholder's stead, where the first argument is of this class."""

    def register(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def choose(table: Any, *_others: Any) -> Any:
            return function if table.instance_class is table_class else None

        overload(placeholder, jit_options=_OPTIONS, strict=False)(choose)
        return function

    return register
