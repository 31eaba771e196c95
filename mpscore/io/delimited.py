"""CSV files."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mpscore.io.table import Table
from mpscore.model.errors import InputError

_SAMPLE_LINES = 100


def read_table(path: str, text: str, decimal: str | None) -> Table:
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's own hint
    separator = declared[1] if declared else _guess_separator(text)
    try:
        return Table.from_rows(
            path, list(_split("\n" + text[declared.end() :] if declared else text, separator)), decimal
        )
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as a table: {error}. Check its quotation marks.") from error


def _split(text: str, separator: str, strict: bool = True) -> Iterator[list[str]]:
    if separator == " ":
        text = "\n".join(line.replace("\t", " ").strip() for line in text.split("\n"))
    # Blanks after a closing quotation mark are harmless, but one that never closes would swallow rows.
    text = re.sub(f'" +(?=[{re.escape(separator)}\n]|$)', '"', text) if separator != " " else text
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _guess_separator(text: str) -> str:
    """The one that gives the most rows the same number of cells, above one."""
    sample = "\n".join([line for line in text.split("\n", 50 * _SAMPLE_LINES) if line.strip()][:_SAMPLE_LINES])

    def agreement(separator: str) -> int:
        try:
            widths = Counter(len(row) for row in _split(sample, separator, strict=False) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    best = max("\t;|,", key=agreement)
    return " " if agreement(" ") > agreement(best) and 2 * agreement(best) <= sample.count("\n") + 1 else best


def write_table(rows: Sequence[Mapping[Any, Any]], path: str, header: Sequence[str] = ()) -> None:
    """With a byte-order mark, which spreadsheets need to recognize UTF-8."""
    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([map(_cell, header or rows[0]), *(map(_cell, row.values()) for row in rows)])


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run these as formulas
        return (
            "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r")) else value
        )
    return f"{value:.12g}" if value is not None and math.isfinite(value) else ""
