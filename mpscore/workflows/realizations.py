"""Drawing realizations side by side on threads."""

import os
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent import futures

import numpy as np

from mpscore.model.problem import Array, Sampler
from mpscore.model.progress import Tick


def generator_for(seed: int, index: int) -> np.random.Generator:
    """Realization `index` depends on these two numbers alone."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def draw_on_threads(sampler: Sampler, seed: int, indices: Sequence[int], threads: int, tick: Tick) -> Generator[Array]:
    """Yields realizations in order, and works only a few ahead so that memory stays flat."""
    stop = threading.Event()
    shares = np.zeros(len(indices))

    def draw(position: int) -> Array:
        def advance(share: float) -> None:
            if stop.is_set():
                raise futures.CancelledError
            shares[position] = share

        advance(0)
        field = sampler.draw(generator_for(seed, indices[position]), advance)
        advance(1)
        return field

    pending: deque[futures.Future[Array]] = deque()
    with futures.ThreadPoolExecutor(threads) as pool:
        try:
            for position in range(len(indices)):
                while len(pending) <= threads and position + len(pending) < len(indices):
                    pending.append(pool.submit(draw, position + len(pending)))
                while not pending[0].done():
                    running = [future for future in pending if not future.done()]
                    futures.wait(running, timeout=0.1, return_when=futures.FIRST_COMPLETED)
                    for future in pending:
                        if future.done():
                            future.result()  # a failure ends the run at once
                    tick(float(shares.mean()))
                tick(float(shares.mean()))
                yield pending.popleft().result()
        finally:
            stop.set()
