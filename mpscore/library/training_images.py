"""Training images as the user has them: rasters, arrays, or polygons that are cut into the grid's cells."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.io.layers import as_raster, refuse_field
from mpscore.io.projection import parse_crs, unit_name, utm_zone
from mpscore.io.rasters import read_grid
from mpscore.io.table import text_of
from mpscore.io.vector_maps.features import POINTS, POLYGONS, Features, holds_shapes
from mpscore.io.vector_maps.image import (
    BACKGROUND,
    DrawnImage,
    background_entry,
    is_code,
    rasterize_image,
    suitable_cell_size,
)
from mpscore.library.grids import GridOptions, rounded_up
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Facies, Legend, overlay
from mpscore.model.network import TrainedModel
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_MUCH_NO_DATA = 0.15  # of an image, between its data; less is holes, such as lakes


def is_drawing(source: Any) -> bool:
    """Points may be the nodes of a raster."""
    return holds_shapes(source) and Features.dimension_of(source) != POINTS


def as_image(
    source: Any,
    cells: Grid | GridOptions,
    field: str | None,
    background: str | None,
    legend: Legend,
    name: str = "training image",
) -> RasterData:
    """`cells` is the grid whose cells polygons are cut into, or what the user has said of it."""
    if not is_drawing(source):
        raster = as_raster(source, name)
        refuse_field(field, raster.source, "--image-field")
        raster = replace(raster, legend=overlay(raster.legend, legend))
        return _with_background(raster, background) if background else _checked_for_background(raster)
    lattice = cells if isinstance(cells, Grid) else _lattice(source, cells)
    image = rasterize_image(Features.read(source, lattice.crs, [POLYGONS]), lattice, field, legend, background)
    if image.background is not None:
        proportion = np.ma.mean(image.values == image.background)
        log.info(
            "%s: the ground between the polygons, %.0f%% of it, is facies %d (--background)",
            image.source,
            100 * proportion,
            image.background,
        )
    return image


def other_images(sources: Iterable[Any], first: RasterData, field: str | None, name: str) -> list[RasterData]:
    """Of zones or sections. A name that is drawn in several has one code in all."""
    images: list[RasterData] = []
    legend = Variable.detect(first).legend
    background = str(first.background) if isinstance(first, DrawnImage) and first.background is not None else None
    for source in sources:
        if is_drawing(source):
            features = Features.read(source, first.grid.crs, [POLYGONS])
            own_field = field if field and features.table.match(field) else None
            images.append(rasterize_image(features, first.grid.flattened(), own_field, legend, background))
        else:
            images.append(as_raster(source, name))
        legend = {**Variable.detect(images[-1]).legend, **legend}
    return images


def with_background_among(image: RasterData, wells: Wells | None) -> RasterData:
    """Where the wells have just one facies that is not drawn, that is the ground between the polygons."""
    if not isinstance(image, DrawnImage) or image.background is None or wells is None:
        return image
    variable = Variable.detect(image, "categorical")
    found = {text.casefold(): text for text in map(text_of, set(wells.values.tolist())) if text}
    missing = [text for text in found.values() if variable.find(text) is None]
    is_named = variable.legend[image.background].name != BACKGROUND or {BACKGROUND, str(image.background)} & set(found)
    if is_named or len(missing) != 1:
        return image
    log.warning(
        "%s has the facies %r, which is not drawn in %s, and is taken for the ground between the polygons "
        "(--background)",
        wells.source,
        missing[0],
        image.source,
    )
    code = int(missing[0]) if is_code(missing[0]) else image.background
    legend = {other: entry for other, entry in image.legend.items() if other != image.background}
    legend[code] = Facies(BACKGROUND if is_code(missing[0]) else missing[0], image.legend[image.background].colour)
    values = np.ma.where(image.values == image.background, code, image.values)
    return replace(image, values=values, legend=legend, background=code)


def _lattice(path: str, given: GridOptions) -> Grid:
    import shapely

    if given.like:
        return read_grid(given.like).flattened()
    crs = parse_crs(given.crs).to_wkt() if given.crs else None
    features = Features.read(path, crs, [POLYGONS])
    crs = crs or features.table.crs
    if unit_name(crs) == "degrees" and not (given.crs or given.extent):
        x, y = shapely.get_coordinates(features.shapes).T
        crs = utm_zone(x, y, crs)
        features = Features.read(path, crs, [POLYGONS])
    cell = given.cell_size or rounded_up(suitable_cell_size(features))
    if not given.cell_size:
        log.info("%s is cut into cells of %g (--cell-size)", features.source, cell)
    return Grid((1, 1, 1), (cell, 0, 0, 0, -cell, 0), crs)


def _with_background(raster: RasterData, background: str) -> RasterData:
    absent = np.ma.getmaskarray(raster.values)
    drawn = Variable.detect(raster).legend
    if not drawn or isinstance(raster, TrainedModel):
        raise InputError(f"{raster.source} is no image of facies, and has no background. Leave out --background.")
    if not absent.any():
        log.warning("%s has data in every cell, so --background changes nothing", raster.source)
        return raster
    code, entry = background_entry(background, list(drawn), raster.legend if len(raster.legend) < 256 else drawn)
    log.info("%s: its no-data, %.0f%% of it, is facies %d", raster.source, 100 * absent.mean(), code)
    values = np.ma.asarray(np.where(absent, code, np.ma.filled(raster.values, 0).astype(np.int64)))
    return replace(raster, values=values, legend=overlay(raster.legend, {code: entry}))


def _checked_for_background(raster: RasterData) -> RasterData:
    """A rim of no-data is the outline of an area. A background lies between the bodies."""
    valid = ~np.ma.getmaskarray(raster.values)
    if valid.mean() > 1 - _MUCH_NO_DATA or not valid.any() or not (drawn := Variable.detect(raster).legend):
        return raster
    between = np.zeros_like(valid)
    for axis in (1, 2):
        before, after = (np.logical_or.accumulate(one, axis) for one in (valid, np.flip(valid, axis)))
        between |= before & np.flip(after, axis) & ~valid
    if len(drawn) == 1 or between.sum() > _MUCH_NO_DATA * (between | valid).sum():
        log.warning(
            "%s: %.0f%% of it is no-data, which looks like a background. It is left out, so the other facies take its "
            "place. To make it a facies, give its code or name, such as %d, as --background",
            raster.source,
            100 * (1 - valid.mean()),
            background_entry(None, list(drawn), {})[0],
        )
    return raster
