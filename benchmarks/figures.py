"""The manual's pictures of the methods: python -m benchmarks.figures [NAME ...]"""

import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from scipy import ndimage

import mpscore
from mpscore.analysis.pictures import colouring
from tests import made_up, worlds

IMAGES = Path(__file__).resolve().parent.parent / "help" / "images"
METHODS = (mpscore.Vqmps, mpscore.Snesim, mpscore.Gosim, mpscore.Rpafsim, mpscore.Dispat)
FACIES = ListedColormap(["#d9d5c9", "#e6a117", "#2f7fb8", "#2a9d78", "#c8502a"])
FACIES.set_bad("white")

Panels = list[dict[str, Any]]


def sheet(name: str, rows: Panels, size: float = 2.0) -> None:
    """Whole numbers are drawn as facies, and other values on a ramp."""
    columns = max(map(len, rows))
    figure = Figure(figsize=(size * columns, (size + 0.2) * len(rows)), layout="constrained")
    for line, panels in zip(figure.subplots(len(rows), columns, squeeze=False), rows, strict=True):
        for axes in line:
            axes.axis("off")
        for axes, (title, values) in zip(line, panels.items(), strict=False):
            style = {"cmap": "cividis"} if values.dtype.kind == "f" else {"cmap": FACIES, "vmin": -0.5, "vmax": 4.5}
            axes.imshow(values, interpolation="nearest", **style)
            axes.set_title(title, fontsize=9)
    save(figure, name)


def save(figure: Figure, name: str) -> None:
    from PIL import Image

    figure.savefig(IMAGES / f"{name}.png", dpi=90)
    Image.open(IMAGES / f"{name}.png").convert("RGB").quantize(128).save(IMAGES / f"{name}.png", optimize=True)


def draw(method: Any, image: Any, count: int = 1, **options: Any) -> Any:
    return mpscore.simulate(method, image, realizations=count, seed=1, **options).values


def constraints() -> None:
    image, truth = made_up.braids(240), made_up.braids(200, seed=4)
    rows, cols = np.indices(truth.shape) / 200
    learnt, given = (ndimage.gaussian_filter(field.astype(float), 5) for field in (image, truth))
    zones = (rows + cols / 2 > 0.8).astype(int)
    known = np.ma.masked_array(truth, np.hypot(rows - 0.5, cols - 0.5) < 0.33)
    lobes = 2 * (made_up.smooth((240, 240), 5) > 0.6) | (
        made_up.braids(240, seed=2) * (made_up.smooth((240, 240), 5) <= 0.6)
    )
    cases = {
        "Rotation, -60 to 60": {"rotation": 120 * cols - 60},
        "Affinity, 0.7 to 2": {"affinity": 0.7 + 1.3 * cols},
        "Secondary variable": {"secondary": given, "ti_secondary": learnt},
        "Probability, 0.02 to 0.6": {"soft": 0.02 + 0.58 * rows},
        "Zones": {"zones": zones, "zone_images": [lobes]},
        "Known cells": {"known": known},
        "Mask, and 0.1 more sand": {
            "mask": (np.hypot(rows - 0.5, cols - 0.5) < 0.5) * 1,
            "proportions": {1: image.mean() + 0.1},
        },
    }
    grid = mpscore.Grid(truth.shape)
    sheet(
        "constraints",
        [
            {title: next(iter(maps.values())), **{m.title: draw(m(), image, grid=grid, **maps)[0, 0] for m in METHODS}}
            for title, maps in cases.items()
        ],
    )


def survey() -> None:
    rng, shape = np.random.default_rng(3), (1, 110, 110)
    image, truth = worlds.rivers((1, 300, 300), rng), worlds.rivers(shape, rng)
    wells = {"wells": made_up.wells_at(truth, made_up.scattered(shape, 60))}
    soft = worlds.survey_maps("soft", image, truth, rng)
    data = {"wells": wells, "the survey": soft, "both": wells | soft}
    drawn = {
        name: draw(mpscore.Auto(), image, 100, grid=mpscore.Grid(shape), **one)[:, 0] for name, one in data.items()
    }
    fields = {"Truth": truth[0], "Realization 1, from both": drawn["both"][0], "Realization 2": drawn["both"][1]}
    sheet("survey", [fields, {f"Probability from {name}": one.mean(axis=0) for name, one in drawn.items()}], 2.6)


