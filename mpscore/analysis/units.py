"""Ensembles with stratigraphic units: their maps and volumes, and their cells in layers that all realizations share."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpscore.analysis.amounts import LEVELS
from mpscore.analysis.summary import as_summary
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid, Unit
from mpscore.model.legend import COVER, unit_legend
from mpscore.model.limits import check_memory
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData, RasterData

log = logging.getLogger(__name__)

_LAYERS_PER_LAYER, _LAYERS = 1.5, (60, 150)  # of the common layers, which must resolve the thinner ones too


def as_units(ensemble: EnsembleData) -> EnsembleData:
    """An ensemble of surfaces as one with a layer for each unit, whose facies is the unit. Any other as it is."""
    if not ensemble.tops_of:
        return ensemble
    (ground, base), names = np.asarray(ensemble.grid.surfaces), ensemble.tops_of
    has_cover = bool((ground > np.ma.filled(ensemble[0][0], np.nan)).any())

    def surfaces(index: int) -> Array:
        tops = np.ma.filled(ensemble[index], np.nan)
        return np.array([*[np.maximum(ground, tops[0])] * has_cover, *tops, np.minimum(base, tops[-1])])

    def read(some: slice, rows: slice) -> Array:
        tops = np.ma.filled(ensemble.read(some, rows), np.nan)
        is_absent = ~(tops > np.concatenate([tops[:, 1:], np.minimum(base[rows], tops[:, -1:])], axis=1))
        codes = np.broadcast_to(np.arange(1, len(names) + 1, dtype=np.uint8)[:, None, None], tops.shape)
        padding = [(0, 0), (int(has_cover), 0), (0, 0), (0, 0)]
        return np.ma.masked_array(np.pad(codes, padding), np.pad(is_absent, padding, constant_values=True))

    units = tuple(Unit(name, 1) for name in (*[COVER] * has_cover, *names))
    grid = replace(ensemble.grid, shape=(len(units), *base.shape), surfaces=surfaces(0), units=units)
    return replace(ensemble, read=read, grid=grid, legend=unit_legend(names), surfaces=surfaces, tops_of=())


def common_grid(ensemble: EnsembleData) -> Grid:
    """From the highest top to the lowest base of any realization."""
    top, base = ensemble.grid.layering.surfaces[[0, -1]]
    for index in range(1, len(ensemble)):
        own = ensemble.grid_of(index).layering.surfaces
        top, base = np.fmax(top, own[0]), np.fmin(base, own[-1])
    layers = int(np.clip(_LAYERS_PER_LAYER * ensemble.grid.shape[0], *_LAYERS))
    log.info("Each realization has layers of its own, so they are resampled to %d between the top and the base", layers)
    return replace(ensemble.grid, shape=(layers, *top.shape), surfaces=np.array([top, base]), units=())


def resampled(field: Array, own: Grid, grid: Grid, rows: slice = slice(None)) -> Array:
    """Each cell of `grid` takes the value at its middle. `field` has only those rows."""
    positions = own.layering.positions(grid.layer_middles[:, rows], (rows, slice(None)))
    outside = ~((positions >= 0) & (positions < len(field)))
    layers = np.where(outside, 0, positions).astype(np.int64)
    values, absent = (np.take_along_axis(one, layers, 0) for one in (np.ma.getdata(field), np.ma.getmaskarray(field)))
    return np.ma.masked_array(values, absent | outside)


def in_common_layers(ensemble: EnsembleData) -> EnsembleData:
    """For statistics cell by cell: a cell must be the same place in every realization."""
    own = as_units(ensemble)
    if not own.surfaces:
        return own
    grid = common_grid(own)

    def read(some: slice, rows: slice) -> Array:
        pairs = zip(own.read(some, rows), range(len(own))[some], strict=True)
        return np.ma.stack([resampled(field, own.grid_of(index), grid, rows) for field, index in pairs])

    return replace(own, read=read, grid=grid, surfaces=None)


def unit_numbers(field: Array, grid: Grid) -> Array:
    """Like the field: each cell's unit, counted from 1 at the top."""
    numbers = np.broadcast_to((grid.unit_of_layer + 1).astype(np.uint8)[:, None, None], field.shape)
    return np.ma.masked_array(numbers, np.ma.getmaskarray(field))


class UnitSummary:
    def __init__(self, ensemble: EnsembleData) -> None:
        self._has_ground = not ensemble.tops_of or bool(np.isfinite(np.asarray(ensemble.grid.surfaces)[0]).any())
        ensemble = as_units(ensemble)
        if not ensemble.grid.units:
            raise InputError(f"{ensemble.source} has no units. Make it with `surfaces`, or with --units.")
        self._grid, self._source = ensemble.grid.flattened(), ensemble.source
        self.names = [unit.name for unit in ensemble.grid.units]
        check_memory(8.0 * len(ensemble) * len(self.names) * np.prod(self._grid.shape), "Summarizing these units")
        self._surfaces = np.empty((len(self.names) + 1, len(ensemble), *self._grid.shape[1:]), np.float32)
        for index in range(len(ensemble)):
            self._surfaces[:, index] = ensemble.grid_of(index).layering.surfaces

    def _thickness(self, unit: int) -> Array:
        return np.asarray(self._surfaces[unit] - self._surfaces[unit + 1])

    def _percentiles(self, noun: str, values: Callable[[int], Array]) -> RasterData:
        maps = [np.quantile(values(unit), list(LEVELS.values()), axis=0) for unit in range(len(self.names))]
        subjects = [f"{level.upper()} {noun} {name}" for name in self.names for level in LEVELS]
        return as_summary(np.array(maps), self._grid, subjects)

    def tops(self) -> RasterData:
        """Where a unit is absent, its top is that of the next."""
        return self._percentiles("top of", lambda unit: self._surfaces[unit])

    def depths(self) -> RasterData:
        if not self._has_ground:
            raise InputError(f"{self._source} has no ground to count depths from. Make it with --terrain.")
        return self._percentiles("depth to", lambda unit: self._surfaces[0] - self._surfaces[unit])

    def thicknesses(self) -> RasterData:
        return self._percentiles("thickness of", self._thickness)

    def presence(self) -> RasterData:
        maps = [np.sign(self._thickness(unit)).mean(axis=0) for unit in range(len(self.names))]
        return as_summary(np.array(maps), self._grid, [f"P({name} present)" for name in self.names])

    def volumes(self, areas: Array) -> Array:
        """`(realization, unit)`. `areas` is per column."""
        return np.transpose([np.nansum(self._thickness(unit) * areas, axis=(1, 2)) for unit in range(len(self.names))])
