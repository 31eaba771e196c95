"""The categories of a layer's saved QGIS style: in a .qml file beside it, or inside its GeoPackage."""

import contextlib
import re
import sqlite3
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree  # nosec B405: a document that declares entities is never parsed

from mpscore.io.paths import FilePath, locate
from mpscore.io.table import text_of
from mpscore.model.legend import Facies

_DEFAULT_STYLE = "SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault"


class Categories(NamedTuple):
    field: str
    entries: dict[str, Facies]  # by value, in lower case


def read_categories(path: FilePath) -> Categories | None:
    """A style that cannot be read costs only its colours."""
    location = locate(path)
    file = Path(location.file)
    with contextlib.suppress(OSError, sqlite3.Error, ElementTree.ParseError, ValueError):
        style = _stored_style(file, location.options.get("layername")) or file.with_suffix(".qml").read_text("utf-8")
        if "<!ENTITY" not in style:
            return _categories(ElementTree.fromstring(style))  # nosec B314
    return None


def _stored_style(file: Path, layer: str | None) -> str | None:
    if file.suffix.lower() != ".gpkg":
        return None
    with contextlib.closing(sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True)) as database:
        if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'layer_styles'").fetchone():
            return None
        return next((style for name, style in database.execute(_DEFAULT_STYLE) if layer in (None, name)), None)


def _categories(document: ElementTree.Element) -> Categories | None:
    renderer = document.find(".//renderer-v2[@type='categorizedSymbol']")
    if renderer is None:
        return None
    colours = {symbol.get("name"): _colour(symbol) for symbol in renderer.iterfind("symbols/symbol")}
    entries = {
        text_of(value.get("value")).casefold(): Facies(one.get("label", ""), colours.get(one.get("symbol"), ""))
        for one in renderer.iterfind("categories/category")
        for value in (one, *one.iterfind("val"))
    }
    return Categories(renderer.get("attr", "").strip('"'), entries)


def _colour(symbol: ElementTree.Element) -> str:
    texts = [one.get("value", "") for one in symbol.iterfind("layer/Option/Option[@name='color']")]
    texts += [one.get("v", "") for one in symbol.iterfind("layer/prop[@k='color']")]  # before QGIS 3.26
    found = re.match(r"(\d+),(\d+),(\d+)", texts[0]) if texts else None
    return "#" + bytes(map(int, found.groups())).hex() if found else ""
