"""Observations at points."""

from dataclasses import dataclass

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.problem import Array


@dataclass(frozen=True, eq=False)
class Wells:
    """One entry per observation; `z` is an elevation. NaN marks what is missing.

    Without a `crs` the coordinates are taken to be in the grid's.
    """

    x: Array
    y: Array
    values: Array
    z: Array | None = None
    crs: str | None = None
    source: str = "wells"

    def __post_init__(self) -> None:
        for name in ("x", "y", "values", "z"):
            if (given := getattr(self, name)) is not None:
                column = np.asarray(given, np.float64).ravel()
                if len(column) != np.size(self.x):
                    raise InputError(f"{self.source}: {name} has {len(column)} entries and x has {np.size(self.x)}.")
                object.__setattr__(self, name, column)

    def __len__(self) -> int:
        return len(self.x)
