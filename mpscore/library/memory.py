"""What has been learnt, so that it is not learnt again."""

import hashlib
import importlib
import logging
import platform
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from mpscore import __version__
from mpscore.catalog.declaration import Method
from mpscore.engines.learned import Learned
from mpscore.library.learned_files import LearnedFiles
from mpscore.library.quiet import recorded
from mpscore.model.problem import Training
from mpscore.model.progress import ReportProgress
from mpscore.native.cache import source_digest

log = logging.getLogger(__name__)

_MAX_KEPT = 2  # enough to go back and forth between two rotations; each may take a gigabyte


class _Entry(NamedTuple):
    learned: Learned
    said: list[tuple[int, str]]  # while it was learnt: the defaults that were worked out


class Memory:
    def __init__(self, on_disk: bool = False) -> None:
        """`on_disk` also keeps it for later runs."""
        self._kept: dict[str, _Entry] = {}
        self._files = LearnedFiles() if on_disk else None

    def learned(self, method: Method, training: Training, progress: ReportProgress) -> Learned:
        key = digest_of(method.id, method.values(), training)
        found = self._kept.get(key) or self._read(key) or _learn(method, training, progress)
        others = [entry for entry in self._kept.items() if entry[0] != key]
        self._kept = dict([*others, (key, found)][-_MAX_KEPT:])
        return found.learned

    def store(self, learned: Learned) -> None:
        """After conditioning, since some of it is worked out only when a site first needs it."""
        for key, entry in list(self._kept.items()):
            if self._files and entry.learned is learned and learned.is_worth_storing:
                self._files.write(_file_key(key), entry)

    def _read(self, key: str) -> _Entry | None:
        entry = self._files.read(_file_key(key)) if self._files else None
        if entry:
            log.info("What an earlier run learnt from this image is used again")
            for level, message in entry.said:
                log.log(level, "%s", message)
        return entry


def _file_key(key: str) -> str:
    """Other code, or another processor, could round otherwise. And a quiet run keeps no log for the next."""
    versions = __version__, source_digest(), np.__version__, scipy.__version__
    return digest_of(key, versions, platform.machine(), log.isEnabledFor(logging.INFO))


def _learn(method: Method, training: Training, progress: ReportProgress) -> _Entry:
    with recorded("mpscore.methods", "mpscore.engines") as said:
        return _Entry(importlib.import_module(method.module).learn(training, method, progress), said)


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
