"""Make up a small site, simulate it with wells, and draw the result."""

import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

import mpscore


def mpscore_command(line: str, folder: Path) -> None:
    print("\nmpscore", line, flush=True)
    subprocess.run([sys.executable, "-m", "mpscore", *shlex.split(line)], cwd=folder, check=True)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "wells.gpkg").exists():
        mpscore_command("sample-data 2d -o .", folder)
    site = "--like site.tif --wells wells.gpkg"
    mpscore_command(
        f"simulate auto channels.tif {site} -n 50 --seed 1 -o ensemble.tif --summary probability.tif", folder
    )
    mpscore_command("compare channels.tif ensemble.tif --wells wells.gpkg -o report.html", folder)

    image = mpscore.read_raster(folder / "channels.tif")
    ensemble = mpscore.read_ensemble(folder / "ensemble.tif")
    wells = mpscore.read_wells(folder / "wells.gpkg")
    rows, cols = np.array(ensemble.grid.to_cells(wells.x, wells.y)) - 0.5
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
            axes.scatter(cols, rows, 16, wells.values, cmap=colours, edgecolors="black", linewidths=0.7)
    figure.colorbar(shown, shrink=0.8)
    figure.savefig(folder / "demo.png", dpi=90)
    print("picture:", folder / "demo.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
