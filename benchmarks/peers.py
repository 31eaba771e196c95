"""Every method beside boitata's SNESIM and image quilting: python -m benchmarks.peers [FOLDER OF IMAGES]

It rewrites its tables and its plot in help/measurements.md.
"""

import importlib.util
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import mpscore
from benchmarks.bodies import pieces_of, wholeness
from benchmarks.figures import IMAGES, save
from benchmarks.timing import Cost, measure, mpscore_cost
from mpscore.catalog.methods import METHODS
from mpscore.io.delimited import write_table
from mpscore.model.variable import Variable
from tests import made_up

FOLDER = Path("build/bench")
COUNT = 12
_TABLES = {
    "cpu_seconds": (f"CPU seconds for {COUNT}", ".1f"),
    "pattern": ("Pattern divergence", ".3f"),
    "dead_ends": ("Dead ends", ".1f"),
    "crossing": ("Fraction in bodies that cross", ".2f"),
}


def images(given: list[str]) -> Iterator[Path]:
    if given:
        yield from sorted(Path(given[0]).glob("*.tif"))
        return
    jobs: dict[str, dict[str, Any]] = {
        "channels": {"kind": "channels"},
        "lobes": {"kind": "lobes"},
        "channels_3d": {"kind": "channels", "size": "120x120x32"},
    }
    for name, job in jobs.items():
        yield Path(mpscore.run("objects", **job, seed=1, output=FOLDER / f"{name}.tif")["output"])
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


def measure_image(image: Path) -> Iterator[dict[str, Any]]:
    raster = mpscore.read_raster(image)
    is_facies, values = bool(Variable.detect(raster).legend), raster.values.filled()
    shape = (1, 200, 200) if len(values) == 1 else (16, 60, 60)
    for method, cost, ensemble in costs(image):
        numbers = mpscore.run("compare", training_image=image, ensembles=[ensemble])
        row = {"image": image.stem, "method": method, "cpu_seconds": cost.cpu_seconds, "megabytes": cost.megabytes}
        row |= {key: numbers[key] for key in ("pattern", "proportion_error", "copy")}
        yield row | (wholeness(values, mpscore.read_ensemble(ensemble)) if is_facies else {})
    if is_facies:
        yield {"image": image.stem, "method": "Pieces of the image", **wholeness(values, pieces_of(values, shape))}


def tables(rows: list[dict[str, Any]]) -> str:
    lines = []
    for key, (title, form) in _TABLES.items():
        found = {(row["method"], row["image"]): format(row[key], form) for row in rows if key in row}
        methods, names = (list(dict.fromkeys(pair[side] for pair in found)) for side in (0, 1))
        lines += [f"| {' | '.join([title, *names])} |", "|---" * (len(names) + 1) + "|"]
        lines += [f"| {' | '.join([one, *(found.get((one, name), '') for name in names)])} |" for one in methods] + [""]
    return "\n".join(lines)


def main(given: list[str]) -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    mpscore_cost("warm-up")
    rows = [row for image in images(given) for row in measure_image(image)]
    columns = list(dict.fromkeys(key for row in rows for key in row))
    write_table([{key: row.get(key, "") for key in columns} for row in rows], str(FOLDER / "results.csv"))
    save(plot([row for row in rows if "pattern" in row]), "bench")
    page = IMAGES.parent / "measurements.md"
    before, _, after = re.split(
        r"(?<=<!-- bench -->\n\n)|(?=\n<!-- end of bench -->)", page.read_text(encoding="utf-8")
    )
    page.write_text(before + tables(rows) + after, encoding="utf-8")
    print(tables(rows))


if __name__ == "__main__":
    main(sys.argv[1:])
