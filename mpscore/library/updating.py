"""Updating an ensemble with further wells: each realization changes only as far as they reach."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from mpscore.analysis.scores import fair_score
from mpscore.conditioning import condition
from mpscore.conditioning.redrawing import footprint_of, redrawn
from mpscore.io.wells.joining import join_wells
from mpscore.library.problem_setup.hard_data import upscale_wells
from mpscore.library.quiet import quietly
from mpscore.library.realizations import on_threads, usable_cores
from mpscore.library.simulation import Setup
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Problem, Realization
from mpscore.model.progress import ReportProgress
from mpscore.model.raster import EnsembleData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_UPDATING = 2  # keeps its random numbers apart from those of a simulation with the same seed
_SAMPLE, _ALONG = 500, 10  # cells of the model that stand for its plain proportions; and points down a new interval


class Updater(ABC):
    def __init__(self, ensemble: EnsembleData) -> None:
        self.ensemble = ensemble

    @abstractmethod
    def redraw(self, field: Array, grid: Grid, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        """From a masked array of the user's values to another."""

    def realizations(self, seed: int, threads: int | None, progress: ReportProgress) -> Generator[Realization]:
        def work(given: tuple[Array, Grid, int], progress: ReportProgress) -> Realization:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(given[2], 0, _UPDATING)))
            return self.redraw(given[0], given[1], rng, progress)

        def item(index: int) -> tuple[Array, Grid, int]:
            return self.ensemble[index], self.ensemble.grid_of(index), index

        with threadpool_limits(1, "blas"), quietly("mpscore.methods", "mpscore.engines", "mpscore.conditioning"):
            yield from on_threads(work, item, len(self.ensemble), threads or usable_cores(), progress)


def radii_of(reach: float | None, grid: Grid) -> tuple[float, float] | None:
    return None if reach is None else (reach / grid.cell_size[1], reach / grid.cell_size[0])


def uncertain_cells(new: Wells, grid: Grid, variable: Variable, problem: Problem) -> Array:
    """Those of the new wells that are no hard data, such as logs that may be wrong."""
    found, cells = upscale_wells(new, grid, variable), np.zeros(grid.shape, np.bool_)
    cells[tuple(np.vstack([found.cells, found.uncertain[1]]).T)] = True
    cells[tuple(problem.hard.cells.T)] = False
    for connection in problem.connections if new.has_label.any() else ():
        cells[tuple(connection.cells.T)] = True
    return cells


class FieldUpdater(Updater):
    """For an ensemble from a training image, or from logs alone."""

    def __init__(self, ensemble: EnsembleData, setup: Setup, new: Wells, reach: float | None) -> None:
        super().__init__(ensemble)
        if (ensemble.grid.shape, ensemble.grid.affine) != (setup.grid.shape, setup.grid.affine) or ensemble.surfaces:
            raise InputError(
                f"{ensemble.source} has another grid than its inputs give. Use the original, and the same inputs."
            )
        wells = new if setup.wells is None else join_wells([setup.wells, new], setup.grid.crs)
        # The joint variables are not in this ensemble, and do not change it.
        constraints = replace(setup.constraints, also=None, source=None)
        self._simulation = simulation = replace(
            setup, wells=replace(wells, also=None), constraints=constraints
        ).prepare()
        self._learned, self.wells = simulation.learned(), wells
        condition(self._learned, simulation.problem)  # what a method builds on first use is then there for all threads
        self._seeds = uncertain_cells(new, setup.grid, simulation.variable, simulation.problem)
        self._footprint = footprint_of(self._learned, setup.grid.shape, radii_of(reach, setup.grid))
        spans = np.ptp(np.argwhere(self._footprint), axis=0)[:0:-1] / 2 * setup.grid.cell_size
        log.info("A change reaches %.4g east and west of a new bore, and %.4g north and south (--reach)", *spans)
        self.variable = simulation.variable

    def redraw(self, field: Array, grid: Grid, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        simulation, old = self._simulation, self.variable.encode(field, self.ensemble.source)
        drawn = redrawn(self._learned, simulation.problem, old, self._seeds, self._footprint, rng, progress)
        absent = np.ma.getmaskarray(field)
        return Realization(
            np.ma.masked_array(self.variable.decode(np.where(absent, 0, drawn).astype(drawn.dtype)), absent)
        )


class Predictions(NamedTuple):
    rows: list[dict[str, Any]]  # one per bore
    skill: float  # 0 is that of the model's plain proportions, and 1 is perfect


def predictions_of(ensemble: EnsembleData, new: Wells, values: Array) -> Predictions:
    """How well the ensemble predicted new wells in the grid's CRS and unit, whose `values` are numbers."""
    starts = np.column_stack([new.x, new.y, np.zeros(len(new)) if new.z is None else new.z])
    steps = np.zeros(starts.shape) if new.ends is None else new.ends - starts
    rows, parts = np.arange(len(new)).repeat(_ALONG), np.tile((np.arange(_ALONG) + 0.5) / _ALONG, len(new))
    x, y, z = (starts[rows] + parts[:, None] * steps[rows]).T
    drawn, plain, rng = [], [], np.random.default_rng(0)
    for field, grid in ensemble.with_grids():
        cells, inside = grid.cells_at(
            grid.positions(x, y, z if grid.shape[0] > 1 else None, np.broadcast_to(new.below_top, len(new))[rows])
        )
        drawn.append(np.where(inside, np.ma.filled(field[tuple(cells.T)].astype(float), np.nan), np.nan))
        sizes = (~np.ma.getmaskarray(field) * np.nan_to_num(grid.layering.thicknesses)).ravel()
        plain.append(rng.choice(np.ma.getdata(field).ravel(), -(-_SAMPLE // len(ensemble)), p=sizes / sizes.sum()))
    every, observed = np.array(drawn), values[rows].astype(float)
    kept = np.isfinite(every).all(axis=0) & np.isfinite(observed)
    if not kept.any() or len(ensemble) < 2:
        return Predictions([], np.nan)
    weights = np.where(steps.any(), np.linalg.norm(steps, axis=1), 1)[rows[kept]] + 1e-12
    every, observed, codes = every[:, kept], observed[kept], sorted(ensemble.legend)

    def score(members: Array) -> Array:
        ranks = (np.searchsorted(codes, one) if codes else one for one in (members, observed))
        return fair_score(next(ranks), next(ranks), len(codes))

    ours, theirs = score(every), score(np.concatenate(plain)[:, None].repeat(len(observed), 1))
    low, high = np.quantile(every, (0.1, 0.9), axis=0)
    label = "probability of what was found" if codes else "fraction within P10 to P90"
    met = (every == observed).mean(axis=0) if codes else (low <= observed) & (observed <= high)
    names, bore = np.unique(new.names[rows[kept]], return_inverse=True)
    totals = [np.bincount(bore, weights * one) for one in (1, met, ours, theirs)]
    table = [
        {"bore": str(name), label: hits / length, "skill": 1 - error / usual if usual > 0 else np.nan}
        for name, length, hits, error, usual in zip(names, *totals, strict=True)
    ]
    skill = float(1 - totals[2].sum() / totals[3].sum()) if totals[3].sum() > 0 else np.nan
    log.info(
        "At the new bores the old model has a skill of %.2f, and a %s of %.2f",
        skill,
        label,
        totals[1].sum() / totals[0].sum(),
    )
    return Predictions(table, skill)
