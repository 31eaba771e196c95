"""Writes down the catalog's settings for editors and type checkers, which cannot run it to find them."""

import textwrap
from pathlib import Path

from mpscore.catalog.declaration import Method
from mpscore.catalog.methods import METHODS
from mpscore.catalog.parameters import Parameter
from mpscore.catalog.simulation import python_maps

STUB = Path(__file__).resolve().parent.parent / "mpscore" / "signatures.pyi"
_HEAD = """# Generated from the catalog by `make reference`. Edit the catalog.

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from numpy.typing import NDArray

from mpscore.catalog import methods
from mpscore.io.paths import FilePath
from mpscore.results import Raster

Map: TypeAlias = FilePath | Raster | NDArray[Any]
"""


def signatures() -> str:
    maps = "".join(f"    {one.name}: {one.annotation}\n" for one in python_maps())
    return "\n".join([_HEAD, f"class Maps(TypedDict, total=False):\n{maps}", *map(_class, METHODS)])


def _class(method: type[Method]) -> str:
    docstring = textwrap.indent(f'"""{method.__doc__}\n"""', " " * 4)
    arguments = "".join(f"        {_argument(one)},\n" for one in method.parameters().values())
    constructor = f"    def __init__(\n        self,\n        *,\n{arguments}    ) -> None: ...\n"
    return f"class {method.__name__}(methods.{method.__name__}):\n{docstring}\n\n{constructor}"


def _argument(parameter: Parameter) -> str:
    default = f'"{parameter.default}"' if isinstance(parameter.default, str) else parameter.default
    return f"{parameter.name}: {parameter.annotation} = {default}"


if __name__ == "__main__":
    STUB.write_text(signatures(), encoding="utf-8")
