"""Logs as columns of cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpscore.model.problem import UNKNOWN, Array, HardData, Shape


@dataclass(frozen=True, eq=False)
class Columns:
    """`facies` is `(column, layer)`, with `UNKNOWN` where no log passes, and `places` each column's row and col."""

    facies: Array
    places: Array
    shape: Shape  # of the grid
    facies_count: int

    @classmethod
    def of(cls, hard: HardData, shape: Shape, facies_count: int) -> "Columns":
        places, column = np.unique(hard.cells[:, 1:], axis=0, return_inverse=True)
        facies = np.full((len(places), shape[0]), UNKNOWN, np.uint8)
        facies[column.ravel(), hard.cells[:, 0]] = hard.values
        return cls(facies, places, shape, facies_count)

    def __len__(self) -> int:
        return len(self.places)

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
        """The usual distance to the next column, in cells."""
        from scipy.spatial import KDTree

        if len(self) < 2:
            return float(max(self.shape[1:]))
        return float(np.median(KDTree(self.places).query(self.places, [2])[0]))
