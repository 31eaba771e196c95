"""numba's disk cache, with two changes. They reach into numba, hence the upper bound on its version."""

import functools
import hashlib
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache


@functools.cache
def _callees_digest() -> bytes:
    sources = (file.read_bytes() for file in sorted(Path(__file__).parent.parent.rglob("*.py")))
    callees = [source for source in sources if b"\n@inline" in source or b"\n@intrinsic" in source]
    return hashlib.sha256(b"".join(callees)).digest()


class KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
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