def regions() -> None:
    from mpscore.methods.dispat.segmentation import segment
    from mpscore.model.problem import Image

    image, _ = made_up.fractures()
    fields = draw(mpscore.Dispat(regions=3), image, 2)[:, 0]
    found = segment(Image(image[None], 2), 3)[0] + 2
    sheet(
        "regions",
        [{"Training image": image, "Regions": found, "Realization 1": fields[0], "Realization 2": fields[1]}],
        2.6,
    )


def location_weight() -> None:
    image = made_up.braids(200).astype(int)
    rows, cols = np.indices(image.shape)
    image[np.hypot(rows - 70, cols - 60) < 30] = 2
    ensembles = {weight: draw(mpscore.Dispat(location_weight=weight), image, 30)[:, 0] for weight in (0, 0.3, 0.6, 1)}
    sheet(
        "location_weight",
        [
            {f"Weight {w}": fields[0] for w, fields in ensembles.items()},
            {f"Mean at {w}": fields.mean(axis=0) for w, fields in ensembles.items()},
        ],
        2.6,
    )


def fan() -> dict[str, Any]:
    """The VQ-MPS paper's rotation and affinity fields."""
    rows, cols = np.indices((1024, 1024)) - 511.5
    return {"rotation": np.degrees(np.arctan2(rows, cols)), "affinity": 1 - 0.6 * np.hypot(rows, cols) / 724}


def rock_slice() -> Any:
    grains = made_up.smooth((200, 200), 3) + 0.3 * made_up.smooth((200, 200), 1.2, seed=1)
    return (grains > np.quantile(grains, 0.798)).astype(np.uint8)


def vqmps_cases() -> None:
    from mpscore.analysis.curves import autocorrelation, lineal_path

    image = made_up.braids(256)
    rows, cols = np.indices(image.shape) / 255
    trend = draw(mpscore.Gosim(), image, rotation=90 * cols)[0, 0]
    turned = draw(mpscore.Vqmps(), trend, ti_secondary=cols, secondary=rows)[0, 0]
    radial = draw(mpscore.Vqmps(), image, grid=mpscore.Grid((1024, 1024)), **fan())[0, 0]
    sheet(
        "vqmps_cases",
        [{"Radial fan": radial, "Image with a trend along x": trend, "The trend turned to y": turned}],
        4.2,
    )

    rock = rock_slice()
    volume = draw(mpscore.Vqmps(), rock, grid=mpscore.Grid((200, 200, 200)))[0].filled()
    figure = Figure(figsize=(13, 2.9), layout="constrained")
    line = figure.subplots(1, 5)
    views = {
        f"Slice, porosity {rock.mean():.3f}": rock,
        f"Volume, porosity {volume.mean():.3f}": volume[100],
        "Its vertical section": volume[:, 100],
    }
    for axes, (title, values) in zip(line, views.items(), strict=False):
        axes.imshow(values, cmap="gray")
        axes.set(title=title, xticks=[], yticks=[])
    for axes, curve, title in zip(
        line[3:], (autocorrelation, lineal_path), ("Autocorrelation", "Lineal path"), strict=True
    ):
        axes.plot(curve(rock[None] == 1, 2, 25), "k", label="slice")
        for axis, name in enumerate("zyx"):
            axes.plot(curve(volume == 1, axis, 25), "--", label=f"volume, {name}")
        axes.set(title=title, xlabel="lag in cells")
    line[-1].legend()
    save(figure, "vqmps_rock")


