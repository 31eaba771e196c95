"""Paths of inputs, which may end in options: `grid.dat|size=100x80|variable=facies`."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from mpscore.model.errors import InputError
from mpscore.model.options import split_options

FilePath = str | os.PathLike[str]


class Location(NamedTuple):
    file: str
    options: dict[str, str]

    def allow(self, names: Collection[str]) -> None:
        if strangers := self.options.keys() - set(names):
            known = f"It takes: {', '.join(names)}." if names else "Leave it out."
            raise InputError(f"{self.file}: the option {min(strangers)!r} means nothing for this kind of file. {known}")

    def head(self) -> bytes:
        if os.path.isdir(self.file):
            return b""
        with open(self.file, "rb") as file:
            return file.read(8192)


def locate(path: FilePath) -> Location:
    file, options = split_options(os.fspath(path))
    if not os.path.exists(file):
        raise InputError(f"{file} does not exist. Check the path.")
    if not os.access(file, os.R_OK):
        raise InputError(f"{file} may not be read. Check its permissions.")
    return Location(file, options)


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("MPSCORE_CACHE") or user_cache_path("mpscore"))
