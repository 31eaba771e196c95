"""Preparing many logs: python -m benchmarks.boreholes LOGS.csv FACIES_TABLE.csv

The first column must name the well. The table is prepared as it is, and again with ten copies of each well.
"""

import csv
import os
import shutil
import sys
import tempfile

from benchmarks.timing import mpscore_cost


def main(logs: str, facies_table: str) -> None:
    with open(logs, encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(facies_table, os.path.join(folder, "key.csv"))
        os.chdir(folder)
        for copies in (1, 10):
            with open("logs.csv", "w", encoding="utf-8", newline="") as file:
                copied = ([f"{row[0]}-{copy}", *row[1:]] for copy in range(copies) for row in rows)
                csv.writer(file).writerows([header, *copied])
            cost = mpscore_cost("boreholes logs.csv --facies-table key.csv -o out.gpkg")
            print(f"{copies * len(rows):,} intervals: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB", flush=True)
        os.chdir(os.pardir)


if __name__ == "__main__":
    main(*sys.argv[1:])
