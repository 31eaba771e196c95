"""Observations at points, or along stretches of boreholes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.problem import Array

#: Those that have a value for each entry, besides the names.
COLUMNS = ("x", "y", "values", "z", "ends", "trust", "lower", "upper", "connected", "also", "collars", "error_rate")


@dataclass(frozen=True, eq=False)
class Wells:
    """One entry per observation. NaN, or an empty name, marks what is missing.

    values: numbers, or names of facies. "sand or gravel" allows both, and "<0.5" is a bound.
    z: elevations.
    crs: without one the coordinates are taken to be in the grid's.
    ends: `(count, 3)` x, y and z. Each observation then holds from its point to its end.
    ids: the well that each belongs to; by default those with the same x and y are one.
    below_top: z counts from the grid's top, as negative depths; for all, or for each.
    z_unit: the metres in a unit of z, where the file says. Otherwise z is in the grid's unit.
    doubt: why z cannot be trusted. Such wells serve only on a 2D grid.
    trust: the probability that each is right, from 0 to 1. NaN is 1.
    lower, upper: bounds, for entries of a continuous variable that have no value.
    connected: labels; entries that share one lie in one body. An empty label or 0 is none.
    also: `(count, variable)` measurements of the joint variables that are simulated with the facies.
    collars: for each, the elevation of its well's collar, to hold against the terrain.
    error_rate: the fraction of such logs that is wrong, which realizations may overrule. NaN is that of all logs.
    """

    x: Any
    y: Any
    values: Any
    z: Any = None
    crs: str | None = None
    source: str = "wells"
    ends: Array | None = None
    ids: Array | None = None
    below_top: Any = False
    z_unit: float | None = None
    doubt: str | None = None
    trust: Any = None
    lower: Any = None
    upper: Any = None
    connected: Any = None
    also: Any = None
    collars: Any = None
    error_rate: Any = None

    def __post_init__(self) -> None:
        for name, given in self._columns().items():
            column = np.atleast_1d(np.ma.getdata(given))
            if name not in ("ids", "connected") and not (name == "values" and column.dtype.kind in "UO"):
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

    @property
    def has_label(self) -> Array:
        """Per entry, whether it is connected to others."""
        labels = np.full(len(self), "") if self.connected is None else np.char.strip(self.connected.astype(str))
        return np.isin(labels, ("", "0", "0.0", "nan", "None"), invert=True)

    def subset(self, rows: Array) -> "Wells":
        below_top = self.below_top[rows] if np.ndim(self.below_top) else self.below_top
        return replace(self, below_top=below_top, **{name: column[rows] for name, column in self._columns().items()})

    def in_unit(self, metres: float) -> "Wells":
        """With z in a unit of so many metres."""
        factor = (self.z_unit or metres) / metres
        ends = None if self.ends is None else self.ends * (1, 1, factor)
        z, collars = (None if one is None else one * factor for one in (self.z, self.collars))
        return replace(self, z=z, collars=collars, ends=ends, z_unit=metres)

    def _columns(self) -> dict[str, Any]:
        return {name: column for name in (*COLUMNS, "ids") if (column := getattr(self, name)) is not None}
