"""CSV files."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mpscore.io.table import Table
from mpscore.model.errors import InputError


def read_table(path: str) -> Table:
    text = Path(path).read_bytes().decode("utf-8-sig", "replace")
    try:
        rows = [(number, row) for number, row in enumerate(csv.reader(io.StringIO(text, newline="")), 1) if any(row)]
    except csv.Error as error:
        raise InputError(f"{path} cannot be read as a table: {error}. Save it as CSV.") from error
    if not rows:
        raise InputError(f"{path} is empty. It needs a header and at least one row.")
    (_, header), *body = rows
    columns = {name: [row[index] if index < len(row) else "" for _, row in body] for index, name in enumerate(header)}
    return Table(path, dict(columns), [number for number, _ in body])


def write_table(rows: Sequence[Mapping[str, Any]], path: str) -> None:
    """With a byte-order mark, which spreadsheets need to recognize UTF-8."""
    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([list(rows[0]), *(map(_cell, row.values()) for row in rows)])


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run these as formulas
        return (
            "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r")) else value
        )
    return f"{value:.6g}" if math.isfinite(value) else ""
