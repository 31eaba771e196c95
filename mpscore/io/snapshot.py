"""Our own objects as one file of JSON and raw arrays. Reading it calls no constructor and no function that it names.

It is for a cache, and no format that is kept between versions.
"""

import importlib
import json
import os
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from mpscore.model.problem import Array
from mpscore.native.alignment import CACHE_LINE, aligned_zeros

_HEAD = struct.Struct("<QI")  # the length of the JSON, and the checksum of all that follows
_CONTAINERS = {kind.__name__: kind for kind in (list, tuple)}


class Snapshot:
    """Raises `TypeError` if the value holds what is neither data nor an object of ours, such as a function."""

    def __init__(self, value: Any) -> None:
        self._numbers: dict[int, int] = {}
        self._nodes, self._arrays, self.size = list[Any](), list[Array](), 0
        self._alive: list[Any] = []  # or a new object could take the id of a temporary one
        self._root = self._encode(value)

    def write(self, path: Path) -> None:
        text = json.dumps([self._root, self._nodes]).encode()
        parts: list[Any] = [text + b" " * (-len(text) % CACHE_LINE)]
        for array in self._arrays:
            parts += [array.view(np.uint8).data, bytes(-array.nbytes % CACHE_LINE)]
        checksum = 0
        for part in parts:
            checksum = zlib.crc32(part, checksum)
        with open(path, "wb") as file:
            file.writelines([_HEAD.pack(len(parts[0]), checksum), *parts])

    def _encode(self, value: Any) -> Any:
        """Plain values stand for themselves, and a list of one number for a node."""
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) not in self._numbers:
            self._numbers[id(value)] = place = len(self._nodes)
            self._alive.append(value)
            self._nodes.append(None)
            self._nodes[place] = self._node(value)
        return [self._numbers[id(value)]]

    def _node(self, value: Any) -> list[Any]:
        kind = type(value)
        if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufc":
            # Sums round by the order in memory, so that is kept.
            axes = np.argsort(-np.abs(value.strides), kind="stable") if value.ndim else ()
            stored, start = value.transpose(axes), self.size
            self._arrays.append(np.ascontiguousarray(stored).ravel())
            self.size += stored.nbytes + -stored.nbytes % CACHE_LINE
            return [
                "array" if kind is np.ndarray else "number",
                value.dtype.str,
                stored.shape,
                np.argsort(axes).tolist(),
                start,
            ]
        if kind in _CONTAINERS.values():
            return [kind.__name__, *map(self._encode, value)]
        if kind is dict:
            return ["dict", *([self._encode(key), self._encode(item)] for key, item in value.items())]
        if not kind.__module__.startswith("mpscore."):
            raise TypeError(f"A {kind.__name__} cannot be stored")
        content = list(value) if isinstance(value, tuple) else vars(value)
        return ["object", kind.__module__, kind.__name__, self._encode(content)]


def read_snapshot(path: Path) -> Any:
    """Raises `OSError` or `ValueError` if the file is missing or damaged."""
    with open(path, "rb") as file:
        head = file.read(_HEAD.size)
        content = aligned_zeros((os.fstat(file.fileno()).st_size - len(head),), np.uint8)
        file.readinto(content.data)
    # Kernels check no bounds, so damage must not get past here.
    if len(head) < _HEAD.size or zlib.crc32(content.data) != _HEAD.unpack(head)[1]:
        raise ValueError(f"{path} is damaged")
    length = _HEAD.unpack(head)[0]
    (root, nodes), made = json.loads(content[:length].tobytes()), dict[int, Any]()

    def decode(entry: Any) -> Any:
        if not isinstance(entry, list):
            return entry
        if entry[0] not in made:
            made[entry[0]] = build(*nodes[entry[0]])
        return made[entry[0]]

    def build(kind: str, *parts: Any) -> Any:
        if kind in ("array", "number"):
            dtype, shape, axes, start = parts
            array = np.ndarray(shape, dtype, content.data, length + start).transpose(axes)
            return array if kind == "array" else array[()]
        if kind == "dict":
            return {decode(key): decode(item) for key, item in parts}
        if kind == "object":
            return _object_of(parts[0], parts[1], decode(parts[2]))
        return _CONTAINERS[kind](map(decode, parts))

    return decode(root)


def _object_of(module: str, name: str, content: Any) -> Any:
    is_ours = module.startswith("mpscore.") and "__" not in module
    kind = getattr(importlib.import_module(module), name) if is_ours else None
    if not isinstance(kind, type) or kind.__module__ != module:
        raise ValueError(f"{module}.{name} is no class of ours")
    if issubclass(kind, tuple):
        return tuple.__new__(kind, content)
    made: Any = object.__new__(kind)
    vars(made).update(content)
    return made
