"""What differs between Windows and the other systems. The plugin imports this, so it needs no packages."""

from __future__ import annotations

import os
import re
import shlex
import sys
import time
import uuid
from collections.abc import Iterable
from pathlib import Path

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)
_PLAIN_WORD = re.compile(r"[\w+:./\\-]+")
_POLL_SECONDS = 0.1


def try_writing(folder: Path) -> None:
    """Raises `OSError` unless a file can be made there. On Windows `tempfile` would go on trying for hours."""
    probe = folder / f".{uuid.uuid4().hex[:12]}.part"
    probe.touch(exist_ok=False)
    probe.unlink()


def is_file_name(name: str) -> bool:
    """On Windows a colon would write to a hidden stream of another file, and `aux.tif` to a device."""
    return sys.platform != "win32" or not (re.search(r'[<>:"|?*\x00-\x1f]', name) or _WINDOWS_DEVICES.match(name))


def is_protected(path: str) -> bool:
    """Windows replaces no read-only file."""
    return sys.platform == "win32" and os.path.exists(path) and not os.access(path, os.W_OK)


def is_held_open(path: str) -> bool:
    """Whether a program has the file open in a way that bars replacing it, which only Windows allows."""
    if sys.platform != "win32":
        return False
    import _winapi

    delete_access, sharing_violation = 0x10000, 32
    try:
        _winapi.CloseHandle(_winapi.CreateFile(path, delete_access, 0, 0, _winapi.OPEN_EXISTING, 0, 0))
    except OSError as error:
        return error.winerror == sharing_violation
    return False


def wait_for_end_of_input() -> None:
    """Returns once the program that started us has closed our standard input, or has ended."""
    if sys.platform != "win32":
        while os.read(0, 1024):
            pass
        return
    import _winapi
    import msvcrt

    # While a read waits on a pipe, any library that looks at the pipe as it loads waits too. So never wait in one.
    try:
        while True:
            if waiting := _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))[0]:
                os.read(0, int(waiting))  # type: ignore[arg-type, unused-ignore]
            time.sleep(_POLL_SECONDS)
    except OSError:
        return


def shell_line(words: Iterable[str]) -> str:
    """The words as a command for this system's usual shell."""
    return " ".join(map(quote_for_cmd if sys.platform == "win32" else shlex.quote, words))


def quote_for_cmd(word: str) -> str:
    """`subprocess.list2cmdline` quotes for the program alone, and leaves `|`, `&` and `%` to cmd.exe."""
    if _PLAIN_WORD.fullmatch(word):
        return word
    # Backslashes are special only before a quote. Quotes around percent signs spoil a variable's name.
    word = re.sub(r'(\\+)(?=["%]|\Z)', r"\1\1", word).replace('"', '""')
    return '"' + re.sub("(%+)", r'"\1"', word) + '"'
