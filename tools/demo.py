"""Make up a small site, simulate it with wells, and draw the result."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

import mpscore


def mpscore_command(line: str, folder: Path) -> None:
    print("\nmpscore", line, flush=True)
    subprocess.run([sys.executable, "-m", "mpscore", *shlex.split(line)], cwd=folder, check=True)


def make_site(folder: Path) -> tuple[Any, Any, Any]:
    """Writes a training image, a hidden truth and wells in it. Returns the wells' rows, columns and facies."""
    rivers = "objects channels --cell-size 10 --crs EPSG:25832 --width 70,100 --length 800,1400"
    mpscore_command(f"{rivers} --extent 560000,6220000,563000,6223000 --seed 1 -o channels.tif", folder)
    mpscore_command(f"{rivers} --extent 570000,6230000,572000,6232000 --seed 2 -o site.tif", folder)
    site = mpscore.read_raster(folder / "site.tif")
    rows, cols = np.random.default_rng(1).integers(0, 200, (2, 60))
    facies = site.values[0, rows, cols]
    wells = np.column_stack([*site.grid.to_map(rows + 0.5, cols + 0.5), facies])
    np.savetxt(folder / "wells.csv", wells, "%d", ",", header="x,y,facies", comments="")
    return rows, cols, facies


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rows, cols, facies = make_site(folder)
    site = "--like site.tif --wells wells.csv --value facies"
    mpscore_command(
        f"simulate auto channels.tif {site} -n 50 --seed 1 -o ensemble.tif --summary probability.tif", folder
    )
    mpscore_command("compare channels.tif ensemble.tif --wells wells.csv --value facies -o report.html", folder)

    image = mpscore.read_raster(folder / "channels.tif")
    ensemble = mpscore.read_ensemble(folder / "ensemble.tif")
    colours = ListedColormap([entry.colour for entry in image.legend.values()])
    figure = Figure(figsize=(13, 3.5), layout="constrained")
    panels = {
        "Training image": image.values[0],
        "Realization 1, with wells": ensemble[0][0],
        "Realization 2": ensemble[1][0],
        "Probability of a channel": ensemble.probabilities().values[1],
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
