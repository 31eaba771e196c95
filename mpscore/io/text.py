"""Text files in whatever encoding they were saved."""

import codecs
import logging
import os
from pathlib import Path

from mpscore.io.paths import Location
from mpscore.model.errors import InputError
from mpscore.model.limits import check_memory

log = logging.getLogger(__name__)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    for name, zeros, others in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if zeros.count(0) > 0.8 * len(zeros) and not others.count(0):
            return name
    return "utf-8"


def preview(location: Location) -> str | None:
    """The beginning of a text file, and None for any other."""
    head = location.head()
    text = head.decode(_encoding(head), "replace")
    return None if "\0" in text or os.path.isdir(location.file) else _tidy(text)


def read_text(location: Location) -> str:
    path = location.file
    check_memory(8 * os.path.getsize(path), f"Reading {path}")
    content, given = Path(path).read_bytes(), location.options.get("encoding")
    try:
        return _tidy(content.decode(given or _encoding(content[:8192])))
    except (LookupError, UnicodeError) as error:
        if given or _encoding(content[:8192]) != "utf-8":
            raise InputError(f"{path} cannot be read as text ({error}). Save it as UTF-8.") from error
    lenient = content.decode("utf-8", "replace")
    if 2 * lenient.count("\ufffd") < len(lenient) - len(lenient.encode("ascii", "ignore")):
        log.warning("%s has %d bytes that are not UTF-8 like the rest", path, lenient.count("\ufffd"))
        return _tidy(lenient)
    log.warning(
        "%s is not UTF-8, and is read as Windows-1252. For another code page add |encoding=NAME to its path", path
    )
    return _tidy(content.decode("cp1252", "replace"))


def _tidy(text: str) -> str:
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n").replace("\u2212", "-")
