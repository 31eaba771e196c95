"""Run the tutorial's study on its made-up site, and draw the result."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread

import mpscore
from mpscore.io.vector_maps.features import POINTS, Features

TUTORIAL = Path(__file__).parents[1] / "help" / "tutorial-study.md"


def mpscore_command(line: str, folder: Path) -> None:
    print("\nmpscore", line, flush=True)
    subprocess.run([sys.executable, "-m", "mpscore", *shlex.split(line)], cwd=folder, check=True)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "strata.gpkg").exists():
        mpscore_command("sample-data study -o .", folder)
    for line in re.findall(r"^mpscore (.*)", TUTORIAL.read_text("utf-8"), re.MULTILINE):
        mpscore_command(line, folder)

    figure = Figure(figsize=(13, 4), layout="constrained")
    fence, *maps = figure.subplots(1, 3, width_ratios=(1.4, 1, 1))
    fence.imshow(imread(folder / "fence.png"))
    fence.set_axis_off()
    panels = (
        ("Probability of a bed of 8 m, and the sites' ranks", "maps.tif", "YlOrBr", "ranked.gpkg", "rank"),
        ("Fraction of the cells that two new bores changed", "changes.tif", "Blues", "drilled.gpkg", "well"),
    )
    for axes, (title, name, colours, points, field) in zip(maps, panels, strict=True):
        raster = mpscore.read_raster(folder / name)
        figure.colorbar(axes.imshow(raster.values[0], cmap=colours, interpolation="none"), shrink=0.7)
        features = Features.read(str(folder / points), raster.grid.crs, [POINTS])
        for label, point in dict(zip(features.table.texts(field)[features.rows], features.shapes, strict=True)).items():
            row, col = np.array(raster.grid.to_cells(point.x, point.y)) - 0.5
            axes.text(col, row, label, ha="center", va="center", fontsize=8, bbox={"boxstyle": "circle", "fc": "white"})
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, fontsize=10)
    figure.savefig(folder / "demo.png", dpi=100)
    print("picture:", folder / "demo.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
