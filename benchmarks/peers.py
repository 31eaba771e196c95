"""Every method beside boitata's SNESIM and image quilting: python -m benchmarks.peers [FOLDER OF IMAGES]"""

import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import mpscore
from benchmarks.timing import Cost, measure, mpscore_cost
from mpscore.catalog.methods import METHODS
from mpscore.io.delimited import write_table
from mpscore.model.variable import Variable
from tests import made_up

FOLDER = Path("build/bench")
COUNT = 12


def images(given: list[str]) -> Iterator[Path]:
    if given:
        yield from sorted(Path(given[0]).glob("*.tif"))
        return
    jobs: dict[str, dict[str, Any]] = {"channels": {}, "lobes": {}}
    for kind, job in jobs.items():
        yield Path(mpscore.run("objects", kind=kind, **job, seed=1, output=FOLDER / f"{kind}.tif")["output"])
    yield made_up.save(
        FOLDER / "porosity.tif", np.exp(made_up.smooth((250, 250), (2, 6)) / 2) + made_up.braids(250).astype(np.float32)
    )


def costs(image: Path) -> Iterator[tuple[str, Cost, Path]]:
    """Each contender's whole command, on one thread, and its ensemble."""
    raster = mpscore.read_raster(image)
    variable, size = Variable.detect(raster), "200x200x1" if len(raster.values) == 1 else "60x60x16"
    for method in METHODS:
        if method.module and variable.kind in method.takes:
            line = f"simulate {method.id} --size {size} -n {COUNT} --seed 1 --threads 1 -o {FOLDER}/out.tif"
            yield method.title, mpscore_cost(line, image), FOLDER / "out.tif"
    if importlib.util.find_spec("boitata") and not np.ma.is_masked(raster.values):
        np.save(FOLDER / "image.npy", variable.decode(variable.image(raster).values))
        # Its SNESIM takes minutes for each realization of a volume or of continuous values.
        for kind in ("ImageQuilting", "SNESIM")[: 2 if variable.legend and len(raster.values) == 1 else 1]:
            yield (
                f"boitata {kind}",
                measure("-m", "benchmarks.peer", kind, FOLDER / "image.npy", size, COUNT, FOLDER / "out.npy"),
                FOLDER / "out.npy",
            )


def plot(rows: list[dict[str, Any]]) -> Figure:
    names = list(dict.fromkeys(row["image"] for row in rows))
    methods = list(dict.fromkeys(row["method"] for row in rows))
    figure = Figure(figsize=(3.4 * min(len(names), 3) + 2, 3.4 * -(-len(names) // 3)), layout="constrained")
    marks = {}
    for rank, name in enumerate(names, 1):
        axes = figure.add_subplot(-(-len(names) // 3), min(len(names), 3), rank)
        for row in rows:
            if row["image"] == name:
                method = row["method"]
                style: dict[str, Any] = {
                    "color": f"C{methods.index(method)}",
                    "marker": "x" if "boitata" in method else "o",
                }
                marks[method] = axes.scatter(row["cpu_seconds"], row["pattern"], **style)
        axes.set(title=name, xlabel=f"CPU seconds for {COUNT}", ylabel="pattern divergence", xlim=0, ylim=0)
    figure.legend(list(marks.values()), list(marks), loc="outside right center")
    return figure


def main(given: list[str]) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    mpscore_cost("warm-up")
    rows = []
    print("| Image | Method | CPU seconds | Peak MB | Pattern | Proportion error | Copied |")
    print("|---|---|---|---|---|---|---|")
    for image in images(given):
        for method, cost, ensemble in costs(image):
            numbers = mpscore.run("compare", training_image=image, ensembles=[ensemble])
            quality = {key: numbers[key] for key in ("pattern", "proportion_error", "copy")}
            rows.append(
                {
                    "image": image.stem,
                    "method": method,
                    "cpu_seconds": cost.cpu_seconds,
                    "megabytes": cost.megabytes,
                    **quality,
                }
            )
            print("| {} | {} | {:.1f} | {:.0f} | {:.3f} | {:.3f} | {:.2f} |".format(*rows[-1].values()), flush=True)
    write_table(rows, str(FOLDER / "results.csv"))
    plot(rows).savefig(FOLDER / "results.png", dpi=90)


if __name__ == "__main__":
    main(sys.argv[1:])
