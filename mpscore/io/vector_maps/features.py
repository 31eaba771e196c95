"""A vector layer's shapes in the grid's CRS, and the field that a map is made from."""

import logging
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mpscore.io.headings import fitting, parse_heading, quoted
from mpscore.io.paths import FilePath, locate
from mpscore.io.projection import project
from mpscore.io.sniffing import format_of
from mpscore.io.table import Table
from mpscore.io.tables import WORKBOOKS, is_table, read_table
from mpscore.io.text import preview
from mpscore.io.vector_maps.styles import Categories, read_categories
from mpscore.io.wells.sites import positions
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

POINTS, LINES, POLYGONS = 0, 1, 2
_NOUNS = ("points", "lines", "polygons")
_WKT = re.compile(r"\b(MULTI)?(POINT|LINESTRING|POLYGON) ?(Z|M|ZM)? ?\(", re.IGNORECASE)
_KEYS = ("fid", "id", "objectid", "gid", "ogcfid", "mpsrow", "shapearea", "shapelength", "shapeleng")


def holds_shapes(source: Any) -> bool:
    """Whether it is the path of a vector layer, or of a table with WKT. Other tables may be rasters."""
    if not isinstance(source, str | os.PathLike) or not is_table(location := locate(source)):
        return False
    return bool(_WKT.search(preview(location) or "")) if format_of(location) == "table" else is_ogr_layer(source)


def is_ogr_layer(path: FilePath) -> bool:
    location = locate(path)
    if location.file.lower().endswith(WORKBOOKS) or os.path.isdir(location.file):
        return False
    return format_of(location) in (None, "ogr") and is_table(location)


def with_wkt_as_shapes(table: Table) -> Table:
    import shapely

    for name in table.columns if table.geometries is None else ():
        if _WKT.match(next(filter(None, table.distinct(name)[0]), "")):
            shapes = shapely.from_wkt([text or None for text in table.texts(name).tolist()], on_invalid="ignore")
            others = {other: cells for other, cells in table.columns.items() if other != name}
            return replace(table, columns=others, geometries=shapes)
    return table


def projected(shapes: Array, source: str | None, target: str | None, with_z: bool = False) -> Array:
    import shapely

    def moved(points: Array) -> Array:
        return np.column_stack([*project(points[:, 0], points[:, 1], source, target), points[:, 2:]])

    return np.asarray(shapely.transform(shapes, moved, include_z=with_z))


@dataclass(frozen=True, eq=False)
class Features:
    """Single parts of one dimension, in the order in which a GIS draws them: the last lies on top."""

    path: FilePath
    table: Table
    shapes: Array
    rows: Array  # of the table, per shape
    dimension: int

    @classmethod
    def read(cls, path: FilePath, crs: str | None, dimensions: Sequence[int], with_z: bool = False) -> "Features":
        """`dimensions` are those that can serve."""
        import shapely

        table = with_wkt_as_shapes(read_table(path))
        if table.geometries is None and POINTS in dimensions and len(table):
            placing = {name for role in ("x", "y") for group in fitting(table.columns, role) for name in group}
            others = {name: cells for name, cells in table.columns.items() if name not in placing}
            table = replace(table, columns=others, geometries=shapely.points(*positions(table)[:2]))
        shapes = np.asarray([] if table.geometries is None else table.geometries, object)
        rows = np.arange(len(shapes))
        for _ in range(2):  # a collection may hold shapes of several parts
            shapes, owners = shapely.get_parts(shapes, return_index=True)
            rows = rows[owners]
        shapes = projected(shapes, table.crs, crs, with_z and bool(shapely.has_z(shapes).all()))
        found = np.where(np.isfinite(shapely.bounds(shapes)).all(axis=1), shapely.get_dimensions(shapes), -1)
        dimension = int(found.max(initial=-1))
        if dimension not in dimensions:
            held = f"holds {_NOUNS[dimension]}" if dimension >= 0 else "holds no shape that has a place on the map"
            wanted = " or ".join(_NOUNS[one] for one in dimensions)
            raise InputError(f"{table.source} {held}. Give {wanted}, and check their CRS.")
        kept = found == dimension
        if lost := len(table) - len(np.unique(rows[kept])):
            log.warning(
                "%s: %d of %d rows are no %s, and are skipped", table.source, lost, len(table), _NOUNS[dimension]
            )
        return cls(path, table, shapes[kept], rows[kept], dimension)

    @staticmethod
    def dimension_of(path: FilePath) -> int:
        """The highest among its shapes, or -1."""
        import shapely

        shapes = with_wkt_as_shapes(read_table(path)).geometries
        return -1 if shapes is None else int(shapely.get_dimensions(shapes).max(initial=-1))

    @property
    def source(self) -> str:
        return self.table.source

    @cached_property
    def categories(self) -> Categories | None:
        return read_categories(self.path)

    def named(self, names: Sequence[str]) -> str | None:
        return next(filter(None, map(self.table.match, names)), None)

    def usable_fields(self) -> list[str]:
        """Those that hold something, and are no keys."""
        table = self.table
        return [name for name in table.columns if parse_heading(name).key not in _KEYS and not table.is_empty(name)]

    def find_field(self, given: str | None, names: Sequence[str], flag: str, numeric: bool = False) -> str | None:
        """The given one, one of the usual `names`, the one that the layer is styled by, or its only one.

        None if it has no field that could serve.
        """
        table = self.table
        if given:
            return table.require(given)
        options = [name for name in self.usable_fields() if not numeric or table.holds_numbers(name)]
        field = self.named(names)
        if field is None and self.categories and self.categories.field in options:
            field = self.categories.field
        if field is None and len(options) > 1:
            raise InputError(f"{self.source} has no field {names[0]!r}. Choose one of {quoted(options)} ({flag}).")
        field = field or next(iter(options), None)
        if field:
            log.info("%s: the field %r is used (%s)", self.source, field, flag)
        return field

    def need_field(self, given: str | None, names: Sequence[str], flag: str, numeric: bool = False) -> str:
        if (field := self.find_field(given, names, flag, numeric)) is None:
            raise InputError(f"{self.source} has no field {names[0]!r}. Add one, or choose another ({flag}).")
        return field

    def numbers(self, field: str) -> Array:
        """Per shape; NaN where the field is empty."""
        numbers = self.table.numbers(field)[self.rows]
        if np.isnan(numbers).all():
            raise InputError(f"{self.source}: the field {field!r} is empty. Fill it in, or choose another.")
        if lacking := len(np.unique(self.rows[np.isnan(numbers)])):
            log.warning("%s: %d rows have nothing in %r, and are skipped", self.source, lacking, field)
        return numbers

    def values(self, field: str) -> Array:
        """Per shape: numbers where all are, and else texts."""
        return (self.table.numbers if self.table.holds_numbers(field) else self.table.texts)(field)[self.rows]
