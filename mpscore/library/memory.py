"""What has been learnt, so that it is not learnt again."""

import hashlib
import importlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from mpscore.catalog.declaration import Method
from mpscore.engines.learned import Learned
from mpscore.model.problem import Training
from mpscore.model.progress import ReportProgress

_MAX_KEPT = 2  # enough to go back and forth between two rotations; each may take a gigabyte


class Memory:
    def __init__(self) -> None:
        self._kept: dict[str, Learned] = {}

    def learned(self, method: Method, training: Training, progress: ReportProgress) -> Learned:
        key = digest_of(method.id, method.values(), training)
        found = self._kept.get(key) or importlib.import_module(method.module).learn(training, method, progress)
        others = [entry for entry in self._kept.items() if entry[0] != key]
        self._kept = dict([*others, (key, found)][-_MAX_KEPT:])
        return found


def digest_of(*values: Any) -> str:
    """Of their content, wherever they were read from."""
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(part)
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        yield from _parts([getattr(value, entry.name) for entry in fields(value) if entry.name != "source"])
    elif isinstance(value, Mapping):
        yield from _parts(sorted(value.items()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item)
    elif isinstance(value, np.ndarray):
        yield from (repr(value.shape).encode(), np.ma.getdata(value).tobytes())
    else:
        yield f"{value!r};".encode()