def objects() -> None:
    jobs: dict[str, dict[str, Any]] = {
        "Channels": {"kind": "channels"},
        "With levees and splays": {
            "kind": "channels",
            "proportions": "channel=0.14,levee=0.07,splay=0.06",
            "sinuosity": "1.3,1.7",
        },
        **{kind.capitalize(): {"kind": kind} for kind in ("delta", "lobes", "ellipses", "fractures", "ramp")},
        "Ramp, in section": {"kind": "ramp", "size": "200x40x60"},
        "Channels, in section": {
            "kind": "channels",
            "size": "40x120x40",
            "width": "12,20",
            "proportions": "channel=0.2,levee=0.08",
        },
    }
    figure = Figure(figsize=(10.5, 9), layout="constrained")
    with tempfile.TemporaryDirectory() as folder:
        for axes, (title, job) in zip(figure.subplots(3, 3).flat, jobs.items(), strict=True):
            image = mpscore.read_raster(
                mpscore.run("objects", **{"size": "200x200", **job}, seed=2, output=f"{folder}/a.tif")["output"]
            )
            view = (
                image.values[0]
                if len(image.values) == 1
                else image.values[:, 20]
                if "Ramp" in title
                else image.values[..., 20]
            )
            shown, style = colouring(image.legend, view)
            axes.imshow(shown, interpolation="nearest", aspect="auto", **style)
            axes.set(title=title, xticks=[], yticks=[])
    save(figure, "objects")


def section() -> None:
    rows, cols = np.indices((30, 120))
    surfaces = np.stack([62 + 4 * np.sin(cols / 17) + rows / 10, 38 - 16 * np.exp(-(((cols - 70) / 25) ** 2))])
    grid = replace(made_up.site(30, 120, 30), surfaces=surfaces)
    with tempfile.TemporaryDirectory() as folder:
        job: dict[str, Any] = {
            "size": "120x100x40",
            "cell_size": 10,
            "azimuth": 0,
            "width": "90,150",
            "proportions": "channel=0.25,levee=0.08",
        }
        image = mpscore.run("objects", **job, seed=1, output=f"{folder}/image.tif")["output"]
        mpscore.simulate(mpscore.Gosim(), image, grid=grid, realizations=1, seed=1).write(f"{folder}/model.tif")
        line = made_up.save_shapes(
            f"{folder}/line.gpkg",
            [shapely.LineString(np.column_stack(grid.to_map(np.array([20, 10]), np.array([0, 120]))))],
        )
        mpscore.run("section", model=f"{folder}/model.tif", line=line, output=IMAGES / "section.png")


def kasted() -> None:
    """From the files of the manual's example, in the working folder."""
    wells, extent = mpscore.read_wells("kasted_hard_well.dat", value="Prob(valley)"), (562, 576.4, 6225.4, 6235.4)
    figure = Figure(figsize=(13, 3.6), layout="constrained")
    image, drawn, probability = figure.subplots(1, 3, width_ratios=(0.7, 1, 1))
    image.imshow(mpscore.read_raster("valleys.tif").values[0], cmap=FACIES, vmin=-0.5, vmax=4.5)
    image.set(title="Generated training image", xticks=[], yticks=[])
    drawn.imshow(mpscore.read_ensemble("kasted.tif")[0][0], cmap=FACIES, vmin=-0.5, vmax=4.5, extent=extent)
    figure.colorbar(probability.imshow(mpscore.read_raster("probability.tif").values[1], cmap="YlOrBr", extent=extent))
    for axes, title in (
        (drawn, "A realization; wells in a valley are black"),
        (probability, "Probability of a valley"),
    ):
        axes.scatter(wells.x / 1e3, wells.y / 1e3, 12, wells.values, cmap="gray_r", edgecolors="k", linewidths=0.6)
        axes.set(title=title, xlabel="km, UTM zone 32N")
    save(figure, "kasted")


FIGURES: list[Callable[[], None]] = [objects, section, constraints, survey, regions, location_weight, vqmps_cases]

if __name__ == "__main__":
    for make in (*FIGURES, kasted):
        if make.__name__ in sys.argv[1:] or (make in FIGURES and not sys.argv[1:]):
            make()
