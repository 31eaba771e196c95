"""Time and memory at full size: python -m benchmarks.scale [NAME ...]"""

import os
import sys
import timeit
from pathlib import Path
from typing import Any

import numpy as np

import mpscore
from benchmarks.figures import fan, rock_slice
from benchmarks.timing import mpscore_cost
from tests import made_up


def show(what: str, line: str) -> Any:
    cost = mpscore_cost(line)
    print(f"{what}: {cost.seconds:.2f} s, {cost.megabytes:.0f} MB", flush=True)
    return cost


def drawing_seconds(method: Any, side: int, count: int, threads: int = 1) -> float:
    """For each of `count` realizations, without learning: the gap between two runs, each the best of two."""

    def seconds(realizations: int) -> float:
        job: dict[str, Any] = {
            "grid": mpscore.Grid((side, side)),
            "realizations": realizations,
            "threads": threads,
            "seed": 1,
        }
        return min(timeit.repeat(lambda: mpscore.simulate(method, "flat.tif", **job), number=1, repeat=2))

    return (seconds(threads + count) - seconds(threads)) / count


def start_up() -> None:
    print(f"--help: {min(mpscore_cost('--help').seconds for _ in range(3)):.2f} s")
    show("15,000 images of 128x128", "objects channels --size 128x128 -n 15000 --seed 1 -o out.tif")


def growth() -> None:
    for method, count in ((mpscore.Vqmps(), 60), (mpscore.Rpafsim(), 60), (mpscore.Gosim(), 16)):
        small, large = drawing_seconds(method, 400, count), drawing_seconds(method, 1265, count // 15)
        single, paired = (drawing_seconds(method, 250, 200, threads) for threads in (1, 2))
        few, many = (mpscore_cost(f"simulate {method.id} flat.tif -n {n} -o out.tif").megabytes for n in (10, 100))
        print(
            f"{method.id}: ten times the cells {large / small:.1f}x; two threads {single / paired:.2f}x; "
            f"ten times the realizations {many / few:.2f}x memory"
        )


def largest() -> None:
    for method in ("vqmps", "rpafsim"):
        show(f"{method} 10,000x10,000", f"simulate {method} flat.tif --size 10000x10000 -n 1 -o out.tif")
        show(f"{method} 500x500x100", f"simulate {method} volume.tif --size 500x500x100 -n 1 -o out.tif")


def papers() -> None:
    truth = mpscore.read_raster("volume.tif").values[10:20, :130, :100]
    _, rows, cols = made_up.scattered((130, 100), 5)
    wells = made_up.wells_at(truth, (np.repeat(np.arange(10), 5), np.tile(rows, 10), np.tile(cols, 10)))
    np.savetxt(
        "wells.csv",
        np.column_stack([wells.x, wells.y, wells.z, wells.values]),
        "%g",
        ",",
        header="x,y,z,facies",
        comments="",
    )
    show("GOSIM 100x130x10", "simulate gosim volume.tif --size 100x130x10 --wells wells.csv -n 1 -o out.tif")
    made_up.save("trend.tif", made_up.smooth((15, 200, 150), (1, 4, 4)) + np.linspace(0, 3, 150, dtype=np.float32))
    show(
        "SSM 150x200x15", "simulate dispat trend.tif --location-weight 0.7 --template 21x21x3 --grids 3 -n 1 -o out.tif"
    )
    made_up.save("rock.tif", rock_slice())
    show("Rock 200x200x200", "simulate vqmps rock.tif --size 200x200x200 -n 1 -o out.tif")
    made_up.save("braids.tif", made_up.braids(256))
    for name, field in fan().items():
        mpscore.Raster.of(field.astype(np.float32)).write(f"{name}.tif")
    line = "simulate vqmps braids.tif --size 1024x1024 --threads 1 -o out.tif"
    for what, maps in (("stationary", ""), ("fan", "--rotation rotation.tif --affinity affinity.tif")):
        one, many = (mpscore_cost(f"{line} {maps} -n {count}").cpu_seconds for count in (1, 11))
        print(f"1024x1024 {what}: {one:.1f} s for the first, {(many - one) / 10:.2f} s for each further one")


if __name__ == "__main__":
    Path("build/scale").mkdir(parents=True, exist_ok=True)
    os.chdir("build/scale")
    mpscore.run("objects", kind="channels", seed=1, output="flat.tif")
    mpscore.run(
        "objects",
        kind="channels",
        size="150x195x30",
        proportions="channel=0.2,levee=0.05,splay=0.03",
        seed=1,
        output="volume.tif",
    )
    mpscore_cost("warm-up")
    for part in (start_up, growth, largest, papers):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
