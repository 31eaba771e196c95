"""The whole Lower Burdekin Delta, its cost and the manual's pictures: python -m benchmarks.burdekin FOLDER

The folder holds the files that help/burdekin.md names.
"""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import shapely
from matplotlib.figure import Figure

import mpscore
from benchmarks.figures import IMAGES, save
from benchmarks.timing import mpscore_cost
from tests import made_up

_LINE = shapely.LineString([(524_000, 7_833_000), (546_000, 7_833_000)])


def draw_map(logs: Path) -> None:
    probability, wells = mpscore.read_raster("probability.tif"), mpscore.read_wells(logs, value="DESCR")
    (cell, _, west, _, _, north), (_, rows, cols) = probability.grid.affine, probability.grid.shape
    extent = (west / 1e3, (west + cols * cell) / 1e3, (north - rows * cell) / 1e3, north / 1e3)
    figure = Figure(figsize=(10, 6.4), layout="constrained")
    axes = figure.subplots()
    figure.colorbar(axes.imshow(probability.values[0], cmap="YlOrBr", extent=extent), shrink=0.7)
    axes.scatter(wells.x / 1e3, wells.y / 1e3, 0.6, "black", linewidths=0)
    axes.plot(*(shapely.get_coordinates(_LINE).T / 1e3), color="#1f6fd0", linewidth=2)
    axes.set(title="Probability of more than 10 m of sand, with the bores and the section", xlabel="km, MGA zone 55")
    save(figure, "burdekin_map")


def main(data: Path) -> None:
    logs = data / "LBW_extended_STRATA_LOG_corrected.csv"
    surfaces = ("--top-surface", data / "terrain.tif", "--base-surface", data / "bedrock.tif")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        job = "borehole-model --cell-size 200 --layers 24 -n 20 --seed 1 -o delta.tif --report report.html"
        cost = mpscore_cost(job, logs, *surfaces)
        print(f"{cost.seconds:.0f} s, {cost.megabytes:.0f} MB")
        answers: dict[str, Any] = {
            "volumes": "volumes.csv",
            "min_thickness": 10,
            "thickness_exceedance": "probability.tif",
        }
        print(mpscore.run("summarize", ensemble="delta.tif", facies="sand", **answers))
        draw_map(logs)
        made_up.save_shapes("line.gpkg", [_LINE], "EPSG:28355", name=["West to east"])
        mpscore.run(
            "section", model="delta.tif", line="line.gpkg", facies="sand", output=IMAGES / "burdekin_section.png"
        )
        os.chdir(data)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
