"""The `sample-data` command: made-up sites for the tutorials."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from mpscore.catalog.preparation import SampleData
from mpscore.io.geotiff import write_raster
from mpscore.io.outputs import staged
from mpscore.io.vector import write_points, write_shapes
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.progress import ignore
from mpscore.model.raster import RasterData
from mpscore.objects import KINDS, ObjectSampler
from mpscore.workflows.run import Run

_CRS = "EPSG:25832"
_SITE = (570_000, 6_230_000, 572_000, 6_232_000)
_WELLS, _BORES = 60, 70
_WORDS = (
    ("stiff grey clay", "sandy clay", "soft brown silt", "silty clay with shells", "blue clay", "clay, some gravel"),
    ("coarse sand", "fine sand, wet", "clayey sand", "gravel and sand", "medium grey sand"),
)

#: By file name, what writes it to a given path.
Writers = dict[str, Callable[[str], None]]


def run(run: Run, job: SampleData) -> dict[str, str]:
    writers = {"2d": _map_site, "3d": _valley_site, "drawn": _drawn_site, "study": _study_site}[job.kind]()
    paths = {name: os.path.join(job.output, name) for name in writers}
    if taken := [name for name, path in paths.items() if os.path.lexists(path)]:
        raise InputError(f"{job.output} already holds {', '.join(taken)}. Choose another folder.")
    try:
        os.makedirs(job.output, exist_ok=True)
    except OSError as error:
        raise InputError(f"{job.output} cannot be made: {error.strerror}. Choose another folder.") from error
    with staged(paths.values()) as drafts:
        for done, (name, write) in enumerate(writers.items()):
            run.progress(done / len(writers))
            write(drafts[paths[name]])
    return {"output": job.output, **{name.partition(".")[0]: path for name, path in paths.items()}}


def _channels(grid: Grid, seed: int, proportion: float, **sizes: Any) -> RasterData:
    kind = KINDS["channels"]
    sampler = ObjectSampler(kind, grid.shape, replace(kind.sizes, **sizes), (1 - proportion, proportion, 0, 0))
    field = sampler.draw(np.random.default_rng(seed), ignore).field
    return RasterData(np.ma.asarray(field), grid, dict(enumerate(kind.facies[:2])))


def _map_site() -> Writers:
    grids = (Grid.from_extent(extent, 10, crs=_CRS) for extent in ((566_500, 6_229_500, 569_500, 6_232_500), _SITE))
    image, site = (_channels(grid, seed, 0.25, width=(7, 10), length=(80, 140)) for seed, grid in enumerate(grids, 1))
    rows, cols = np.random.default_rng(1).integers(0, site.grid.shape[1], (2, _WELLS))
    x, y = site.grid.to_map(rows + 0.5, cols + 0.5)
    wells = {"x": x, "y": y, "facies": np.asarray(site.values[0, rows, cols], np.int32)}
    return {
        "channels.tif": partial(write_raster, image),
        "site.tif": partial(write_raster, site),
        "wells.gpkg": partial(write_points, wells, _CRS, "wells"),
    }


def _drawn_site() -> Writers:
    """Channels of sand, drawn beside the site. Its valley bends from north-east to south-east."""
    rng, (west, south, east, north) = np.random.default_rng(2), _SITE
    along = np.linspace(0, 2000, 81)
    frame, channels = shapely.box(west - 2300, south, west - 300, north), []
    for start in np.linspace(60, 1940, 8):
        bends = sum(height * np.sin(along / rng.uniform(2.4, 3.4) / height + rng.uniform(0, 7)) for height in (70, 35))
        course = shapely.LineString(np.column_stack([west - 2300 + along, south + start + bends]))
        channels.append(max(shapely.get_parts(course.buffer(rng.uniform(28, 38)) & frame), key=shapely.area))
    rise = 500 * np.sin(np.pi * along / 2000)
    axes = shapely.linestrings(
        [np.column_stack([west + along, south + start + rise])[::4] for start in (100, 750, 1400)]
    )
    lowland = np.array([shapely.Polygon([(east - 900, south), (east, south), (east, north), (east - 600, north)])])
    x, y = rng.uniform((west + 50, south + 50), (east - 50, north - 50), (20, 2)).T
    bores = {"x": x, "y": y, "facies": np.array(["sand", "clay", "clay", "clay"] * 5)}
    return {
        "affinity.gpkg": partial(write_shapes, lowland, {"affinity": np.array([1.6])}, _CRS, "affinity"),
        "drawing.gpkg": partial(write_shapes, np.array(channels), {"facies": np.full(8, "sand")}, _CRS, "drawing"),
        "valley.gpkg": partial(write_shapes, axes, {}, _CRS, "valley"),
        "bores.gpkg": partial(write_points, bores, _CRS, "bores"),
    }


def _valley_site() -> Writers:
    """Channels fill a valley in the bedrock, which runs from the south to the north."""
    grid = Grid.from_extent(_SITE, 20, layers=30, crs=_CRS)
    north, east = np.indices(grid.shape[1:])[:, ::-1] / grid.shape[1]
    valley = np.exp(-np.square((east - 0.5 - 0.08 * np.sin(5 * north)) / 0.3))
    terrain = 48 - 4 * north - 5 * valley + np.sin(9 * east + 4 * north)
    bedrock = terrain - 14 - 18 * valley
    sand = _channels(grid, 3, 0.33, width=(12, 20), length=(90, 160), depth=(5, 8), azimuths=(0,)).values
    line = shapely.linestrings([[(_SITE[0], _SITE[1] + 900), (_SITE[2], _SITE[1] + 1100)]])
    surfaces = (RasterData(np.ma.asarray(one[None], np.float32), grid.flattened()) for one in (bedrock, terrain))
    return {
        **{
            name: partial(write_raster, one) for name, one in zip(("bedrock.tif", "terrain.tif"), surfaces, strict=True)
        },
        "logs.gpkg": partial(write_points, _drill(sand, grid, terrain - bedrock), _CRS, "logs"),
        "line.gpkg": partial(write_shapes, line, {"name": np.array(["West to east"])}, _CRS, "line"),
    }


def _drill(facies: Array, grid: Grid, thickness: Array) -> dict[str, Array]:
    """A row for each bed, in a driller's words. Some bores stop short of the bedrock."""
    rng, rows = np.random.default_rng(1), []
    for number, flat in enumerate(rng.choice(thickness.size, _BORES, replace=False), 1):
        row, col = divmod(int(flat), grid.shape[2])
        column = np.asarray(facies[: round(len(facies) * min(rng.uniform(0.6, 1.4), 1)), row, col], np.int64)
        tops = np.flatnonzero(np.diff(column, prepend=-1))
        depths = np.round(np.append(tops, len(column)) * thickness[row, col] / len(facies), 1)
        for top, upper, lower in zip(tops, depths, depths[1:], strict=False):
            words = str(rng.choice(_WORDS[column[top]]))
            rows.append((f"B{number}", *grid.to_map(row + 0.5, col + 0.5), upper, lower, words))
    return dict(zip(("well", "x", "y", "from", "to", "lithology"), map(np.array, zip(*rows, strict=True)), strict=True))


