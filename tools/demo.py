"""Make up a small site, simulate it with wells, and draw the result."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

import mpscore
from mpscore.model.legend import Facies

LEGEND = {0: Facies("clay", "#d9d5c9"), 1: Facies("sand", "#e6a117")}


def channels(grid: mpscore.Grid, rng: np.random.Generator) -> mpscore.Raster:
    rows, cols = np.indices(grid.shape[1:])
    sand = np.zeros(rows.shape, bool)
    for start in np.arange(0, len(rows), 24):
        waves = [size * np.sin(cols / rng.uniform(1.3, 2.2) / size + rng.uniform(0, 7)) for size in (14, 7)]
        sand |= abs(rows - start - sum(waves)) < 3.5
    return mpscore.Raster(np.ma.asarray(sand[None].astype(np.uint8)), grid, LEGEND)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(1)
    image = channels(mpscore.Grid.from_extent((560_000, 6_220_000, 563_000, 6_223_000), 10, crs="EPSG:25832"), rng)
    site = channels(mpscore.Grid.from_extent((570_000, 6_230_000, 572_000, 6_232_000), 10, crs="EPSG:25832"), rng)
    rows, cols = rng.integers(0, 200, (2, 60))
    facies = site.values[0, rows, cols]
    wells = np.column_stack([*site.grid.to_map(rows + 0.5, cols + 0.5), facies])
    image.write(folder / "channels.tif")
    site.write(folder / "site.tif")
    np.savetxt(folder / "wells.csv", wells, "%d", ",", header="x,y,facies", comments="")

    job = "simulate vqmps channels.tif --like site.tif --wells wells.csv --value facies -n 50 --seed 1 -o ensemble.tif"
    print("mpscore", job, flush=True)
    subprocess.run([sys.executable, "-m", "mpscore", *shlex.split(job)], cwd=folder, check=True)

    ensemble = mpscore.read_ensemble(folder / "ensemble.tif")
    colours = ListedColormap([entry.colour for entry in LEGEND.values()])
    figure = Figure(figsize=(13, 3.5), layout="constrained")
    panels = {
        "Training image": image.values[0],
        "Realization 1, with wells": ensemble[0][0],
        "Realization 2": ensemble[1][0],
        "Probability of sand": ensemble.probabilities().values[1],
    }
    for axes, (title, values) in zip(figure.subplots(1, 4), panels.items(), strict=True):
        shown = axes.imshow(values, cmap="YlOrBr" if "Probability" in title else colours, interpolation="none")
        axes.set(title=title, xticks=[], yticks=[])
        if title != "Training image":
            axes.scatter(cols, rows, 16, facies, cmap=colours, edgecolors="black", linewidths=0.7)
    figure.colorbar(shown, shrink=0.8)
    figure.savefig(folder / "demo.png", dpi=90)
    print("picture:", folder / "demo.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
