"""The vertical geometry of a grid: layers within a stack of surfaces."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.problem import Array


@dataclass(frozen=True, eq=False)
class Layering:
    """Between each surface and the next lie some layers of equal thickness, in proportion.

    surfaces: `(surface, row, col)` elevations, the highest first, and NaN where a column is empty. An axis of length 1
        holds for all, so level layers have the shape `(2, 1, 1)`. Where two surfaces touch, their layers pinch out.
    counts: the layers below each surface but the last.
    """

    surfaces: Array
    counts: tuple[int, ...]

    def __post_init__(self) -> None:
        if self.surfaces.ndim != 3 or len(self.surfaces) != len(self.counts) + 1 or min(self.counts, default=0) < 1:
            raise InputError(f"{len(self.surfaces)} surfaces need {len(self.surfaces) - 1} counts of at least 1 layer.")
        if (crossing := (np.diff(self.surfaces, axis=0) > 0).any(axis=(1, 2))).any():
            raise InputError(f"Surface {crossing.argmax() + 2} rises above the one before it. Give the highest first.")

    @classmethod
    def level(cls, top: float, thickness: float, count: int) -> "Layering":
        return cls(np.reshape([top, top - count * thickness], (2, 1, 1)).astype(float), (count,))

    @cached_property
    def _steps(self) -> Array:
        """Per pair of surfaces, the thickness of one layer."""
        return np.subtract(self.surfaces[:-1], self.surfaces[1:], dtype=float) / np.reshape(self.counts, (-1, 1, 1))

    @property
    def thicknesses(self) -> Array:
        """`(layer, row, col)`; of length 1 where all layers are alike."""
        return self._steps if len(self.counts) == 1 else self._steps.repeat(self.counts, axis=0)

    def elevations(self, positions: Array, column: tuple[Any, Any] = np.s_[:, :]) -> Array:
        """`(position, ...)` at positions in layers from the top, in all columns or in some rows and columns."""
        first = np.cumsum([0, *self.counts])
        pair = np.searchsorted(first[1:-1], positions, "right")
        tops, steps = (self._in(one, column)[pair] for one in (self.surfaces, self._steps))
        return np.asarray(tops - (positions - first[pair]).reshape(-1, *[1] * (tops.ndim - 1)) * steps)

    @property
    def interfaces(self) -> Array:
        """`(layer + 1, row, col)`: the top of each layer, and last the base."""
        return self.elevations(np.arange(sum(self.counts) + 1))

    @property
    def middles(self) -> Array:
        return self.elevations(np.arange(sum(self.counts)) + 0.5)

    def positions(self, z: Array, column: tuple[Any, Any] = np.s_[:, :]) -> Array:
        """In layers from the top, as real numbers that go on beyond the top and the base."""
        found, last = np.zeros(()), len(self.counts) - 1
        for pair, (top, step) in enumerate(
            zip(self._in(self.surfaces, column), self._in(self._steps, column), strict=False)
        ):
            with np.errstate(invalid="ignore", divide="ignore"):
                within = np.where((step == 0) & (z == top), self.counts[pair], (top - z) / step)
            found = found + within.clip(0 if pair else -np.inf, self.counts[pair] if pair < last else np.inf)
        return found

    @staticmethod
    def _in(values: Array, column: tuple[Any, Any]) -> Array:
        """Rows and columns beyond the edges stand for the nearest."""
        where = (
            along if isinstance(along, slice) else np.clip(along, 0, length - 1)
            for along, length in zip(column, values.shape[1:], strict=True)
        )
        return values[(slice(None), *where)]
