"""Paths of inputs."""

import os

from mpscore.model.errors import InputError


def require_file(path: str | os.PathLike[str]) -> str:
    name = os.fspath(path)
    if not os.path.exists(name):
        raise InputError(f"{name} does not exist. Check the path.")
    if not os.access(name, os.R_OK):
        raise InputError(f"{name} may not be read. Check its permissions.")
    return name


def split_layer(path: str | os.PathLike[str]) -> tuple[str, str | None]:
    """The file and the layer of `file|layername=layer`, as QGIS writes it."""
    file, _, layer = os.fspath(path).partition("|layername=")
    return require_file(file), layer or None
