"""Images and files for the tests."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import shapely
from pyogrio import raw
from scipy import ndimage

import mpscore
from mpscore.io.geotiff import write_ensemble
from mpscore.model.legend import Facies

ROOT = Path(__file__).resolve().parent.parent
CRS = "EPSG:25832"
WEST, SOUTH = 560_000, 6_200_000
LEGEND = {0: Facies("clay", "#112233"), 1: Facies("sand", "#ddaa11")}


def channels(size=128, seed=0):
    """Wavy east-west bands, 5 cells wide."""
    rng = np.random.default_rng(seed)
    rows, cols = np.indices((size, size))
    sand = np.zeros((size, size), bool)
    for start in range(4, size, 16):
        sand |= abs(rows - start - 5 * np.sin(cols / rng.uniform(11, 17) + rng.uniform(0, 7))) < 2.5
    return sand.astype(np.uint8)


def smooth(shape, sigma=3, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma, mode="wrap")
    return (field / field.std()).astype(np.float32)


def blobs(shape, sigma=3, seed=0):
    """Three facies, of which 0 and 2 never touch."""
    return np.digitize(smooth(shape, sigma, seed), [-0.4, 0.7]).astype(np.uint8)


def site(rows, cols, layers=1):
    extent = (WEST, SOUTH, WEST + 10 * cols, SOUTH + 10 * rows)
    return mpscore.Grid.from_extent(extent, 10, layers=layers, crs=CRS)


def raster(values, legend=None):
    values = np.ma.masked_invalid(values).reshape(-1, *values.shape[-2:])
    return mpscore.Raster(values, site(*values.shape[1:], len(values)), legend or {})


def save(path, values, legend=None):
    raster(values, legend).write(path)
    return path


def wells_at(truth, cells, grid=None):
    """Wells in the middle of `(layer, row, col)` cells."""
    truth = truth.reshape(-1, *truth.shape[-2:])
    grid = grid or mpscore.Grid(truth.shape)
    layers, rows, cols = cells
    z = grid.top_elevation - layers - 0.5 if len(truth) > 1 else None
    return mpscore.Wells(*grid.to_map(rows + 0.5, cols + 0.5), truth[layers, rows, cols], z)


def scattered(shape, count, seed=0):
    shape = (1, *shape)[-3:]
    return np.unravel_index(np.random.default_rng(seed).choice(np.prod(shape), count, replace=False), shape)


def lone_fraction(fields, cells):
    """The proportion of these cells that differ from all four side neighbours."""
    layers, rows, cols = cells
    padded = np.pad(fields, [(0, 0), (0, 0), (1, 1), (1, 1)], "reflect")
    sides = [padded[:, layers, rows + 1 + down, cols + 1 + right] for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0))]
    return np.all([side != fields[:, layers, rows, cols] for side in sides], axis=0).mean()


def pattern_error(image, fields):
    """Total variation between histograms of 3x3 patterns at a stride of 2."""

    def histogram(values):
        windows = np.lib.stride_tricks.sliding_window_view(np.asarray(values), (5, 5), (-2, -1))[..., ::2, ::2]
        counts = np.bincount(windows.reshape(-1, 9).astype(int) @ 3 ** np.arange(9), minlength=3**9)
        return counts / counts.sum()

    return abs(histogram(image) - histogram(fields)).sum() / 2


def command(*words):
    return [sys.executable, "-m", "mpscore", *map(str, words)]


def run_command(*words, **options):
    return subprocess.run(command(*words), capture_output=True, text=True, timeout=300, **options)


def fractures(size=180, seed=0):
    """Three zones side by side, and their cracks at 0, 60 and 120 degrees."""
    rng = np.random.default_rng(seed)
    image, zones = np.zeros((size, size), np.uint8), np.tile(np.arange(size) * 3 // size, (size, 1))
    for zone, angle in enumerate(np.radians([0, 60, 120])):
        for row, col in rng.uniform(-10, size + 10, (size * size // 130, 2)):
            along = np.arange(-12, 12, 0.4)
            rows, cols = (row - along * np.sin(angle)).astype(int), (col + along * np.cos(angle)).astype(int)
            inside = (rows >= 0) & (rows < size) & (cols >= 0) & (cols < size)
            rows, cols = rows[inside], cols[inside]
            image[rows, cols] |= zones[rows, cols] == zone
    return image, zones


def direction(fields):
    """The way that bodies run, in degrees clockwise from east, by the structure tensor."""
    fields = np.asarray(fields, float)
    down, right = (
        ndimage.gaussian_filter(fields, 1.5, order=order, axes=(-2, -1))[..., 4:-4, 4:-4] for order in ((1, 0), (0, 1))
    )
    return np.degrees(np.arctan2(-2 * (down * right).sum(), (down**2 - right**2).sum()) / 2)


def angle_between(one, other):
    return abs((one - other + 90) % 180 - 90)


def save_shapes(path, shapes, crs=CRS, **fields):
    columns = [np.array(column, object if isinstance(column[0], str) else None) for column in fields.values()]
    raw.write(path, shapely.to_wkb(shapes), columns, list(fields), geometry_type="Unknown", crs=crs, VERSION="1.2")
    return path


def run_length(fields, axis):
    """The mean length of runs of 1 along an axis."""
    fields = np.asarray(fields, int)
    return fields.sum() / (np.diff(fields, axis=axis, prepend=0) == 1).sum()


def braids(size=200, seed=0):
    """East-west channels, 7 cells wide, that meet and part."""
    rng = np.random.default_rng(seed)
    rows, cols = np.indices((size, size))
    sand = np.zeros((size, size), bool)
    for start in range(0, size, 24):
        waves = [height * np.sin(cols / rng.uniform(1.5, 2.4) / height + rng.uniform(0, 7)) for height in (12, 6)]
        sand |= abs(rows - start - sum(waves)) < 3.5
    return sand.astype(np.uint8)


def copy_compiled_kernels(root):
    """To another copy of the package, which then need not compile them again."""
    for compiled in (ROOT / "mpscore").rglob("*.nb[ic]"):
        target = root / compiled.relative_to(ROOT)
        target.parent.mkdir(exist_ok=True)
        shutil.copy(compiled, target)


def log_rows(truth, count, seed=0):
    """Rows of well, x, y, from, to and facies, through cells of 10 by 10 by 1 m."""
    grid, found = site(*truth.shape[1:]), []
    for number, (row, col) in enumerate(zip(*scattered(truth.shape[1:], count, seed)[1:], strict=True)):
        column = truth[:, row, col]
        tops = np.flatnonzero(np.diff(column, prepend=-1)).tolist()
        for top, base in zip(tops, [*tops[1:], len(column)], strict=True):
            found.append([f"B{number}", *map(float, grid.to_map(row + 0.5, col + 0.5)), top, base, int(column[top])])
    return found


def save_beds(path):
    """In 4 by 4 cells of 10 m and 12 layers of 1 m, realization n has sand from 2 m down to 2 + n m, in the west."""
    fields = np.zeros((11, 12, 4, 4), np.uint8)
    for number, field in enumerate(fields):
        field[2 : 2 + number, :, :2] = 1
    write_ensemble(map(np.ma.asarray, fields), 11, site(4, 4, 12), LEGEND, {}, path)
    return fields


def save_rows(path, header, rows):
    with open(path, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def assert_follows_the_drawing(path):
    """For an ensemble of the drawn sample data, over its site."""
    sand = np.asarray(mpscore.read_ensemble(path).values[:, 0] == 1)
    drawn = shapely.from_wkb(raw.read("drawing.gpkg")[2])
    assert abs(sand.mean() - shapely.union_all(drawn).area / shapely.box(*shapely.total_bounds(drawn)).area) < 0.02
    for west in range(0, 200, 40):
        slope = np.pi / 4 * np.cos(np.pi * (west + 20) / 200)
        assert angle_between(direction(sand[..., west : west + 40]), -np.degrees(np.arctan(slope))) < 10
    assert 1.3 < run_length(sand[..., 150:], 1) / run_length(sand[..., :50], 1) < 1.9
