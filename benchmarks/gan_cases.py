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
        {"network": "paper"},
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


def run_case(name: str, folder: Path, minutes: float) -> None:
    objects, network, count = CASES[name]
    library, model = folder / f"{name}.tif", folder / f"{name}.safetensors"
    if not model.exists():
        mpscore.run("objects", **objects, seed=1, output=library)
        print(
            name,
            mpscore.run(
                "train-gan", training_image=library, minutes=minutes, threads=1, seed=1, output=model, **network
            ),
        )
    mpscore.run("objects", **{**objects, "images": 9}, seed=2, output=folder / "truths.tif")
    read = mpscore.read_raster(folder / "truths.tif")
    truths = read.values.filled().reshape(-1, *read.grid.shape)
    _, rows, cols = made_up.scattered(truths.shape[2:], max(count, 1))
    # Realizations are held against the library, so the wells come from the truth in which they are most typical of it.
    logged = (truths[..., rows, cols] > 0).mean(axis=(1, 2))
    truth = truths[np.abs(logged - (truths > 0).mean()).argmin()]
    job: dict[str, Any] = {
        "training_image": model,
        "realizations": 24,
        "seed": 1,
        "threads": 1,
        "output": folder / f"{name}_out.tif",
    }
    if count:
        wells = made_up.wells_at(
            truth, (np.repeat(np.arange(len(truth)), count), np.tile(rows, len(truth)), np.tile(cols, len(truth)))
        )
        table = np.column_stack([wells.x, wells.y, wells.x * 0 if wells.z is None else wells.z, wells.values])
        np.savetxt(folder / "wells.csv", table, "%g", ",", header="x,y,z,facies", comments="")
        job |= {"wells": folder / "wells.csv", "value": "facies"}
    results = mpscore.run("gan", **job)
    ensemble, examples = (
        mpscore.read_ensemble(results["output"]),
        mpscore.read_raster(library).values.filled().reshape(-1, *truth.shape),
    )
    fields, facies = ensemble.values.filled(), len(ensemble.legend)
    pattern = np.mean(
        [
            jensen_shannon(
                *(
                    pattern_histogram(images, facies, box_for(truth.shape, facies), stride)
                    for images in (examples[:300], fields)
                )
            )
            for stride in (1, 2, 4)
        ]
    )
    print(f"{name}: pattern {pattern:.4f}, wells met before mending {results.get('wells_met', np.nan):.3f}")
    print("  proportions", *(np.round(np.bincount(images.ravel()) / images.size, 3) for images in (examples, fields)))
    if name == "delta":
        print(f"  apex in place in {fields[:, 0, 0, 28:36].any(axis=1).mean():.0%}")
    if name == "ramp":
        print(f"  seaward steps that keep the belts' order: {np.isin(np.diff(fields.astype(int)), (0, 1)).mean():.2%}")
    free = mpscore.simulate(mpscore.Gan(), model, grid=ensemble.grid, realizations=4, seed=2).values.filled()
    shown = {"Library": examples, "Without wells": free, **({"With wells": fields} if count else {})}
    rows_shown = [[(title, image) for image in images[:4]] for title, images in shown.items()]
    save(gallery(rows_shown, ensemble.legend), f"gan_{name}")


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    for case in sys.argv[3:] or CASES:
        run_case(case, Path(sys.argv[1]), float(sys.argv[2]))
