import threading

import numpy as np
import pytest

from mpscore.library.realizations import draw_on_threads, generator_for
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
