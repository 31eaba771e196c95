"""Rows with named columns, from any kind of file."""

import math
import re
import statistics
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.problem import Array

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014", "?"})
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))")


def text_of(cell: Any) -> str:
    """Empty for a missing value; a whole number has no decimals."""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    text = " ".join(unicodedata.normalize("NFKC", "" if cell is None else str(cell)).replace("\u200b", "").split())
    return "" if text.casefold() in _MISSING else text


def _key(name: str) -> str:
    """`Easting (m)` and `easting` are one name."""
    return re.sub(r"[\W_]+", "", re.sub(r"[(\[].*", "", name).casefold())


def _parse(text: str, decimal: str) -> float | None:
    text, grouping = _SPACED_THOUSANDS.sub("", text), "," if decimal == "." else "."
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}]\d{{3}})+([{decimal}]\d*)?", text):
        text = text.replace(grouping, "")
    if grouping in text:
        return None
    text = text.replace(decimal, ".")
    return float(text) if _NUMBER.fullmatch(text) else None


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: dict[str, Sequence[Any]]
    row_numbers: Sequence[int]  # as the user sees them
    geometries: Sequence[Any] | None = None  # shapely's
    crs: str | None = None
    decimal: str | None = None  # by default told from the numbers

    @classmethod
    def from_rows(cls, source: str, rows: Iterable[Sequence[Any]], decimal: str | None = None) -> "Table":
        """Title rows above the header, comments and empty rows are passed over."""
        filled = [(number, row) for number, row in enumerate(rows, 1) if any(map(text_of, row))]
        filled = [
            entry for rank, entry in enumerate(filled) if not _is_comment(entry[1], filled[rank + 1 : rank + 2], rank)
        ]
        if not filled:
            raise InputError(f"{source} is empty. It needs a header and at least one row.")
        widths = [sum(bool(text_of(cell)) for cell in row) for _, row in filled[:200]]
        start = next(rank for rank, width in enumerate(widths) if width >= min(statistics.median_high(widths), 3))
        header, body = [text_of(cell).lstrip("# ") for cell in filled[start][1]], filled[start + 1 :]
        if all(_parse(name, ".") is not None or _parse(name, ",") is not None for name in header if name):
            raise InputError(f"{source}, row {filled[start][0]}: there is no header. Add a row that names the columns.")
        body = [(number, row) for number, row in body if list(map(text_of, row)) != header]
        for number, row in body:
            if any(map(text_of, row[len(header) :])):
                raise InputError(
                    f"{source}, row {number} has more values than the header has names. If decimal commas "
                    "are the cause, save it with semicolons between the values."
                )
        columns: dict[str, Sequence[Any]] = {}
        for index, name in enumerate(header):
            if name:
                columns[f"{name} [{index + 1}]" if name in columns else name] = [
                    row[index] if index < len(row) else "" for _, row in body
                ]
        return cls(source, columns, [number for number, _ in body], decimal=decimal)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def find(self, usual_names: Iterable[str]) -> str | None:
        """The column with the first of these names, whatever its letter case, spacing and units."""
        for name in usual_names:
            matches = [column for column in self.columns if _key(column) == _key(name) != ""]
            if len(matches) > 1:
                raise InputError(
                    f"{self.source}: {' and '.join(map(repr, matches))} could each be {name}. Name the one to use."
                )
            if matches:
                return matches[0]
        return None

    def require(self, name: str) -> str:
        alike = [column for column in self.columns if column.casefold() == text_of(name).casefold()]
        if (column := name if name in self.columns else alike[0] if len(alike) == 1 else self.find([name])) is None:
            raise InputError(f"{self.source} has no field {name!r}. Its fields are: {', '.join(self.columns)}.")
        return column

    def texts(self, column: str) -> Array:
        return np.array(list(map(text_of, self.columns[column])), str)

    def holds_numbers(self, column: str) -> bool:
        return all(
            _parse(text, ".") is not None or _parse(text, ",") is not None for text in set(self.texts(column)) if text
        )

    def numbers(self, column: str) -> Array:
        """NaN where a cell is empty."""
        cells = self.columns[column]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
            return cells.astype(float)
        return np.array(
            [self._number(cell, row, column) for row, cell in zip(self.row_numbers, cells, strict=True)], float
        )

    def _number(self, cell: Any, row: int, column: str) -> float:
        if isinstance(cell, int | float):
            return float(cell)
        if not (text := text_of(cell)):
            return math.nan
        with_point, with_comma = _parse(text, "."), _parse(text, ",")
        where = f"{self.source}, row {row}: {text!r} in {column!r}"
        if with_point is None and with_comma is None:
            raise InputError(f"{where} is not a number. Correct it.")
        if with_point is None or with_comma is None or with_point == with_comma:
            return with_comma if with_point is None else with_point  # type: ignore[return-value]
        if self._decimal is None and "," in text:
            raise InputError(
                f"{where} could be {with_point:g} or {with_comma:g}. Add |decimal=, or |decimal=. to the path."
            )
        return with_comma if self._decimal == "," else with_point

    @cached_property
    def _decimal(self) -> str | None:
        """The mark that the numbers which can be read only one way agree on."""
        if self.decimal:
            return self.decimal
        texts = {text_of(cell) for cells in self.columns.values() for cell in cells if isinstance(cell, str)}
        marks = {
            mark
            for text in texts
            for mark, other in (".,", ",.")
            if _parse(text, mark) is not None and _parse(text, other) is None
        }
        return marks.pop() if len(marks) == 1 else None


def _is_comment(row: Sequence[Any], following: list[tuple[int, Sequence[Any]]], rank: int) -> bool:
    """`# x,y,value` above the data is a header, and `#12` in a full row names a well."""
    if not text_of(row[0]).startswith("#"):
        return False
    width = sum(bool(text_of(cell)) for cell in row)
    return width < 3 or (rank == 0 and bool(following) and len(row) != len(following[0][1]))
