"""Realizations of the surfaces: on the grid, or at some points."""

import math

import numpy as np

from mpscore.kriging.neighbourhood import earlier_neighbours, simulate_rest
from mpscore.kriging.simple import Kriging
from mpscore.model.problem import Array, Realization, Sampler
from mpscore.model.progress import ReportProgress
from mpscore.strata.bounds import Bounds, Places, stacked
from mpscore.strata.chain import Fit

_SWEEPS, _FROM_A_GUESS = 30, 600  # that part a realization from the state of the chain that it starts from
# A surface has no white noise, so the local residual is spread over this part of the bores' spacing, or so many cells.
_LOCAL_RANGE, _MIN_LOCAL_RANGE, _LOCAL_REACH = 1 / 6, 1.0, 8
_LOCAL_WIDTH = 1.28  # gives a normal distribution the P10 and P90 of Student's t with 3 degrees of freedom


class PointSampler:
    """Draws the fields one below the other, at the fit's places and then at further ones."""

    def __init__(self, fit: Fit, places: Places) -> None:
        self._fit, self._places, self._points = fit, places, np.vstack([fit.places.points, places.points])
        self._near = earlier_neighbours(self._points)

    def surfaces(self, rng: np.random.Generator, progress: ReportProgress) -> Array:
        """`(surface, place)`."""
        fit, count = self._fit, len(self._fit.order)
        sweeps = _SWEEPS if len(fit.states) > 1 else _FROM_A_GUESS
        surfaces, at_bores, inflation = fit.states[rng.integers(len(fit.states))]
        at_bores, fields = at_bores.copy(), np.tile(self._places.ground, (len(at_bores), 1))
        fit.gibbs.sweep(
            at_bores, [fit.equation(one, at_bores, fit.root(one, inflation)) for one in surfaces], sweeps, rng
        )
        for surface in surfaces:
            index, known, noise = surface.index, fit.counts[surface.index], np.zeros(len(self._points))
            noise[:count] = surface.nugget * inflation[index]
            trend, scales = surface.trend(fit.places, at_bores)
            residuals, normals = ((at_bores[index] - trend) / scales)[:known], rng.standard_normal(len(noise) - known)
            residuals = simulate_rest(surface.model, self._points, self._near, noise, residuals, normals)
            at_bores[index, known:] = (trend + scales * residuals[:count])[known:]
            trend, scales = surface.trend(self._places, fields)
            fields[index] = trend + scales * residuals[count:]
            self._add_local(fields, index, scales * _LOCAL_WIDTH * math.sqrt(surface.nugget), at_bores[index], rng)
            progress(index / len(surfaces))
        return stacked(fields, fit.bounds.erodes)

    def _add_local(self, fields: Array, index: int, scales: Array, at_bores: Array, rng: np.random.Generator) -> None:
        fields[index] += scales * rng.standard_normal(len(scales))


class GridSampler(PointSampler, Sampler):
    """A cell that holds a bore takes its contacts."""

    def __init__(self, fit: Fit, cells: Array, grid: Places, bounds: Bounds | None, wanted: Array) -> None:
        """`cells` has the flat cell of each of the fit's places, or -1. `bounds` are those of maps, on the grid.

        `wanted` tells which of the `(row, col)` cells to draw.
        """
        rows, cols = np.nonzero(wanted)
        # Coarse grids come first, so that a few neighbours carry the long range.
        level = (rows | cols | 1 << 20) & -(rows | cols | 1 << 20)
        self._path = np.flatnonzero(wanted)[np.lexsort([np.random.default_rng(0).random(len(rows)), -level])]
        super().__init__(fit, grid.subset(self._path))
        self._shape, self._bounds = wanted.shape, bounds and bounds.subset(self._path)
        steps = np.full(wanted.size + 1, -1)
        steps[self._path] = np.arange(len(self._path))
        inside = np.flatnonzero(steps[cells] >= 0)
        held = np.unique(cells[inside])
        self._held = steps[held]
        # Of several bores in a cell, the deepest of those that met the contact.
        ranked = (inside[np.argsort(~fixed[inside], kind="stable")] for fixed in fit.bounds.is_fixed)
        self._speakers = [some[np.unique(cells[some], return_index=True)[1]] for some in ranked]
        self._local = _local_kriging(fit.scales.spacing, wanted.shape, held)

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        """Its field is `(surface, row, col)`, with NaN in the cells that are not wanted."""
        surfaces = np.full((len(self._speakers), math.prod(self._shape)), np.nan, np.float32)
        surfaces[:, self._path] = self.surfaces(rng, progress)
        return Realization(surfaces.reshape(-1, *self._shape))

    def _add_local(self, fields: Array, index: int, scales: Array, at_bores: Array, rng: np.random.Generator) -> None:
        logged, held = at_bores[self._speakers[index]], self._held
        local = self._local.draw_error(rng, values=(logged - fields[index, held]) / scales[held])
        fields[index] += scales * local.ravel()[self._path]
        if self._bounds:
            fields[index] = self._bounds.enforced(fields, index)
        fields[index, held] = logged


def _local_kriging(spacing: float, shape: tuple[int, ...], cells: Array) -> Kriging:
    reach = max(_LOCAL_RANGE * spacing, _MIN_LOCAL_RANGE)
    half = math.ceil(_LOCAL_REACH * reach)
    lags = np.hypot(*np.ogrid[-half : half + 1, -half : half + 1])[None] / reach
    at = np.column_stack(np.unravel_index(cells, (1, *shape)))
    return Kriging((1 + lags) * np.exp(-lags), (1, *shape), at, max_blocks=math.prod(shape))
