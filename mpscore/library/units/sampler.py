"""Realizations with units: the surfaces first, and then the facies within each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpscore.conditioning import condition
from mpscore.engines.learned import Learned
from mpscore.library.problem_setup.hard_data import upscale_wells
from mpscore.library.problem_setup.noisy_logs import split_logs
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Problem, Realization, Sampler
from mpscore.model.progress import ReportProgress, part_of
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

_SURFACES_WORK = 0.2  # of the progress


class Patterned(NamedTuple):
    """The facies of one unit. The problem was set up between its usual surfaces."""

    learned: Learned
    problem: Problem
    variable: Variable
    wells: Wells | None
    error_rate: float | None

    def draw(self, grid: Grid, rng: np.random.Generator, progress: ReportProgress) -> Array:
        return self.variable.decode(condition(self.learned, self.within(grid)).draw(rng, progress).field)

    def within(self, grid: Grid) -> Problem:
        """A bore that ends in the unit passes other layers in each realization."""
        problem = self.problem
        try:
            hard = upscale_wells(self.wells, grid, self.variable).hard if self.wells else problem.hard
        except InputError:  # none of them passes the unit here
            return replace(problem, hard=problem.hard.subset(np.zeros(0, np.int64)), given_wells=None, noisy_logs=None)
        hard, noisy, _ = split_logs(
            self.wells, hard, grid, self.variable, Constraints(error_rate=self.error_rate), problem.fit
        )
        return replace(problem, hard=hard, given_wells=None, noisy_logs=noisy)


def down_to(surfaces: Array, base: Array, skipped: int) -> Array:
    """From the ground and the tops to the surfaces of a grid, without the first few."""
    base = np.minimum(base, surfaces[skipped])
    return np.concatenate([np.maximum(surfaces[skipped:], base), base[None]]).astype(np.float32)


class UnitSampler(Sampler):
    def __init__(
        self, surfaces: Sampler, skipped: int, grid: Grid, fills: Sequence[Patterned | int | None], dtype: type
    ) -> None:
        """A unit's fill may be the code of one facies, or nothing."""
        self._surfaces, self.skipped, self._grid, self.fills, self._dtype = surfaces, skipped, grid, fills, dtype

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        """Its field is a masked array of the user's codes."""
        # Each unit has a generator of its own, so that a change to one leaves the others as they were.
        generators = list(map(np.random.default_rng, rng.integers(2**63, size=len(self.fills))))
        tops = self._surfaces.draw(rng, part_of(progress, 0, _SURFACES_WORK)).field
        grid = replace(self._grid, surfaces=down_to(tops, self._grid.layering.surfaces[-1], self.skipped))
        field: Array = np.ma.masked_array(np.zeros(grid.shape, self._dtype), True)
        steps = np.linspace(_SURFACES_WORK, 1, len(self.fills) + 1)
        for unit, fill in enumerate(self.fills):
            if isinstance(fill, Patterned):
                part = part_of(progress, steps[unit], steps[unit + 1])
                field[grid.unit_of_layer == unit] = fill.draw(grid.of_unit(unit), generators[unit], part)
            elif fill is not None:
                field[grid.unit_of_layer == unit] = fill
        return Realization(np.ma.masked_where(~(grid.layering.thicknesses > 0), field), surfaces=grid.surfaces)
