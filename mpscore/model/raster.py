"""Values on a grid: one field, or an ensemble of them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Legend
from mpscore.model.problem import Array


@dataclass(frozen=True, eq=False)
class Raster:
    """`values` is a masked array `(band, row, col)`; the bands are the grid's layers, or several sets of them."""

    values: Array
    grid: Grid
    legend: Legend = field(default_factory=dict)
    band_names: tuple[str, ...] = ()
    source: str = "array"  # for messages

    @classmethod
    def of(cls, data: Any, grid: Grid | None = None, name: str = "array") -> "Raster":
        """A raster as it is; an array, in which NaN is no data, on `grid` or on its own."""
        if isinstance(data, Raster):
            return data
        values = np.ma.asarray(data)
        if values.ndim not in (2, 3) or values.dtype.kind not in "biuf" or not values.size:
            raise InputError(f"{name}: expected a raster or a 2D or 3D array, not {values.dtype} {values.shape}.")
        values = np.ma.masked_invalid(values.reshape(-1, *values.shape[-2:]))
        if grid is not None and values.shape[1:] != grid.shape[1:]:
            raise InputError(f"An array of shape {values.shape} does not fit the grid's {grid.shape}.")
        return cls(values.astype(np.uint8) if values.dtype == bool else values, grid or Grid(values.shape), source=name)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Realizations that are fetched one at a time, so that their number does not matter.

    `legend` lists every facies, and is empty for a continuous variable.
    """

    fetch: Callable[[int], Array] = field(repr=False)
    count: int
    grid: Grid
    legend: Legend
    job: Mapping[str, Any] = field(default_factory=dict, repr=False)
    source: str = "ensemble"

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> Array:
        """A masked array `(layer, row, col)`."""
        return self.fetch(range(self.count)[index])

    def __iter__(self) -> Iterator[Array]:
        return map(self.fetch, range(self.count))

    @property
    def values(self) -> Array:
        """All of it at once: a masked array `(realization, layer, row, col)`."""
        return np.ma.stack(list(self))


def band_names(subjects: list[str], layers: int) -> tuple[str, ...]:
    """For bands that run through all layers of the first subject, then of the second."""
    if layers == 1:
        return tuple(subjects)
    return tuple(f"{subject}, layer {layer + 1}" for subject in subjects for layer in range(layers))
