"""The wait for the first realization, cold and with what was learnt kept: python -m benchmarks.first_realization"""

import os
import tempfile
import time

import numpy as np

import mpscore
from benchmarks.timing import mpscore_cost
from mpscore.catalog.methods import METHODS_BY_ID
from mpscore.conditioning import condition
from mpscore.library.memory import Memory
from mpscore.library.simulation import Setup
from tests import made_up, worlds

_RUNS = 5  # a few milliseconds are lost in the noise of one


def learning_seconds(method: str, path: str) -> float:
    """With what a method works out when a site first needs it."""
    image = mpscore.read_raster(path)
    simulation = Setup(METHODS_BY_ID[method](), image, image.grid, memory=Memory(on_disk=True)).prepare()
    started = time.perf_counter()
    learned = simulation.learned()
    seconds = time.perf_counter() - started
    started = time.perf_counter()
    condition(learned, simulation.problem)
    first = time.perf_counter()
    condition(learned, simulation.problem)
    seconds += max(2 * first - started - time.perf_counter(), 0)
    simulation.memory.store(learned)
    return seconds


def cold_and_kept(method: str, path: str, stem: str) -> list[float]:
    """Seconds of the whole command, and then of learning alone."""
    os.environ["MPSCORE_LEARNED"] = f"{stem}-whole"
    whole = [mpscore_cost(f"simulate {method} {path} -n 1 -o {stem}.tif").seconds for _ in range(2)]
    os.environ["MPSCORE_LEARNED"] = f"{stem}-alone"
    return whole + [learning_seconds(method, path) for _ in range(2)]


def main() -> None:
    print("| Image | Method | Cold, s | Kept, s | Learning, cold | Kept |\n|---|---|---|---|---|---|")
    for name, values in (
        ("250x250", worlds.rivers((1, 250, 250), np.random.default_rng(0))),
        ("100x100x30", made_up.blobs((30, 100, 100), (1, 4, 4))),
    ):
        for method in ("vqmps", "gosim", "rpafsim", "dispat"):
            with tempfile.TemporaryDirectory() as folder:
                path = made_up.save(f"{folder}/image.tif", values.astype(np.uint8))
                os.environ["MPSCORE_LEARNED"] = f"{folder}/warming"
                learning_seconds(method, path)  # loads the kernels
                runs = [cold_and_kept(method, path, f"{folder}/{run}") for run in range(_RUNS)]
            print("| {} | {} | {:.1f} | {:.1f} | {:.2f} | {:.3f} |".format(name, method, *np.median(runs, axis=0)))


if __name__ == "__main__":
    main()
