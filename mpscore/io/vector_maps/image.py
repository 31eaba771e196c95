"""A training image that was drawn as polygons."""

import itertools
from dataclasses import dataclass

import numpy as np

from mpscore.images.resampling import fill_gaps
from mpscore.io.projection import differ, project
from mpscore.io.table import text_of
from mpscore.io.vector_maps.features import Features, projected
from mpscore.io.vector_maps.polygons import in_cells, rasterize_classes, rasterize_numbers
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import FACIES_FIELDS, Facies, Legend, overlay
from mpscore.model.limits import MAX_FACIES
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

BACKGROUND = "background"
_SLIVERS = 0.01  # of the image; less ground between the polygons is a slip of digitizing
_MIN_CELLS = 8  # along each side; fewer hold no pattern
_CELLS_ACROSS_A_BODY, _CELLS_ALONG = 8, (100, 500)  # as in the published images that the defaults suit


@dataclass(frozen=True, eq=False)
class DrawnImage(RasterData):
    #: The code of the ground between the polygons, if there is any.
    background: int | None = None


def suitable_cell_size(features: Features) -> float:
    import shapely

    west, south, east, north = shapely.total_bounds(features.shapes)
    shapes = shapely.make_valid(features.shapes)
    width = np.median(2 * shapely.area(shapes) / np.maximum(shapely.length(shapes), 1e-12))
    longest = max(east - west, north - south)
    if not width > 0:
        raise InputError(f"{features.source} has no polygons with an area. Check them.")
    return float(np.clip(width / _CELLS_ACROSS_A_BODY, longest / _CELLS_ALONG[1], longest / _CELLS_ALONG[0]))


def rasterize_image(
    features: Features, lattice: Grid, field: str | None, legend: Legend, background: str | None
) -> DrawnImage:
    """Over the box around the polygons, in cells like those of `lattice`. Names in the `legend` keep their codes."""
    grid = _grid_around(features, lattice)
    field = features.find_field(field, FACIES_FIELDS, "--image-field")
    values = features.values(field) if field else np.ones(len(features.shapes))
    if values.dtype.kind == "f" and not _are_codes(values):
        if background:
            raise InputError(f"{features.source} holds continuous values in {field!r}. Leave out --background.")
        return DrawnImage(
            np.ma.masked_invalid(rasterize_numbers(features, values, grid)[None]), grid, source=features.source
        )
    names, classes = _distinct(values)
    if not 0 < len(names) < MAX_FACIES:
        raise InputError(
            f"{features.source} has {len(names)} different values in {field!r}. "
            "Choose a field of facies (--image-field)."
        )
    cells, framed = rasterize_classes(features, classes, grid), _within_own_box(features, grid)
    codes, entries = _number(names, legend, background), {}
    styled = features.categories.entries if features.categories and features.categories.field == field else {}
    for name, code in zip(names, codes, strict=True):
        label, colour = styled.get(name.casefold(), Facies())
        entries[code] = Facies(label if name == str(code) else name, colour)
    between, outside = framed & (cells < 0), None
    if between.sum() > (0 if background else _SLIVERS * framed.sum()):
        outside, entry = background_entry(background, codes, overlay(entries, legend))
        entries.setdefault(outside, entry)
    else:
        cells = fill_gaps(cells, cells >= 0)
    image = np.ma.masked_array(np.array([*codes, outside or 0])[cells], ~framed)[None]
    return DrawnImage(image, grid, overlay(entries, legend), source=features.source, background=outside)


def background_entry(background: str | None, taken: list[int], legend: Legend) -> tuple[int, Facies]:
    """Its code is by default 0, or else that of the one entry of the legend that is not drawn."""
    spare = [code for code in legend if code not in taken]
    free = next(code for code in itertools.count() if code not in taken and code not in legend)
    if not background:
        return 0 if 0 in spare else spare[0] if len(spare) == 1 else free, Facies(BACKGROUND)
    if is_code(background):
        return int(background), Facies()
    named = (code for code, entry in legend.items() if entry.name.casefold() == background.casefold())
    return next(named, 0 if 0 in spare and not legend[0].name else free), Facies(background)


def is_code(text: str) -> bool:
    return text.removeprefix("-").isdecimal() and len(text) < 10


def _are_codes(numbers: Array) -> bool:
    distinct = np.unique(numbers[np.isfinite(numbers)])
    return len(distinct) < MAX_FACIES and all(is_code(text_of(number)) for number in distinct)


def _distinct(values: Array) -> tuple[list[str], Array]:
    """The names in any letter case, and per shape which it has, or -1."""
    texts = [text_of(value) for value in values.tolist()]
    spellings = {text.casefold(): text for text in reversed(texts) if text}
    rank_of = {key: rank for rank, key in enumerate(sorted(spellings))}
    return [spellings[key] for key in rank_of], np.array([rank_of.get(text.casefold(), -1) for text in texts])


def _number(names: list[str], legend: Legend, background: str | None) -> list[int]:
    """0 is left for the background."""
    code_of = {entry.name.casefold(): code for code, entry in legend.items()}
    code_of |= {name: int(name) for name in (*names, background or "") if is_code(name)}
    free = (code for code in itertools.count(1) if code not in code_of.values() and code not in legend)
    for name in names:
        if name.casefold() not in code_of:
            code_of[name.casefold()] = next(free)
    return [code_of[name.casefold()] for name in names]


def _grid_around(features: Features, lattice: Grid) -> Grid:
    import shapely

    left, top, right, bottom = shapely.total_bounds(in_cells(features.shapes, lattice))
    rows, cols = round(bottom - top), round(right - left)
    if min(rows, cols) < _MIN_CELLS:
        raise InputError(
            f"{features.source} covers only {cols}x{rows} cells of {max(lattice.cell_size):g}, too few for a training "
            "image. Draw a larger area, use smaller cells, or check its CRS."
        )
    (a, b, _, d, e, _), (west, north) = lattice.affine, lattice.to_map(top, left)
    return Grid((1, rows, cols), (a, b, float(west), d, e, float(north)), lattice.crs)


def _within_own_box(features: Features, grid: Grid) -> Array:
    """Another CRS turns the drawing, and the corners that this opens are no background."""
    import shapely

    if not differ(features.table.crs, grid.crs):
        return np.ones(grid.shape[1:], np.bool_)
    west, south, east, north = shapely.total_bounds(projected(features.shapes, grid.crs, features.table.crs))
    x, y = project(*grid.to_map(*np.indices(grid.shape[1:]).reshape(2, -1) + 0.5), grid.crs, features.table.crs)
    return ((x >= west) & (x <= east) & (y >= south) & (y <= north)).reshape(grid.shape[1:])
