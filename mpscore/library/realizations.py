"""Working on realizations side by side, on threads."""

import contextlib
import logging
import math
import os
import secrets
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from functools import partial
from typing import Any, TypeVar

import numpy as np

from mpscore.model.problem import Realization, Sampler
from mpscore.model.progress import ReportProgress

Result = TypeVar("Result")


def settle_seed(seed: int | None) -> int:
    seed = secrets.randbelow(2**31) if seed is None else seed
    logging.getLogger(__name__).info("Seed %d", seed)
    return seed


def generator_for(seed: int, index: int) -> np.random.Generator:
    """Realization `index` depends on these two numbers alone."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def batches_of(sampler: Sampler, indices: Sequence[int], workers: int) -> list[Sequence[int]]:
    """Equally many for each worker, where there are enough realizations."""
    count = min(workers * math.ceil(len(indices) / (workers * sampler.batch)), len(indices))
    return [indices[len(indices) * rank // count : len(indices) * (rank + 1) // count] for rank in range(count)]


def draw_batch(sampler: Sampler, seed: int, indices: Sequence[int], progress: ReportProgress) -> list[Realization]:
    return sampler.draw_batch([generator_for(seed, index) for index in indices], progress)


def draw_on_threads(
    sampler: Sampler, seed: int, indices: Sequence[int], threads: int, progress: ReportProgress
) -> Generator[Realization]:
    batches = batches_of(sampler, indices, threads)
    with contextlib.closing(
        on_threads(partial(draw_batch, sampler, seed), batches.__getitem__, len(batches), threads, progress)
    ) as done:
        for batch in done:
            yield from batch


def on_threads(
    work: Callable[[Any, ReportProgress], Result],
    item: Callable[[int], Any],
    count: int,
    threads: int,
    progress: ReportProgress,
) -> Generator[Result]:
    """Yields the results for the items in order, and works only a few ahead so that memory stays flat."""
    stop, fractions, done = threading.Event(), np.zeros(count), 0.0

    def run(position: int, given: Any) -> Result:
        def advance(fraction: float) -> None:
            if stop.is_set():
                raise futures.CancelledError
            fractions[position] = fraction

        advance(0)
        result = work(given, advance)
        advance(1)
        return result

    pending: deque[futures.Future[Result]] = deque()
    with futures.ThreadPoolExecutor(threads) as pool:
        try:
            for position in range(count):
                while len(pending) <= 2 * threads and (later := position + len(pending)) < count:
                    pending.append(pool.submit(run, later, item(later)))
                while True:
                    for future in pending:
                        if future.done():
                            future.result()  # a failure ends the run at once
                    ready = pending[0].done()
                    # Rounding can make the sum fall by a hair, and progress must not.
                    done = max(done, float(position + fractions[position : position + len(pending)].sum()))
                    progress(done / count)
                    if ready:
                        break
                    futures.wait([pending[0]], timeout=0.1)
                yield pending.popleft().result()
        finally:
            stop.set()
