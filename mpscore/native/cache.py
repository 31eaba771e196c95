"""numba's disk cache, with three changes. They reach into numba, hence the upper bound on its version."""

import functools
import hashlib
import os
import zlib
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache

from mpscore.model.system import try_writing

_CALLEE_MARKS = (b"\n@inline", b"\n@intrinsic", b"\n@implements")
_NUMBERS = ("tuning.py", "state.py", "encoding.py", "limits.py", "problem.py")


@functools.cache
def _sources() -> list[tuple[str, bytes]]:
    paths = sorted(
        os.path.join(folder, name)
        for folder, _, names in os.walk(Path(__file__).parent.parent)
        for name in names
        if name.endswith(".py")
    )
    return [(os.path.basename(path), Path(path).read_bytes()) for path in paths]


def source_digest() -> int:
    """Of all our code."""
    return zlib.crc32(b"".join(text for _, text in _sources()))


@functools.cache
def _callees_digest() -> bytes:
    """Of the files whose code or numbers can be compiled into a kernel of another file."""
    callees = [text for name, text in _sources() if name in _NUMBERS or any(mark in text for mark in _CALLEE_MARKS)]
    return hashlib.sha256(b"".join(callees)).digest()


@functools.cache
def _cache_root(source_folder: Path) -> str:
    """Empty for the source's own folder. numba's test of that folder takes hours on Windows where it fails."""
    try:
        (source_folder / "__pycache__").mkdir(exist_ok=True)
        try_writing(source_folder / "__pycache__")
    except OSError:
        from platformdirs import user_cache_path

        return str(user_cache_path("mpscore") / "kernels")
    return ""


class KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        chosen = config.CACHE_DIR
        config.CACHE_DIR = chosen or _cache_root(Path(function.__code__.co_filename).parent)
        try:
            super().__init__(function)
        finally:
            config.CACHE_DIR = chosen
        # numba looks only at the kernel's own file, and would miss an edit to a callee in another.
        own_source = Path(function.__code__.co_filename).read_bytes()
        self._cache_file._source_stamp = hashlib.sha256(own_source + _callees_digest()).digest()

    def load_overload(self, signature: Any, target: Any) -> Any:
        """numba would first import its whole compiler, which is close to half of our start-up."""
        try:
            return self._load_overload(signature, target)
        except Exception:  # an index that an older version or a killed run left behind
            self.flush()
            return None
