"""Models with units: python -m benchmarks.units [speed | SITES]

`speed` times 8 surfaces from 1,000 and from 10,000 bores. SITES holds volumes and facies against made-up truths.
"""

import logging
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import mpscore
from benchmarks.timing import mpscore_cost
from mpscore.analysis import amounts
from mpscore.analysis.summary import is_one_of
from mpscore.analysis.units import resampled
from mpscore.library.realizations import usable_cores
from tests import basins, made_up

_BORES = 40


def speed() -> None:
    with tempfile.TemporaryDirectory() as folder:
        made_up.save(f"{folder}/site.tif", np.zeros((200, 200)))
        for bores in (1000, 10_000):
            rows = basins.layered_logs(np.random.default_rng(0), bores, units=9)
            made_up.save_rows(f"{folder}/logs.csv", "well,x,y,z,from,to,unit", rows)
            cost = mpscore_cost(
                f"surfaces {folder}/logs.csv --like {folder}/site.tif -n 50 --seed 1 -o {folder}/out.tif"
            )
            print(
                f"8 surfaces below the ground, {bores} bores: {cost.seconds:.0f} s, {cost.megabytes:.0f} MB", flush=True
            )


def try_site(site: int) -> list[float]:
    """The true volume; and with and without units its P10 and P90, and the Brier score. Last, the plain score."""
    logging.disable(logging.WARNING)
    rng = np.random.default_rng([2, site])
    basin = basins.Basin.draw(rng)
    with tempfile.TemporaryDirectory() as folder:
        basin.save(_BORES, rng, f"{folder}/")
        made_up.save(f"{folder}/base.tif", np.full(basin.tops.shape[1:], min(basin.tops.min(), 0) - 15, np.float32))
        ground, base = f"{folder}/ground.tif", f"{folder}/base.tif"
        job: dict[str, Any] = {
            "wells": f"{folder}/logs.csv",
            "like": ground,
            "terrain": ground,
            "base_surface": base,
            "threads": 1,
        }
        job |= {"seed": site, "setting": "sheets", "output": f"{folder}/out.tif"}
        # Both are judged where the logs are: down to 35 m.
        grid = mpscore.Grid((70, *basin.tops.shape[1:]), surfaces=basin.tops[0] - np.array([0, 35])[:, None, None])
        truth, found = basin.is_sand(grid.layer_middles), [basin.sand_volume]
        for units in ("unit", None):
            mpscore.run("borehole-model", units=units, **job)
            ensemble = mpscore.read_ensemble(f"{folder}/out.tif")
            is_sand = is_one_of([code for code, entry in ensemble.legend.items() if entry.name == "sand"])
            volumes = amounts.volumes(ensemble, is_sand, np.full(grid.shape[1:], 100.0))[:, 0]
            drawn = np.array([is_sand(resampled(field, own, grid)) for field, own in ensemble.with_grids()])
            score = np.square(drawn.mean(axis=0) - truth).mean() - drawn.var(axis=0, ddof=1).mean() / len(drawn)
            found += [*amounts.percentiles(volumes)[::2], score]
    return [*found, truth.var()]


def main(sites: int) -> None:
    with ProcessPoolExecutor(usable_cores()) as pool:
        true, *found, plain = np.transpose(list(pool.map(try_site, range(sites))))
    for name, (low, high, score) in (("With units", found[:3]), ("Without", found[3:])):
        below, above = np.mean(true < low), np.mean(true > high)
        skill = 1 - score.sum() / plain.sum()
        print(
            f"{name}: skill {skill:.2f}; below P10 {below:.0%}, covered {1 - below - above:.0%}, above P90 {above:.0%}"
        )


if __name__ == "__main__":
    speed() if sys.argv[1:] == ["speed"] else main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
