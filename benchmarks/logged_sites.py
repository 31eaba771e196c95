"""Is the true volume between P10 and P90, from logs alone? python -m benchmarks.logged_sites [SITES [FLAG ...]]"""

import contextlib
import io
import logging
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mpscore
from mpscore.cli import commands
from mpscore.library.realizations import usable_cores
from tests import made_up
from tests.worlds import LOGGED_WORLDS


def model_site(name: str, site: int, flags: list[str]) -> list[float]:
    """The last facies' true proportion, its P10, P90, mean and variance, and two Brier scores: ours and the plain."""
    world, rng = LOGGED_WORLDS[name], np.random.default_rng([1, site])
    truth = world.draw(world.site, rng)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        logs, like, output = (os.path.join(folder, file) for file in ("logs.csv", "site.tif", "out.tif"))
        drilled = truth[..., : round(world.drilled * truth.shape[2])]
        made_up.save_rows(logs, "well,x,y,from,to,facies", made_up.log_rows(drilled, world.wells, rng))
        made_up.save(like, np.zeros(truth.shape))
        logging.disable(logging.WARNING)
        words = ["borehole-model", logs, "--like", like, "-o", output, "--seed", str(site), "--threads", "1", *flags]
        commands(words, standalone_mode=False)
        drawn, sand = mpscore.read_ensemble(output).values.filled() == truth.max(), truth == truth.max()
    proportions = drawn.mean(axis=(1, 2, 3))
    score = np.square(drawn.mean(axis=0) - sand).mean() - drawn.var(axis=0, ddof=1).mean() / len(drawn)
    return [
        sand.mean(),
        *np.quantile(proportions, (0.1, 0.9)),
        proportions.mean(),
        proportions.var(ddof=1),
        score,
        sand.var(),
    ]


def main(sites: int, flags: list[str]) -> None:
    print("| World | Skill | Volume's spread | Below P10 | Covered | Above P90 |\n|---|---|---|---|---|---|")
    with ProcessPoolExecutor(usable_cores()) as pool:
        for name in LOGGED_WORLDS:
            results = pool.map(model_site, [name] * sites, range(sites), [flags] * sites)
            true, low, high, mean, variance, score, plain = np.transpose(list(results))
            spread = np.sqrt(variance.mean() / np.square(mean - true).mean())
            proportions = " | ".join(
                f"{some.mean():.0%}" for some in (true < low, (low <= true) & (true <= high), true > high)
            )
            print(f"| {name} | {1 - score.sum() / plain.sum():.2f} | {spread:.2f} | {proportions} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 30, sys.argv[2:])
