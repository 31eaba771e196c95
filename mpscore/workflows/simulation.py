"""From a training image, a grid and data to a stream of realizations."""

import contextlib
import importlib
import logging
import math
import secrets
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from mpscore.io.warping import onto
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Image, Problem
from mpscore.model.progress import Tick, part_of
from mpscore.model.raster import Raster
from mpscore.model.recipe import Recipe
from mpscore.model.variable import Variable
from mpscore.patterns.resampling import number_regions
from mpscore.workflows.grids import warn_of_other_cell_size
from mpscore.workflows.hard_data import place_wells
from mpscore.workflows.realizations import draw_on_threads, usable_cores

log = logging.getLogger(__name__)

_LEARNING_COST = 4  # per cell of the image, in simulated cells


def settle_seed(seed: int | None) -> int:
    seed = secrets.randbelow(2**31) if seed is None else seed
    log.info("Seed %d", seed)
    return seed


@dataclass(frozen=True, eq=False)
class Simulation:
    recipe: Recipe
    problem: Problem
    variable: Variable
    grid: Grid

    @classmethod
    def prepare(
        cls, recipe: Recipe, image: Raster, grid: Grid, constraints: Constraints, kind: str | None
    ) -> "Simulation":
        """Checks all input, and does no heavy work."""
        variable = Variable.detect(image, kind)
        facies = f", facies {', '.join(map(str, variable.legend))}" if variable.legend else ""
        log.info("Training image: %s cells, %s%s", _size(image.values.shape), variable.kind, facies)
        log.info("Grid: %s cells", _size(grid.shape))
        needs = [variable.kind, *(["slices"] if len(image.values) == 1 < grid.shape[0] else [])]
        recipe.require(needs, image.source)
        warn_of_other_cell_size(image, grid)
        encoded = variable.image(image)
        sections = _sections(encoded, constraints, variable, "slices" in needs)
        problem = Problem(encoded, grid.shape, place_wells(constraints.wells, grid, variable), sections)
        if constraints.region_map:
            recipe.require(["region_map"], constraints.region_map.source)
            labels = onto(constraints.region_map, image.grid, classes=True)
            labels = np.broadcast_to(labels, image.values.shape)
            problem = replace(problem, regions=number_regions(labels, encoded.valid & ~np.isnan(labels)))
        return cls(recipe, problem, variable, grid)

    def realizations(self, count: int, seed: int, threads: int | None, tick: Tick) -> Generator[Array]:
        """Masked arrays `(layer, row, col)` of the user's values."""
        threads = min(threads or usable_cores(), count)
        learning = _LEARNING_COST * self.problem.image.values.size
        learnt = learning / (learning + math.prod(self.grid.shape) * count / threads)
        tick(0.0)
        method = importlib.import_module(self.recipe.module)
        sampler = method.learn(self.problem, part_of(tick, 0, learnt), **self.recipe.settings)
        fields = draw_on_threads(sampler, seed, range(count), threads, part_of(tick, learnt, 1))
        with contextlib.closing(fields):
            for field in fields:
                yield np.ma.asarray(self.variable.decode(field))


def _sections(image: Image, constraints: Constraints, variable: Variable, needed: bool) -> tuple[Image, ...]:
    given = constraints.section_x, constraints.section_y
    for section in filter(None, given):
        if not needed or len(section.values) > 1:
            raise InputError(f"{section.source}: sections are 2D, and go with a 2D training image and a 3D grid.")
    if not needed:
        return ()
    log.info("The volume is made from 2D images")
    vertical = [variable.image(section) for section in given if section] or [image]
    west_east, south_north = vertical[0], vertical[-1]
    return image, west_east, replace(south_north, values=south_north.values[..., ::-1].copy())


def _size(shape: tuple[int, ...]) -> str:
    return "x".join(map(str, shape[::-1] if shape[0] > 1 else shape[:0:-1]))
