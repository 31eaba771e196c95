"""Capture zones in 100x100x20 cells, for 10 and for 50 realizations: python -m benchmarks.flow"""

import tempfile

import numpy as np

from benchmarks.timing import mpscore_cost
from mpscore.io.geotiff import write_ensemble
from tests import made_up


def main() -> None:
    grid = made_up.site(100, 100, 20)
    with tempfile.TemporaryDirectory() as folder:
        made_up.save_rows(f"{folder}/pumping.csv", "x,y,rate", [[made_up.WEST + 705, made_up.SOUTH + 505, 100]])
        for count in (10, 50):
            fields = (made_up.smooth(grid.shape, (1, 4, 8), seed) > 0.25 for seed in range(count))
            sand = (np.ma.asarray(field, np.uint8) for field in fields)
            write_ensemble(sand, count, grid, made_up.LEGEND, {}, f"{folder}/model.tif")
            cost = mpscore_cost(
                f"flow {folder}/model.tif --thickness 1 --pumping {folder}/pumping.csv --porosity 0.25 "
                f"--conductivity sand=20,clay=0.02 --gradient 0.002 --towards 90 "
                f"-o {folder}/map.tif --drawdown {folder}/drawdown.tif"
            )
            print(
                f"{count} realizations: {cost.seconds:.0f} s, {cost.megabytes:.0f} MB in the largest process",
                flush=True,
            )


if __name__ == "__main__":
    main()
