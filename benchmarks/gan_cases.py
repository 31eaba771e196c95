"""The GAN paper's four cases at a reduced size: python -m benchmarks.gan_cases FOLDER MINUTES [CASE ...]

A model that is already in the folder is not trained again.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import mpscore
from benchmarks.figures import save
from mpscore.analysis.pictures import gallery
from mpscore.images.histograms import box_for, jensen_shannon, pattern_histogram
from mpscore.model.problem import Array
from tests import made_up

# The objects, the network, and the number of wells.
CASES: dict[str, tuple[dict[str, Any], dict[str, Any], int]] = {
    "fluvial": ({"kind": "channels", "size": "128x128", "scatter": 30, "images": 2000}, {}, 20),
    "delta": (
        {
            "kind": "delta",
            "size": "64x64",
            "width": "2,5",
            "length": "25,45",
            "proportions": "channel=0.22",
            "images": 4000,
        },
        {"network": "positional"},
        35,
    ),
    "fluvial_3d": (
        {
            "kind": "channels",
            "size": "32x32x16",
            "proportions": "channel=0.2,levee=0.08",
            "width": "5,7",
            "length": "40,70",
            "images": 600,
        },
        {"channels": 12, "batch": 4},
        10,
    ),
    "ramp": (
        {"kind": "ramp", "size": "32x32x16", "width": "1,2", "length": "25,60", "images": 2000},
        {"network": "paper", "channels": 8, "batch": 8},
        0,
    ),
}
REALIZATIONS = 96  # a few dozen of the library's own images diverge from it by as much as the generator's do
SITES, REALIZATIONS_PER_SITE, NUGGET = 12, 8, 0.02


def images_of(path: Path) -> Array:
    read = mpscore.read_raster(path)
    return np.asarray(read.values.filled().reshape(-1, *read.grid.shape))


def bore_cells(shape: tuple[int, ...], count: int) -> tuple[Array, ...]:
    _, rows, cols = made_up.scattered(shape[1:], count)
    return np.repeat(np.arange(shape[0]), count), np.tile(rows, shape[0]), np.tile(cols, shape[0])


def conditioned(model: Path, truth: Array, count: int, realizations: int, seed: int) -> tuple[Array, float]:
    """The realizations, and the fraction of the wells that they met before mending."""
    wells, folder = made_up.wells_at(truth, bore_cells(truth.shape, count)), model.parent
    table = np.column_stack([wells.x, wells.y, wells.x * 0 if wells.z is None else wells.z, wells.values])
    np.savetxt(folder / "wells.csv", table, "%g", ",", header="x,y,z,facies", comments="")
    job: dict[str, Any] = {"wells": folder / "wells.csv", "value": "facies", "output": folder / "out.tif"}
    results = mpscore.run("gan", training_image=model, realizations=realizations, seed=seed, threads=1, **job)
    return mpscore.read_ensemble(results["output"]).values.filled(), results["wells_met"]


def divergence(library: Array, fields: Array) -> float:
    facies = int(library.max()) + 1
    box = box_for(library.shape[1:], facies)
    pairs = ([pattern_histogram(one, facies, box, stride) for one in (library[:300], fields)] for stride in (1, 2, 4))
    return float(np.mean([jensen_shannon(*pair) for pair in pairs]))


def try_probabilities(model: Path, library: Array, truths: Array, count: int) -> None:
    """Of the channels, beside simple kriging with the library's own mean and covariance in every cell."""
    wells = np.ravel_multi_index(bore_cells(library.shape[1:], count), library.shape[1:])
    sand = (library == 1).reshape(len(library), -1).astype(np.float32)
    mean, sums = sand.mean(axis=0), np.zeros(6)
    covariances = (sand - mean)[:, wells].T @ (sand - mean) / len(sand)
    weights = np.linalg.solve(covariances[:, wells] + NUGGET * np.eye(len(wells)), covariances)
    for site, truth in enumerate(truths):
        drawn = (conditioned(model, truth, count, REALIZATIONS_PER_SITE, site)[0] == 1).reshape(-1, len(mean))
        true, variance = truth.ravel() == 1, drawn.var(axis=0, ddof=1).mean()
        kriged = (mean + (true - mean)[wells] @ weights).clip(0, 1)
        ours, kriging, plain = (np.square(one - true).mean() for one in (drawn.mean(axis=0), kriged, mean))
        sums += [ours - variance / len(drawn), kriging, plain, variance, drawn.mean(), true.mean()]
    ours, kriging, plain, promised, proportion, true_proportion = sums / len(truths)
    print(
        f"  on {len(truths)} sites: skill {1 - ours / plain:.3f}, kriging {1 - kriging / plain:.3f}, "
        f"spread {promised / ours:.2f}, channels {proportion:.3f} against {true_proportion:.3f}"
    )


def run_case(name: str, folder: Path, minutes: float) -> None:
    objects, network, count = CASES[name]
    path, model = folder / f"{name}.tif", folder / f"{name}.safetensors"
    if not model.exists():
        mpscore.run("objects", **objects, seed=1, output=path)
        print(
            mpscore.run("train-gan", training_image=path, minutes=minutes, threads=1, seed=1, output=model, **network)
        )
    mpscore.run("objects", **{**objects, "images": SITES}, seed=2, output=folder / "truths.tif")
    library, truths = images_of(path), images_of(folder / "truths.tif")
    grid = mpscore.Grid(library.shape[1:])
    free = mpscore.simulate(mpscore.Gan(), model, grid=grid, realizations=REALIZATIONS, seed=2, threads=1)
    shown = {"Library": library[-REALIZATIONS:], "Without wells": free.values.filled()}
    print(name)
    if count:
        # Realizations are held against the library, so the wells come from the truth that they show as most typical.
        logged = np.array([(one[bore_cells(grid.shape, count)] > 0).mean() for one in truths])
        truth = truths[np.abs(logged - (library > 0).mean()).argmin()]
        shown["With wells"], met = conditioned(model, truth, count, REALIZATIONS, 1)
        print(f"  wells met before mending {met:.3f}")
    for title, fields in shown.items():
        proportions = np.round(np.bincount(fields.ravel()) / fields.size, 3)
        print(f"  {title}: pattern {divergence(library, fields):.4f}, proportions {proportions}")
    if name == "delta":
        print(f"  apex in place in {fields[:, 0, 0, 28:36].any(axis=1).mean():.0%}")
    if name == "ramp":
        print(f"  seaward steps that keep the belts' order: {np.isin(np.diff(fields.astype(int)), (0, 1)).mean():.2%}")
    rows = [[(title, image) for image in images[:4]] for title, images in shown.items()]
    save(gallery(rows, free.legend), f"gan_{name}")
    if count:
        try_probabilities(model, library, truths, count)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    for case in sys.argv[3:] or CASES:
        run_case(case, Path(sys.argv[1]), float(sys.argv[2]))
