"""Rasters and ensembles as Python programs get them: with the means to slice, draw, convert and save them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, SupportsIndex, overload

import numpy as np

from mpscore.analysis import summary
from mpscore.analysis.units import in_common_layers
from mpscore.io import geotiff
from mpscore.io.outputs import staged
from mpscore.io.paths import FilePath
from mpscore.model import raster
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


class Raster(raster.RasterData):
    """A masked array `values` of shape `(band, row, col)`, with its `grid` and its `legend`."""

    def write(self, path: FilePath) -> None:
        """Save as a GeoTIFF."""
        with staged([os.fspath(path)]) as drafts:
            geotiff.write_raster(self, drafts[os.fspath(path)])


def raster_of(data: raster.RasterData) -> Raster:
    return Raster(data.values, data.grid, data.legend, data.band_names, data.source)


@dataclass(frozen=True, eq=False)
class Ensemble(raster.EnsembleData):
    """A sequence of realizations `(layer, row, col)`, with their `grid` and their `legend`.

    From `simulate`, `also` holds an ensemble for each joint variable, and `sources` one of the cells' sources.
    """

    also: tuple["Ensemble", ...] = ()
    sources: "Ensemble | None" = None

    @overload
    def __getitem__(self, index: SupportsIndex) -> Array: ...
    @overload
    def __getitem__(self, index: slice | Sequence[int]) -> "Ensemble": ...
    def __getitem__(self, index: Any) -> "Array | Ensemble":
        """A number gives one realization, as a masked array. A slice, a list or a mask gives an ensemble of those."""
        if isinstance(index, tuple):
            raise TypeError("An ensemble is indexed by realization. For cells, use ensemble.values[...].")
        if not isinstance(index, slice) and np.ndim(index) == 0:
            return super().__getitem__(index)
        chosen = np.arange(self.count)[index]
        if not len(chosen):
            raise IndexError(f"{index!r} takes none of the {self.count} realizations.")

        def read(some: slice, rows: slice) -> Array:
            return np.ma.concatenate([self.read(slice(one, one + 1), rows) for one in chosen[some].tolist()])

        sources = None if self.sources is None else self.sources[index]
        # The job would draw other realizations than these.
        picked = replace(self, read=read, count=len(chosen), job={}, grid=self.grid_of(chosen[0]), sources=sources)
        surfaces = self.surfaces and (lambda one: np.asarray(self.grid_of(chosen[one]).surfaces))
        return replace(picked, surfaces=surfaces, also=tuple(one[index] for one in self.also))

    def plot(self, count: int = 3, layer: int | None = None) -> "Figure":
        """Maps of the first `count` realizations, above the probability of each facies, or the mean and its deviation.

        `layer` counts from 0 at the top, and is by default the middle one. `matplotlib.pyplot.show()` shows the figure.
        """
        from mpscore.analysis.overview import draw_overview

        layers = self.grid.shape[0]
        if count < 1 or not (layer is None or -layers <= layer < layers):
            raise InputError(f"Give a count of at least 1, and a layer from 0 to {layers - 1}.")
        return draw_overview(self, min(count, self.count), layers // 2 if layer is None else layer % layers)

    def to_xarray(self) -> "xarray.DataArray":
        """All of it, over `realization`, `z`, `y` and `x` as in our NetCDF files, with NaN for no data.

        It needs the package xarray.
        """
        from mpscore.io.data_array import as_data_array

        return as_data_array(in_common_layers(self) if self.surfaces else self)

    def probabilities(self) -> Raster:
        """One band per facies, by rising code; in 3D all layers of the first facies come first.

        With units, they are given in layers that all realizations share: see the raster's `grid`.
        """
        return raster_of(summary.probabilities(in_common_layers(self)))

    def write(self, path: FilePath) -> None:
        """Save as a GeoTIFF."""
        with staged([os.fspath(path)]) as drafts:
            geotiff.write_whole(self, drafts[os.fspath(path)])
