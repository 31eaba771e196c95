"""From a training image, a grid and data to a stream of realizations."""

import contextlib
import importlib
import logging
import math
from collections.abc import Generator
from dataclasses import dataclass, field

import numpy as np

from mpscore.model.constraints import Constraints
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Problem
from mpscore.model.progress import Tick, part_of
from mpscore.model.raster import Raster
from mpscore.model.recipe import Recipe
from mpscore.model.variable import Variable
from mpscore.workflows.choice import choose_method
from mpscore.workflows.posing import pose
from mpscore.workflows.realizations import draw_on_threads, usable_cores

log = logging.getLogger(__name__)

_LEARNING_COST = 4  # per cell of the image, in simulated cells


@dataclass(frozen=True, eq=False)
class Simulation:
    recipe: Recipe
    grid: Grid
    problem: Problem
    variable: Variable
    wanted: Array | None
    #: What the method has to say after a run.
    numbers: dict[str, float] = field(default_factory=dict)

    @classmethod
    def prepare(
        cls, recipe: Recipe, image: Raster, grid: Grid, constraints: Constraints, kind: str | None
    ) -> "Simulation":
        """Checks all input, and does no heavy work."""
        problem, variable, wanted = pose(recipe, image, grid, constraints, kind)
        return cls(recipe if recipe.module else choose_method(recipe, problem), grid, problem, variable, wanted)

    def realizations(self, count: int, seed: int, threads: int | None, tick: Tick) -> Generator[Array]:
        """Masked arrays `(layer, row, col)` of the user's values."""
        threads = min(threads or usable_cores(), count)
        learning = _LEARNING_COST * sum(image.values.size for image in self.problem.images)
        learnt = learning / (learning + math.prod(self.grid.shape) * count / threads)
        tick(0.0)
        method = importlib.import_module(self.recipe.module)
        sampler = method.learn(self.problem, part_of(tick, 0, learnt), **self.recipe.settings)
        fields = draw_on_threads(sampler, seed, range(count), threads, part_of(tick, learnt, 1))
        hidden = np.ma.nomask if self.wanted is None else np.broadcast_to(~self.wanted, self.grid.shape)
        with contextlib.closing(fields):
            for drawn in fields:
                yield np.ma.masked_array(self.variable.decode(drawn), hidden)
        self.numbers.update(getattr(sampler, "summary", dict)())
