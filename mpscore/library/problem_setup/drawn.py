"""Known cells and secondary variables that were drawn as polygons, as rasters on their grids."""

import logging
from typing import Any

import numpy as np

from mpscore.io.layers import as_raster
from mpscore.io.table import text_of
from mpscore.io.vector_maps.features import POLYGONS, Features
from mpscore.io.vector_maps.polygons import rasterize_numbers
from mpscore.library.training_images import is_drawing
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import FACIES_FIELDS
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable

log = logging.getLogger(__name__)


def drawn_known(path: str, field: str | None, grid: Grid, variable: Variable) -> RasterData:
    """A map tells what lies at the top."""
    features = Features.read(path, grid.crs, [POLYGONS])
    field = features.need_field(field, (*FACIES_FIELDS, "value"), "--known-field")
    values = np.full(grid.shape, np.nan)
    values[0] = rasterize_numbers(features, variable.numbers_for(features.values(field), features.source), grid)
    if grid.shape[0] > 1:
        log.warning("%s is a map, and holds for the top layer alone", features.source)
    return RasterData(np.ma.masked_invalid(values), grid, source=features.source)


def drawn_variable(path: str, grid: Grid) -> RasterData:
    features = Features.read(path, grid.crs, [POLYGONS])
    field = features.find_field(None, ["value"], "--also", numeric=True)
    if field is None:
        raise InputError(f"{features.source} has no field of numbers. Add one called 'value'.")
    return _raster(features, features.numbers(field), grid, np.nan)


def secondary_pair(sources: tuple[Any, Any], grids: tuple[Grid, Grid], field: str | None) -> list[RasterData]:
    """On the image and on the grid. Names become the same classes on both, and the ground between them one more."""
    drawn = {
        side: Features.read(sources[side], grids[side].crs, [POLYGONS]) for side in (0, 1) if is_drawing(sources[side])
    }
    if field and not drawn:
        raise InputError(
            "The secondary variable is given as rasters, which have no fields. Leave out --secondary-fields."
        )
    if not field and len(drawn) == 2:
        common = [name for name in drawn[0].usable_fields() if drawn[1].table.match(name)]
        field = common[0] if len(common) == 1 else None
    values = {}
    for side, features in drawn.items():
        own = features.find_field(field, ("secondary", "value"), "--secondary-fields")
        values[side] = features.values(own) if own else np.ones(len(features.shapes))
    outside = np.nan
    if any(one.dtype.kind != "f" for one in values.values()):
        if len(drawn) < 2:
            [features] = drawn.values()
            raise InputError(f"{features.source} holds names, and the other secondary map is a raster. Give numbers.")
        texts = {side: [text_of(value).casefold() for value in one.tolist()] for side, one in values.items()}
        code_of = {"": np.nan} | {name: code for code, name in enumerate(sorted({*texts[0], *texts[1]} - {""}), 1)}
        values, outside = {side: np.array([code_of[text] for text in one]) for side, one in texts.items()}, 0
    elif values and len(distinct := np.unique(np.concatenate(list(values.values())))) == 1:
        outside = float(distinct[0] == 0)  # the polygons only mark an area
    names = ("secondary variable on the image", "secondary variable")
    return [
        _raster(drawn[side], values[side], grids[side], outside) if side in drawn else as_raster(sources[side], name)
        for side, name in enumerate(names)
    ]


def _raster(features: Features, numbers: Array, grid: Grid, outside: float) -> RasterData:
    values = rasterize_numbers(features, numbers, grid)[None]
    values = np.ma.masked_invalid(np.where(np.isnan(values), outside, values))
    return RasterData(values, grid.flattened(), source=features.source)
