"""Values on a grid: one field, or an ensemble of them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Legend
from mpscore.model.problem import Array

_CELLS_AT_ONCE = 1 << 21


@dataclass(frozen=True, eq=False)
class RasterData:
    """`values` is a masked array `(band, row, col)`; the bands are the grid's layers, or several sets of them."""

    values: Any
    grid: Grid
    legend: Legend = field(default_factory=dict)
    band_names: tuple[str, ...] = ()
    source: str = "array"  # for messages

    @classmethod
    def of(cls, data: Any, grid: Grid | None = None, name: str = "array") -> Any:
        """A raster as it is; an array, in which NaN is no data, on `grid` or on its own."""
        if isinstance(data, RasterData):
            return data
        values = np.ma.asarray(data)
        if values.ndim not in (2, 3) or values.dtype.kind not in "biuf" or not values.size:
            raise InputError(f"{name}: expected a raster or a 2D or 3D array, not {values.dtype} {values.shape}.")
        values = np.ma.masked_invalid(values.reshape(-1, *values.shape[-2:]))
        if grid is not None and values.shape[1:] != grid.shape[1:]:
            raise InputError(f"An array of shape {values.shape} does not fit the grid's {grid.shape}.")
        return cls(values.astype(np.uint8) if values.dtype == bool else values, grid or Grid(values.shape), source=name)


@dataclass(frozen=True, eq=False)
class EnsembleData:
    """Realizations that are read a piece at a time, so that their number does not matter.

    `legend` lists every facies, and is empty for a continuous variable.
    """

    #: From slices of the realizations and of the rows to a masked array `(realization, layer, row, col)`.
    read: Callable[[slice, slice], Array] = field(repr=False)
    count: int
    grid: Grid
    legend: Legend
    job: Mapping[str, Any] = field(default_factory=dict, repr=False)
    source: str = "ensemble"
    #: With units, each realization has surfaces of its own: from its index to those. `grid` has the first one's.
    surfaces: Callable[[int], Array] | None = field(default=None, repr=False, kw_only=True)
    #: For an ensemble of surfaces, the units whose tops its layers hold. `grid` then has the ground and the base.
    tops_of: tuple[str, ...] = field(default=(), kw_only=True)

    def grid_of(self, index: int) -> Grid:
        """That of one realization. They differ only in a model with stratigraphic units."""
        return replace(self.grid, surfaces=self.surfaces(range(self.count)[index])) if self.surfaces else self.grid

    def with_grids(self) -> Iterator[tuple[Array, Grid]]:
        return ((values, self.grid_of(index)) for index, values in enumerate(self))

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> Array:
        """A masked array `(layer, row, col)`."""
        index = range(self.count)[index]
        return self.read(slice(index, index + 1), slice(None))[0]

    def __iter__(self) -> Iterator[Array]:
        step = max(1, _CELLS_AT_ONCE // math.prod(self.grid.shape))
        for start in range(0, self.count, step):
            yield from self.read(slice(start, start + step), slice(None))

    def strips(self) -> Iterator[Array]:
        """All realizations, a few rows at a time from the north."""
        layers, rows, cols = self.grid.shape
        step = max(1, 4 * _CELLS_AT_ONCE // (self.count * layers * cols))
        return (self.read(slice(None), slice(start, start + step)) for start in range(0, rows, step))

    @classmethod
    def of(cls, values: Array, grid: Grid, legend: Legend, job: Mapping[str, Any], source: str = "ensemble") -> Any:
        return cls(lambda some, rows: values[some, :, rows], len(values), grid, legend, job, source)

    @property
    def values(self) -> Any:
        """All of it at once: a masked array `(realization, layer, row, col)`."""
        return self.read(slice(None), slice(None))


def band_names(subjects: list[str], layers: int) -> tuple[str, ...]:
    """For bands that run through all layers of the first subject, then of the second."""
    if layers == 1:
        return tuple(subjects)
    return tuple(f"{subject}, layer {layer + 1}" for subject in subjects for layer in range(layers))


def with_layers(grid: Grid, layers: int, bands: int, source: str) -> Grid:
    if bands % layers:
        raise InputError(f"{source} has {bands} bands, which is no multiple of {layers} layers. Correct --layers.")
    return replace(grid, shape=(layers, *grid.shape[1:]))
