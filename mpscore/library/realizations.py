"""Drawing realizations side by side on threads."""

import logging
import os
import secrets
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent import futures

import numpy as np

from mpscore.model.problem import Realization, Sampler
from mpscore.model.progress import ReportProgress


def settle_seed(seed: int | None) -> int:
    seed = secrets.randbelow(2**31) if seed is None else seed
    logging.getLogger(__name__).info("Seed %d", seed)
    return seed


def generator_for(seed: int, index: int) -> np.random.Generator:
    """Realization `index` depends on these two numbers alone."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def batches_of(sampler: Sampler, indices: Sequence[int]) -> list[Sequence[int]]:
    return [indices[start : start + sampler.batch] for start in range(0, len(indices), sampler.batch)]


def draw_batch(sampler: Sampler, seed: int, indices: Sequence[int], progress: ReportProgress) -> list[Realization]:
    return sampler.draw_batch([generator_for(seed, index) for index in indices], progress)


def draw_on_threads(
    sampler: Sampler, seed: int, indices: Sequence[int], threads: int, progress: ReportProgress
) -> Generator[Realization]:
    """Yields realizations in order, and works only a few ahead so that memory stays flat."""
    stop = threading.Event()
    batches = batches_of(sampler, indices)
    fractions, done = np.zeros(len(batches)), 0.0

    def draw(position: int) -> list[Realization]:
        def advance(fraction: float) -> None:
            if stop.is_set():
                raise futures.CancelledError
            fractions[position] = fraction

        advance(0)
        fields = draw_batch(sampler, seed, batches[position], advance)
        advance(1)
        return fields

    pending: deque[futures.Future[list[Realization]]] = deque()
    with futures.ThreadPoolExecutor(threads) as pool:
        try:
            for position in range(len(batches)):
                while len(pending) <= 2 * threads and position + len(pending) < len(batches):
                    pending.append(pool.submit(draw, position + len(pending)))
                while True:
                    for future in pending:
                        if future.done():
                            future.result()  # a failure ends the run at once
                    ready = pending[0].done()
                    # Rounding can make the sum fall by a hair, and progress must not.
                    done = max(done, float(position + fractions[position : position + len(pending)].sum()))
                    progress(done / len(batches))
                    if ready:
                        break
                    futures.wait([pending[0]], timeout=0.1)
                yield from pending.popleft().result()
        finally:
            stop.set()
