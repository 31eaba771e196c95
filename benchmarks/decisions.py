"""Advice on drilling, against made-up truths: python -m benchmarks.decisions speed | sites | bores | update [SITES]"""

import logging
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any

import numpy as np

import mpscore
from benchmarks.timing import mpscore_cost
from mpscore.io.geotiff import write_ensemble
from mpscore.library.realizations import usable_cores
from mpscore.model.problem import Array
from tests import basins, made_up, worlds

_SIDE = 60


def speed() -> None:
    grid, rng = made_up.site(150, 150, 50), np.random.default_rng(0)
    sand = np.ma.asarray(made_up.smooth((250, 150, 150), (1, 4, 4)) > 0.3, np.uint8)
    with tempfile.TemporaryDirectory() as folder:
        write_ensemble(
            (sand[start : start + 50] for start in range(200)), 200, grid, made_up.LEGEND, {}, f"{folder}/e.tif"
        )
        made_up.save_rows(f"{folder}/p.csv", "x,y", np.column_stack(grid.to_map(*rng.uniform(0, 150, (2, 1000)))))
        cost = mpscore_cost(f"sites {folder}/e.tif --points {folder}/p.csv --min-thickness 5 -o {folder}/out.csv")
    print(f"1,000 points on 10,000 bands: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB")


def candidates(site: int) -> Array:
    """The probabilities of 6 m of sand at every column of a basin with 40 bores, and whether they came true."""
    rng = np.random.default_rng([3, site])
    basin = basins.Basin.draw(rng)
    with tempfile.TemporaryDirectory() as folder:
        basin.save(40, rng, f"{folder}/")
        surfaces = mpscore.fit_surfaces(
            f"{folder}/logs.csv", grid=f"{folder}/ground.tif", terrain=f"{folder}/ground.tif"
        )
        fill = dict.fromkeys(basins.UNITS[:2], "sheets")
        drawn = surfaces.simulate_facies(f"{folder}/logs.csv", fill=fill, realizations=30, seed=site, threads=1)
    run, longest = np.zeros((2, *basin.tops.shape[1:]))
    for is_sand in basin.is_sand(basin.tops[0] - np.arange(0.05, 80, 0.1)[:, None, None]):
        run = (run + 0.1) * is_sand
        longest = np.maximum(longest, run)
    return np.array(
        [mpscore.forecast_sites(drawn, min_thickness=6).maps().values[0].filled().ravel(), longest.ravel() >= 6]
    )


def sites(results: list[Array]) -> None:
    said, came = np.hstack(results)
    for low, high in ((0, 0.1), (0.1, 0.3), (0.3, 0.7), (0.7, 0.9), (0.9, 1.01)):
        which = (low <= said) & (said < high + 1e-6 * (high == 0.9))
        print(
            f"Given {low:.0%} to {min(high, 1):.0%} ({said[which].mean():.0%}): "
            f"{came[which].mean():.0%} of {which.sum()} succeed"
        )


@cache
def _model(world: str) -> mpscore.Model:
    return mpscore.learn(
        mpscore.Auto(),
        getattr(worlds, world)((1, 400, 400), np.random.default_rng(0)),
        grid=mpscore.Grid((_SIDE, _SIDE)),
    )


def _wells(truth: Array, cells: Array) -> mpscore.Wells:
    rows, cols = np.unique(cells, axis=0).T
    return made_up.wells_at(truth, (rows * 0, rows, cols))


def further_bores(site: int) -> Array:
    """The volume's squared error and promised variance: before, and after five bores by the map, at random, on a grid.

    At odd sites the 20 earlier bores stand in the western half.
    """
    rng, model = np.random.default_rng([4, site]), _model("bars")
    truth = worlds.bars((1, _SIDE, _SIDE), rng)
    earlier = rng.integers((_SIDE, _SIDE // (1 + site % 2)), size=(20, 2))
    before = model.simulate(wells=_wells(truth, earlier), realizations=50, seed=site, threads=1)
    proposal = mpscore.propose_bores(before)
    designs = (
        before.grid.locate(proposal.x, proposal.y)[0][:, 1:],
        rng.integers(_SIDE, size=(5, 2)),
        np.array([(1, 1), (1, 3), (2, 2), (3, 1), (3, 3)]) * _SIDE // 4,
    )
    after = (
        model.simulate(wells=_wells(truth, np.vstack([earlier, one])), realizations=30, seed=site, threads=1)
        for one in designs
    )
    volumes = [one.values.filled().mean(axis=(1, 2, 3)) for one in (before, *after)]
    return np.array(
        [[(one.mean() - truth.mean()) ** 2 - one.var(ddof=1) / len(one), one.var(ddof=1)] for one in volumes]
    )


def bores(results: list[Array]) -> None:
    for title, some in (("scattered", results[::2]), ("in one half", results[1::2]), ("both", results)):
        found = np.array(some)
        print(f"Earlier bores {title}:")
        for index, name in enumerate(("before", "by the map", "at random", "on a grid")):
            error, promised = 100 * np.sqrt(found[:, index].mean(axis=0))
            chance = 1e4 * (found[:, index, 0] - found[:, 1, 0]).std() / np.sqrt(len(found)) / (2 * error)
            print(f"  {name}: error {error:.2f} points (against the map's, +-{chance:.2f}), promised {promised:.2f}")


def updating(site: int) -> Array:
    """For the old, the updated and a fresh ensemble: the Brier score and the promised one. Then the plain score."""
    rng, world = np.random.default_rng([5, site]), ("rivers", "bars")[site % 2]
    model, truth, cells = (
        _model(world),
        getattr(worlds, world)((1, _SIDE, _SIDE), rng),
        np.column_stack(made_up.scattered((_SIDE, _SIDE), 20, rng)[1:]),
    )
    job: dict[str, Any] = {"seed": site, "threads": 1}
    old = model.simulate(wells=_wells(truth, cells[:14]), realizations=12, **job)
    new = model.update(old, _wells(truth, cells[14:]), wells=_wells(truth, cells[:14]), **job)
    found = []
    for one in (old, new, model.simulate(wells=_wells(truth, cells), realizations=12, **job)):
        values = one.values.filled()
        promised = values.var(axis=0, ddof=1).mean()
        found.append([np.square(values.mean(axis=0) - truth).mean() - promised / len(one), promised])
    return np.array(
        [*found, [np.square(model.training_image.values.mean() - truth).mean(), (old.values != new.values).mean()]]
    )


def update(results: list[Array]) -> None:
    for world, some in (("rivers", results[::2]), ("bars", results[1::2])):
        *found, (plain, changed) = np.mean(some, axis=0)
        scores = zip(("old", "updated", "fresh"), found, strict=True)
        print(
            world,
            *(
                f"{name}: skill {1 - score / plain:.3f}, spread {promised / score:.2f};"
                for name, (score, promised) in scores
            ),
            f"changed {changed:.0%}",
        )


_TRIALS: dict[str, tuple[Callable[[int], Array], Callable[[list[Array]], None], int]] = {
    "sites": (candidates, sites, 16),
    "bores": (further_bores, bores, 200),
    "update": (updating, update, 40),
}

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    if sys.argv[1] == "speed":
        speed()
    else:
        trial, tell, count = _TRIALS[sys.argv[1]]
        with ProcessPoolExecutor(usable_cores()) as pool:
            tell(list(pool.map(trial, range(int(sys.argv[2]) if len(sys.argv) > 2 else count))))
