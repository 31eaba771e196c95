"""From a training image, a grid and data to a stream of realizations."""

import contextlib
import logging
import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from mpscore import __version__
from mpscore.catalog.declaration import Method
from mpscore.catalog.methods import Auto
from mpscore.conditioning import condition
from mpscore.engines.learned import Learned
from mpscore.library.choice import choose_method
from mpscore.library.cluster import connected, draw_on_cluster
from mpscore.library.memory import Memory, digest_of
from mpscore.library.problem_setup import build_problem
from mpscore.library.realizations import draw_on_threads, usable_cores
from mpscore.library.stored_transforms import transforms_record
from mpscore.library.training_images import with_background_among
from mpscore.library.well_proportions import log_well_proportions
from mpscore.model.constraints import Constraints
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory, usable_memory
from mpscore.model.problem import Array, Problem, Realization
from mpscore.model.progress import ReportProgress, ignore, part_of
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

if TYPE_CHECKING:
    from mpscore.fitting import Fit

log = logging.getLogger(__name__)

_LEARNING_COST = 4  # per cell of the image, in simulated cells


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a simulation is made from. Copies with other wells or maps share what has been learnt."""

    method: Method
    image: RasterData
    grid: Grid
    wells: Wells | None = None
    constraints: Constraints = field(default_factory=Constraints)
    kind: str | None = None
    #: The one that the image was drawn from, with its facies by rising code.
    fit: "Fit | None" = None
    memory: Memory = field(default_factory=Memory)

    def prepare(self) -> "Simulation":
        """Checks all input, and does no heavy work."""
        method, image = self.method.effective(), with_background_among(self.image, self.wells)
        check_memory(math.prod(self.grid.shape) * method.memory[0], f"{method.id} on this grid")
        problem, variable = build_problem(method, image, self.grid, self.wells, self.constraints, self.kind, self.fit)
        method = choose_method(method, problem) if isinstance(method, Auto) else method
        return Simulation(method, self.grid, problem, variable, self.memory)


@dataclass(frozen=True, eq=False)
class Simulation:
    method: Method
    grid: Grid
    problem: Problem
    variable: Variable
    memory: Memory
    #: What the method has to say after a run.
    numbers: dict[str, float] = field(default_factory=dict)

    @cached_property
    def digest(self) -> str:
        """Equal where the same seed gives the same realizations, wherever the inputs were read from."""
        return digest_of(
            __version__, self.method.id, self.method.values(), self.grid, self.problem, self.variable.codes
        )

    @property
    def record(self) -> dict[str, Any]:
        """What an ensemble keeps of it beside the job."""
        record = {"version": __version__, **transforms_record(self.problem, self.grid)}
        logs = self.problem.noisy_logs
        return record if logs is None else {**record, "error_rate": float(logs.error_rates[logs.known].mean())}

    def masked(self, values: Array) -> Array:
        wanted = self.problem.wanted
        return np.ma.masked_array(values, np.ma.nomask if wanted is None else np.broadcast_to(~wanted, values.shape))

    def learned(self, progress: ReportProgress = ignore) -> Learned:
        with threadpool_limits(1, "blas"):  # sums from several threads would round otherwise
            return self.memory.learned(self.method, self.problem.training, progress)

    def realizations(
        self,
        indices: Sequence[int],
        seed: int,
        threads: int | None,
        progress: ReportProgress,
        scheduler: str | None = None,
    ) -> Generator[Realization]:
        """Their fields are masked arrays of the user's values. Sources and joint variables are not masked."""
        threads = self._threads(threads, len(indices))
        learning = _LEARNING_COST * sum(image.values.size for image in self.problem.training.images)
        learnt = learning / (learning + math.prod(self.grid.shape) * len(indices) / threads)
        with contextlib.ExitStack() as stack:
            stack.enter_context(threadpool_limits(1, "blas"))  # its threads would fight ours
            client = stack.enter_context(connected(scheduler)) if scheduler else None
            progress(0.0)
            learned, drawing = self.learned(part_of(progress, 0, learnt)), part_of(progress, learnt, 1)
            log_well_proportions(self.problem, self.variable, learned.statistics)
            if defaults := learned.describe(self.problem):
                log.info("%s", defaults)
            sampler = condition(learned, self.problem)
            self.memory.store(learned)
            drawn = (
                draw_on_cluster(client, sampler, seed, indices, drawing)
                if client
                else draw_on_threads(sampler, seed, indices, threads, drawing)
            )
            for one in stack.enter_context(contextlib.closing(drawn)):
                yield one._replace(field=self.masked(self.variable.decode(one.field)))
        self.numbers.update(sampler.summary())

    def _threads(self, asked: int | None, count: int) -> int:
        """One per core, or as many as half the memory holds."""
        plain, per_facies = self.method.memory
        each = math.prod(self.grid.shape) * (plain + per_facies * max(len(self.variable.codes), 2))
        threads = min(asked or usable_cores(), count)
        if not asked and threads * each > 1e9:
            threads = max(1, min(threads, usable_memory() // (2 * each)))
        check_memory(threads * each, f"{self.method.id} on this grid, with {threads} threads,")
        return threads
