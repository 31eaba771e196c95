"""What checking the inputs adds to reading 400,000 intervals: python -m benchmarks.checks"""

import csv
import logging
import os
import tempfile
import time

import numpy as np

import mpscore
from mpscore.library.checks import Surfaces, check_wells

_BORES, _BEDS, _SIDE = 40_000, 10, 50_000


def main() -> None:
    logging.disable(logging.WARNING)
    x, y = np.random.default_rng(0).uniform(0, _SIDE, (2, _BORES)).round(1)
    grid = mpscore.Grid.from_extent((500_000, 6_200_000, 500_000 + _SIDE, 6_200_000 + _SIDE), 50, crs="EPSG:25832")
    with tempfile.TemporaryDirectory() as folder:
        logs, terrain = os.path.join(folder, "logs.csv"), os.path.join(folder, "terrain.tif")
        mpscore.Raster.of(np.tile(20 + np.arange(1000, dtype=np.float32) / 20, (1000, 1)), grid).write(terrain)
        with open(logs, "w", newline="") as file:
            rows = (
                [f"B{bore}", 500_000 + x[bore], 6_200_000 + y[bore], 20 + x[bore] / 1000, 3 * bed, 3 * bed + 3, bed % 2]
                for bore, bed in np.ndindex(_BORES, _BEDS)
            )
            csv.writer(file).writerows([["well", "x", "y", "z", "from", "to", "facies"], *rows])
        start = time.perf_counter()
        wells = mpscore.read_wells(logs)
        reading = time.perf_counter() - start
        for given in (Surfaces(), Surfaces(terrain)):
            start = time.perf_counter()
            check_wells(wells, grid.crs, given).settle(wells, as_given=False)
            took = time.perf_counter() - start
            print(f"Terrain {bool(given.terrain)}: {took:.2f} s, {took / reading:.1%} of {reading:.1f} s")


if __name__ == "__main__":
    main()
