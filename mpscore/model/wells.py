"""Observations at points, or along stretches of boreholes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.problem import Array


@dataclass(frozen=True, eq=False)
class Wells:
    """One entry per observation. NaN, or an empty name, marks what is missing.

    values: numbers, or names of facies.
    z: elevations.
    crs: without one the coordinates are taken to be in the grid's.
    ends: `(count, 3)` x, y and z. Each observation then holds from its point to its end.
    ids: the well that each belongs to; by default those with the same x and y are one.
    below_top: z counts from the grid's top, as negative depths.
    """

    x: Any
    y: Any
    values: Any
    z: Any = None
    crs: str | None = None
    source: str = "wells"
    ends: Array | None = None
    ids: Array | None = None
    below_top: bool = False

    def __post_init__(self) -> None:
        for name, given in self._columns().items():
            column = np.atleast_1d(np.ma.getdata(given))
            if name != "ids" and not (name == "values" and column.dtype.kind in "UO"):
                column = np.ma.filled(np.ma.atleast_1d(given).astype(np.float64), np.nan)
            if len(column) != np.size(self.x):
                raise InputError(f"{self.source}: {name} has {len(column)} entries and x has {np.size(self.x)}.")
            object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def names(self) -> Array:
        ids = [""] * len(self) if self.ids is None else self.ids
        return np.array(
            [str(name) or f"{x:.10g} {y:.10g}" for name, x, y in zip(ids, self.x, self.y, strict=True)], str
        )

    def subset(self, rows: Array) -> "Wells":
        return replace(self, **{name: column[rows] for name, column in self._columns().items()})

    def _columns(self) -> dict[str, Any]:
        return {
            name: column
            for name in ("x", "y", "values", "z", "ends", "ids")
            if (column := getattr(self, name)) is not None
        }
