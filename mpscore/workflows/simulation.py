"""From a training image, a grid and data to a stream of realizations."""

import contextlib
import hashlib
import importlib
import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mpscore import __version__
from mpscore.catalog.declaration import Method
from mpscore.catalog.methods import Auto
from mpscore.conditioning import Realization, is_needed
from mpscore.model.constraints import Constraints
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory, usable_memory
from mpscore.model.problem import Array, Problem
from mpscore.model.progress import ReportProgress, part_of
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable
from mpscore.workflows.choice import choose_method
from mpscore.workflows.cluster import connected, draw_on_cluster
from mpscore.workflows.problem_setup import build_problem
from mpscore.workflows.realizations import draw_on_threads, usable_cores
from mpscore.workflows.run import quietly
from mpscore.workflows.stored_transforms import transforms_record

_LEARNING_COST = 4  # per cell of the image, in simulated cells


@dataclass(frozen=True, eq=False)
class Simulation:
    method: Method
    grid: Grid
    problem: Problem
    variable: Variable
    wanted: Array | None
    #: What the method has to say after a run.
    numbers: dict[str, float] = field(default_factory=dict)

    @classmethod
    def prepare(
        cls, method: Method, image: RasterData, grid: Grid, constraints: Constraints, kind: str | None
    ) -> "Simulation":
        """Checks all input, and does no heavy work."""
        method = method.effective()
        check_memory(math.prod(grid.shape) * method.memory[0], f"{method.id} on this grid")
        problem, variable, wanted = build_problem(method, image, grid, constraints, kind)
        return cls(
            choose_method(method, problem) if isinstance(method, Auto) else method, grid, problem, variable, wanted
        )

    @cached_property
    def digest(self) -> str:
        """Equal where the same seed gives the same realizations, wherever the inputs were read from."""
        digest = hashlib.sha256()
        for part in _parts(
            [
                __version__,
                self.method.id,
                self.method.values(),
                self.grid,
                self.problem,
                self.variable.codes,
                self.wanted,
            ]
        ):
            digest.update(part)
        return digest.hexdigest()[:32]

    @property
    def record(self) -> dict[str, Any]:
        """What an ensemble keeps of it beside the job."""
        return {"version": __version__, **transforms_record(self.problem, self.grid)}

    def masked(self, values: Array) -> Array:
        return np.ma.masked_array(
            values, np.ma.nomask if self.wanted is None else np.broadcast_to(~self.wanted, values.shape)
        )

    def realizations(
        self,
        indices: Sequence[int],
        seed: int,
        threads: int | None,
        progress: ReportProgress,
        scheduler: str | None = None,
    ) -> Generator[Array]:
        """Masked arrays `(layer, row, col)` of the user's values."""
        with contextlib.closing(self.whole_realizations(indices, seed, threads, progress, scheduler)) as drawn:
            yield from (one.field for one in drawn)

    def whole_realizations(
        self,
        indices: Sequence[int],
        seed: int,
        threads: int | None,
        progress: ReportProgress,
        scheduler: str | None = None,
    ) -> Generator[Realization]:
        """With their sources and further variables, which are not masked."""
        threads = self._threads(threads, len(indices))
        learning = _LEARNING_COST * sum(image.values.size for image in self.problem.images)
        learnt = learning / (learning + math.prod(self.grid.shape) * len(indices) / threads)
        with contextlib.ExitStack() as stack:
            stack.enter_context(threadpool_limits(1, "blas"))  # its threads would fight ours
            client = stack.enter_context(connected(scheduler)) if scheduler else None
            progress(0.0)
            learn = partial(importlib.import_module(self.method.module).learn, settings=self.method)
            learning_progress, drawing = part_of(progress, 0, learnt), part_of(progress, learnt, 1)
            if is_needed(self.problem):
                from mpscore.conditioning.sampler import ConditionedSampler

                sampler: Any = ConditionedSampler(learn, self.problem, learning_progress)
                stack.enter_context(quietly("mpscore.methods", "mpscore.images"))  # it learns again and again
            else:
                sampler = learn(self.problem, learning_progress)
            drawn = (
                draw_on_cluster(client, sampler, seed, indices, drawing)
                if client
                else draw_on_threads(sampler, seed, indices, threads, drawing)
            )
            for one in stack.enter_context(contextlib.closing(drawn)):
                whole = one if isinstance(one, Realization) else Realization(one)
                yield whole._replace(field=self.masked(self.variable.decode(whole.field)))
        self.numbers.update(getattr(sampler, "summary", dict)())

    def _threads(self, asked: int | None, count: int) -> int:
        """One per core, or as many as half the memory holds."""
        plain, per_facies = self.method.memory
        each = math.prod(self.grid.shape) * (plain + per_facies * max(len(self.variable.codes), 2))
        threads = min(asked or usable_cores(), count)
        if not asked and threads * each > 1e9:
            threads = max(1, min(threads, usable_memory() // (2 * each)))
        check_memory(threads * each, f"{self.method.id} on this grid, with {threads} threads,")
        return threads


def _parts(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        yield from _parts([getattr(value, entry.name) for entry in fields(value) if entry.name != "source"])
    elif isinstance(value, Mapping):
        yield from _parts(sorted(value.items()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item)
    elif isinstance(value, np.ndarray):
        yield from (repr(value.shape).encode(), np.ma.getdata(value).tobytes())
    else:
        yield f"{value!r};".encode()
