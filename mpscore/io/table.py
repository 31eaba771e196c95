"""Rows with named columns, from any kind of file."""

import math
import re
import statistics
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mpscore.io.headings import parse_heading, quoted
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "\u2014", "?"})
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_DIGITS = re.compile(r"^[-+.,]*\d")
_LIKE_NUMBER = re.compile(r"(?!\d+([-/.])\d+\1\d|\d+:\d)[-+.,(<>~ ]*\d")  # but no date or time
_INVISIBLE = re.compile("[\x00\u200b\ufeff]")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))")


def text_of(cell: Any) -> str:
    """Empty for a missing value; a whole number has no decimals."""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    text = " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFKC", "" if cell is None else str(cell))).split())
    return "" if text.casefold() in _MISSING else text


def _parse(text: str, decimal: str) -> float | None:
    if not _DIGITS.search(text):
        return None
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
    units: Mapping[str, str] = field(default_factory=dict)  # where they stand apart from the names
    #: The "collars" and the "survey", where the same file holds them.
    companions: Mapping[str, "Table"] = field(default_factory=dict)
    is_sampled: bool = False  # its rows are evenly spaced readings, and not beds
    leads_with_position: bool = False  # by its format's custom, whatever the names
    #: Per row, how far above the ground its depths count from, where a log's header tells.
    reference_heights: Array | None = None
    _distinct: dict[str, tuple[list[str], Array]] = field(default_factory=dict, init=False, repr=False)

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
        if all(_is_number(name) for name in header if name):
            raise InputError(f"{source}, row {filled[start][0]}: there is no header. Add a row that names the columns.")
        body = [(number, row) for number, row in body if not _repeats(row, header)]
        units = [text_of(cell).strip("()[]") for cell in body[0][1]] if len(body) > 1 else []
        has_units = any(parse_heading(f"_ ({unit})").unit for unit in units) and not any(map(_is_number, units))
        body = body[has_units:]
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
        return cls(
            source,
            columns,
            [number for number, _ in body],
            decimal=decimal,
            units=dict(zip(header, units, strict=False)) if has_units else {},
        )

    def __len__(self) -> int:
        return len(self.row_numbers)

    def match(self, name: str) -> str | None:
        """The column of this name, whatever its letter case, spacing and unit."""
        if name in self.columns:
            return name
        for form in (lambda text: text_of(text).casefold(), lambda text: parse_heading(text).key):
            matches = [column for column in self.columns if form(column) == form(name) != ""]
            if len(matches) > 1:
                raise InputError(f"{self.source}: {' and '.join(map(repr, matches))} could each be {name!r}. Name one.")
            if matches:
                return matches[0]
        return None

    def require(self, name: str) -> str:
        """By name, or by its number from 1."""
        by_number = dict(zip(map(str, range(1, len(self.columns) + 1)), self.columns, strict=True))
        if (column := self.match(name) or by_number.get(name.strip())) is None:
            raise InputError(f"{self.source} has no field {name!r}. Its fields are {quoted(self.columns)}.")
        return column

    def require_all(self, names: Sequence[str]) -> list[str]:
        """From a list that was split at commas, though names may hold some."""
        for count in range(len(names), 1, -1):
            joined = "".join(names[:count]).replace(" ", "").casefold()
            for column in self.columns:
                if "," in column and re.sub("[, ]", "", column).casefold() == joined:
                    return [column, *self.require_all(names[count:])]
        return [self.require(names[0]), *self.require_all(names[1:])] if names else []

    def distinct(self, column: str) -> tuple[list[str], Array]:
        """A column's different texts, and which of them each row has."""
        if column not in self._distinct:
            cells = self.columns[column]
            if isinstance(cells, np.ndarray) and cells.dtype.kind in "biufU":
                cells, rows = np.unique(cells, return_inverse=True)
            else:
                seen: dict[Any, int] = {}
                rows = np.array([seen.setdefault(_hashable(cell), len(seen)) for cell in cells], np.int64)
                cells = list(seen)
            texts: dict[str, int] = {}
            which = np.array([texts.setdefault(text_of(cell), len(texts)) for cell in cells], np.int64)
            self._distinct[column] = list(texts), which[rows]
        return self._distinct[column]

    def texts(self, column: str) -> Array:
        texts, which = self.distinct(column)
        return np.array(texts, str)[which]

    def is_empty(self, column: str) -> bool:
        return not any(self.distinct(column)[0])

    def holds_numbers(self, column: str) -> bool:
        return self._is_numeric(column) or all(_is_number(text) for text in self.distinct(column)[0] if text)

    def means_numbers(self, column: str) -> bool:
        """Whether most cells begin as numbers do. A slip in one must be reported, and not hide the column."""
        texts = [text for text in self.distinct(column)[0][:200] if text]
        return 2 * sum(bool(_LIKE_NUMBER.match(text)) for text in texts) >= max(len(texts), 1)

    def numbers(self, column: str) -> Array:
        """NaN where a cell is empty."""
        cells = self.columns[column]
        if self._is_numeric(column):
            return np.array(cells, float)
        which = self.distinct(column)[1]
        first_rows = np.unique(which, return_index=True)[1].tolist()
        return np.array([self._number(cells[row], self.row_numbers[row], column) for row in first_rows], float)[which]

    def _is_numeric(self, column: str) -> bool:
        cells = self.columns[column]
        return isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf"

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
        cells = {cell for cells in self.columns.values() for cell in cells if isinstance(cell, str)}
        texts = {text_of(cell) for cell in cells if len(cell) < 40}
        marks = {
            mark
            for text in texts
            for mark, other in (".,", ",.")
            if _parse(text, mark) is not None and _parse(text, other) is None
        }
        return marks.pop() if len(marks) == 1 else None


def _hashable(cell: Any) -> Any:
    return str(cell) if isinstance(cell, list | dict | np.ndarray) else cell


def _is_number(text: str) -> bool:
    return _parse(text, ".") is not None or _parse(text, ",") is not None


def _repeats(row: Sequence[Any], header: list[str]) -> bool:
    return len(row) == len(header) and all(text_of(cell) == name for cell, name in zip(row, header, strict=True))


def _is_comment(row: Sequence[Any], following: list[tuple[int, Sequence[Any]]], rank: int) -> bool:
    """`# x,y,value` above the data is a header, and `#12` in a full row names a well."""
    if not text_of(row[0]).startswith("#"):
        return False
    width = sum(bool(text_of(cell)) for cell in row)
    return width < 3 or (rank == 0 and bool(following) and len(row) != len(following[0][1]))
