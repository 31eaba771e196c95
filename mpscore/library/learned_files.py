"""What was learnt, on disk between runs. Any failure here only means learning again."""

import contextlib
import os
import time
import uuid
from pathlib import Path
from typing import Any

from mpscore.io.paths import cache_folder
from mpscore.io.snapshot import Snapshot, read_snapshot

MAX_BYTES = 1 << 30  # of all files
_SUFFIX, _UNFINISHED = ".learned", ".learned-part"  # the folder may be one that holds the user's own files too
_ABANDONED = 3600  # seconds, after which an unfinished file is that of a run that was killed


class LearnedFiles:
    def __init__(self) -> None:
        self._folder = Path(os.environ.get("MPSCORE_LEARNED") or cache_folder() / "learned")
        self._sizes: dict[str, int] = {}

    def read(self, key: str) -> Any:
        """None if there is nothing sound under this key."""
        path = self._folder / (key + _SUFFIX)
        try:
            found = read_snapshot(path)
        except (OSError, ValueError):
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        self._sizes[key] = Snapshot(found).size
        return found

    def write(self, key: str, value: Any) -> None:
        """Unless it has not grown since it was read or written. Runs side by side each replace the whole file."""
        try:
            snapshot, draft = Snapshot(value), self._folder / (uuid.uuid4().hex + _UNFINISHED)
        except TypeError:
            return
        if not self._sizes.get(key, 0) < snapshot.size < MAX_BYTES:
            return
        self._sizes[key] = snapshot.size
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
            try:
                snapshot.write(draft)
                draft.replace(self._folder / (key + _SUFFIX))
            finally:
                draft.unlink(missing_ok=True)
            self._make_room()

    def _make_room(self) -> None:
        """Those that were used longest ago go first."""
        files, total = [], 0
        for path in self._folder.iterdir():
            with contextlib.suppress(OSError):  # another run may have removed it
                if path.suffix == _SUFFIX:
                    files.append((path.stat().st_mtime, path.stat().st_size, path))
                elif path.suffix == _UNFINISHED and time.time() - path.stat().st_mtime > _ABANDONED:
                    path.unlink()
        for _, size, path in sorted(files, reverse=True):
            if (total := total + size) > MAX_BYTES:
                path.unlink(missing_ok=True)
