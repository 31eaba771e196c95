import threading

import numpy as np
import pytest

from mpscore.library.realizations import batches_of, draw_on_threads, generator_for
from mpscore.model.problem import Sampler


class Breaking(Sampler):
    """Realization 1 fails, while the others go on until they are told to stop."""

    def __init__(self):
        self.started = 0

    def draw(self, rng, tick):
        self.started += 1
        if rng.random() == generator_for(7, 1).random():
            raise RuntimeError("broken")
        for _ in range(3000):
            threading.Event().wait(0.01)
            tick(0.5)
        return np.zeros(1)


def test_a_failing_worker_ends_the_run_at_once():
    sampler = Breaking()
    with pytest.raises(RuntimeError, match="broken"):
        next(draw_on_threads(sampler, 7, range(100), 2, lambda fraction: None))
    assert sampler.started <= 5


@pytest.mark.parametrize(
    ("count", "workers", "sizes"),
    [(0, 2, []), (1, 2, [1]), (8, 2, [4, 4]), (10, 1, [10]), (21, 2, [5, 5, 5, 6]), (3, 8, [1, 1, 1])],
)
def test_batches_keep_every_worker_busy(count, workers, sizes):
    sampler = Breaking()
    sampler.batch = 10
    batches = batches_of(sampler, range(count), workers)
    assert [len(batch) for batch in batches] == sizes
    assert [index for batch in batches for index in batch] == list(range(count))