def _study_site() -> Writers:
    """Till covers a buried valley, which is cut into the bedrock and filled with channels."""
    grid, rng, (west, south, east, north) = (
        Grid.from_extent(_SITE, 20, layers=24, crs=_CRS),
        np.random.default_rng(4),
        _SITE,
    )
    up, across = np.indices(grid.shape[1:])[:, ::-1] / grid.shape[1]
    ground = 46 - 5 * up + 4 * across + 1.5 * np.sin(7 * across + 4 * up) + np.sin(9 * up)
    fill = ground - 9 - 2 * np.sin(6 * up + 2 * across) - 2 * np.cos(8 * across)
    bedrock = fill - (36 * np.exp(-np.square((across - 0.5 - 0.1 * np.sin(5 * up)) / 0.27)) - 5).clip(0)
    sand = np.asarray(_channels(grid, 5, 0.4, width=(12, 20), length=(90, 160), depth=(5, 8), azimuths=(0,)).values)

    def logs(cells: Array, prefix: str, depths: Array) -> Callable[[str], None]:
        rows: list[tuple[Any, ...]] = []
        for number, ((row, col), depth) in enumerate(zip(cells.tolist(), depths.tolist(), strict=True), 1):
            column, top, base = sand[:, row, col].astype(np.int64), fill[row, col], bedrock[row, col]
            beds = [(ground[row, col], "till", "stiff brown clay")]
            for layer in np.flatnonzero(np.diff(column, prepend=-1)):
                beds.append(
                    (top + (base - top) * layer / len(column), "valley fill", str(rng.choice(_WORDS[column[layer]])))
                )
            beds.append((base, "bedrock", "mudstone"))
            limits = np.round(ground[row, col] - np.array([bed[0] for bed in beds]), 1)
            limits = np.append(limits, limits[-1] + 3).clip(0, depth)  # a driller stops soon after meeting rock
            place = (f"{prefix}{number}", *grid.to_map(row + 0.5, col + 0.5), round(ground[row, col], 1))
            rows += [(*place, a, b, *bed[1:]) for a, b, bed in zip(limits, limits[1:], beds, strict=False) if b > a]
        fields = ("well", "x", "y", "z", "from", "to", "unit", "lithology")
        return partial(
            write_points, dict(zip(fields, map(np.array, zip(*rows, strict=True)), strict=True)), _CRS, "logs"
        )

    cells = np.column_stack(np.divmod(rng.choice(ground.size, 60, replace=False), grid.shape[2]))
    candidates = np.array([(20, 40), (30, 55), (45, 62), (52, 50), (65, 60), (80, 52), (60, 20), (35, 82)])
    x, y = grid.to_map(*(candidates + 0.5).T)
    along = np.linspace(0, 1, 21)
    river = shapely.linestrings([np.column_stack([west + 2000 * along, north - 150 - 70 * np.sin(9 * along)])])
    lines = shapely.linestrings(
        [[(west, south + 900), (east, south + 1100)], [(west + 1100, south), (west + 950, north)]]
    )
    pumping = {"x": x[3:4], "y": y[3:4], "name": np.array(["Waterworks"]), "rate": np.array([500.0])}
    return {
        "ground.tif": partial(write_raster, RasterData(np.ma.asarray(ground[None], np.float32), grid.flattened())),
        "strata.gpkg": logs(cells, "B", rng.lognormal(3.4, 0.4, len(cells)).round()),
        "profiles.gpkg": partial(
            write_shapes, lines, {"name": np.array(["Across the valley", "Along it"])}, _CRS, "profiles"
        ),
        "river.gpkg": partial(write_shapes, river, {"stage": np.array([38.0])}, _CRS, "river"),
        "pumping.gpkg": partial(write_points, pumping, _CRS, "pumping"),
        "candidates.gpkg": partial(
            write_points, {"x": x, "y": y, "name": np.array(list("ABCDEFGH"))}, _CRS, "candidates"
        ),
        "drilled.gpkg": logs(candidates[[1, 3]], "N", np.full(2, 60.0)),
    }
