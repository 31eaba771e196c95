"""Rows with named columns, from any kind of file."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.problem import Array

_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: dict[str, Sequence[Any]]
    row_numbers: Sequence[int]  # as the user sees them
    geometries: Sequence[Any] | None = None  # shapely's
    crs: str | None = None

    def __len__(self) -> int:
        return len(self.row_numbers)

    def find(self, names: Iterable[str]) -> str | None:
        """The column with the first of these names, in any letter case."""
        folded = {column.strip().casefold(): column for column in reversed(self.columns)}
        for name in names:
            if name in self.columns:
                return name
            if name.strip().casefold() in folded:
                return folded[name.strip().casefold()]
        return None

    def require(self, name: str) -> str:
        if (column := self.find([name])) is None:
            raise InputError(f"{self.source} has no field {name!r}. Its fields are: {', '.join(self.columns)}.")
        return column

    def numbers(self, column: str) -> Array:
        """NaN where a cell is empty."""
        numbers = np.empty(len(self))
        for row, cell in enumerate(self.columns[column]):
            try:
                numbers[row] = math.nan if cell is None or str(cell).strip().casefold() in _MISSING else float(cell)
            except (ValueError, TypeError) as error:
                raise InputError(
                    f"{self.source}, row {self.row_numbers[row]}: {cell!r} in {column!r} is not a number. Correct it."
                ) from error
        return numbers
