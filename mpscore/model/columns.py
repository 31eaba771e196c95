"""Logs as columns of cells."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mpscore.model.problem import UNKNOWN, Array, HardData, Shape

_PER_COLUMN = ("facies", "positions", "bores", "error_rates")


@dataclass(frozen=True, eq=False)
class Columns:
    """Each is the part of one bore that lies in one column of the grid, so several may stand in the same cells."""

    facies: Array  # (column, layer), with `UNKNOWN` where the log does not pass
    positions: Array  # (column, 2): its row and col as real numbers; a cell's centre is at 0.5
    bores: Array  # per column, the number of its bore
    shape: Shape  # of the grid
    facies_count: int
    #: `(column, layer)`: the fraction of such logs that is wrong; NaN where that is yet to be fitted.
    error_rates: Array

    @classmethod
    def of(cls, hard: HardData, shape: Shape, facies_count: int, error_rate: float = 0.0) -> "Columns":
        """As if one bore stood in the middle of each column of cells."""
        places, column = np.unique(hard.cells[:, 1:], axis=0, return_inverse=True)
        facies = np.full((len(places), shape[0]), UNKNOWN, np.uint8)
        facies[column.ravel(), hard.cells[:, 0]] = hard.values
        return cls(facies, places + 0.5, np.arange(len(places)), shape, facies_count, np.full(facies.shape, error_rate))

    def subset(self, rows: Array) -> "Columns":
        parts = {name: getattr(self, name)[rows] for name in _PER_COLUMN}
        return replace(self, **parts)

    def only(self, kept: Array) -> "Columns":
        """With the `(column, layer)` cells that are kept, and without the columns that are then empty."""
        kept = kept & self.known
        return replace(self, facies=np.where(kept, self.facies, np.uint8(UNKNOWN))).subset(kept.sum(axis=1) > 0)

    def joined(self, other: "Columns") -> "Columns":
        other = replace(other, bores=other.bores + self.bores.max(initial=-1) + 1)
        parts: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in _PER_COLUMN
        }
        return replace(self, **parts)

    def as_hard(self) -> HardData:
        """Where several logs pass a cell, the first speaks for it."""
        first = np.unique(np.ravel_multi_index(tuple(self.cells.T), self.shape), return_index=True)[1]
        return HardData(self.cells[first], self.facies[self.known][first])

    @cached_property
    def places(self) -> Array:
        """`(column, 2)`: the row and the col of each."""
        return np.asarray(self.positions.astype(np.int64).clip(0, np.subtract(self.shape[1:], 1)))

    @cached_property
    def cells(self) -> Array:
        """`(count, 3)`: those that are known, column by column and downwards."""
        column, layer = np.nonzero(self.known)
        return np.column_stack([layer, self.places[column]])

    def __len__(self) -> int:
        return len(self.facies)

    @cached_property
    def known(self) -> Array:
        return np.asarray(self.facies != UNKNOWN)

    @cached_property
    def indicators(self) -> Array:
        """`(column, layer, facies)`; all 0 where no log passes."""
        return (self.facies[..., None] == np.arange(self.facies_count)).astype(np.float32)

    @cached_property
    def bed_layers(self) -> Array:
        """Per facies, the mean thickness: from how often a bed ends, so that those cut short do not count less."""
        upper, lower = self.facies[:, :-1], self.facies[:, 1:]
        seen = self.known[:, :-1] & self.known[:, 1:]
        steps, ends = (
            np.bincount(upper[some], minlength=self.facies_count) for some in (seen, seen & (upper != lower))
        )
        return np.asarray(np.minimum((steps + 1) / (ends + 1), self.shape[0]))

    @cached_property
    def spacing(self) -> float:
        """The usual distance to the next column of cells with a log."""
        from scipy.spatial import KDTree

        if len(places := np.unique(self.places, axis=0)) < 2:
            return float(max(self.shape[1:]))
        return float(np.median(KDTree(places).query(places, [2])[0]))
