"""The rotation and the affinity in each cell, from numbers, rasters, polygons, lines or points."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpscore.images.direction import main_direction
from mpscore.images.resampling import fill_gaps
from mpscore.io.headings import parse_heading
from mpscore.io.layers import as_raster, is_path, is_vector, refuse_field
from mpscore.io.tables import read_table
from mpscore.io.vector_maps.features import LINES, POINTS, POLYGONS, Features, holds_shapes
from mpscore.io.vector_maps.interpolation import (
    AZIMUTH_FIELDS,
    axes_on,
    in_grid_axes,
    line_directions,
    numbers_on,
    without_flips,
)
from mpscore.io.warping import onto, onto_as_angles
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Image
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)

_RATIOS = (0.1, 10)
_MIN_COHERENCE = 0.1  # round bodies have up to this much by chance


def rotation_and_affinity(constraints: Constraints, grid: Grid, image: Image) -> tuple[Array, Array]:
    """Degrees clockwise; and ratios along layers, rows and columns on a first axis."""
    affinity = _affinity(constraints.affinity, constraints.affinity_field, grid)
    source, field = constraints.rotation, constraints.rotation_field
    if _is_features(source, field, AZIMUTH_FIELDS):
        return _drawn_rotation(constraints, grid, image, affinity), affinity
    refuse_field(field, source if is_path(source) else "The rotation", "--rotation-field")
    _refuse_image_azimuth(constraints)
    return _rotation(source, grid), affinity


def _is_features(source: Any, field: object, names: Sequence[str] = ()) -> bool:
    """A table of x, y and a value on the nodes of a grid is a raster."""
    if holds_shapes(source) or not is_vector(source):
        return is_vector(source)
    if field or any(map(read_table(source).match, names)):
        return True
    try:
        as_raster(source, "")
    except InputError:
        return True
    return False


def _refuse_image_azimuth(constraints: Constraints) -> None:
    if constraints.image_azimuth is not None:
        raise InputError("--image-azimuth is for lines and azimuths, and --rotation gives turns. Leave it out.")


def _drawn_rotation(constraints: Constraints, grid: Grid, image: Image, affinity: Array) -> Array:
    features = Features.read(constraints.rotation, grid.crs, (POINTS, LINES, POLYGONS))
    if features.dimension == LINES:
        if constraints.rotation_field:
            raise InputError(f"{features.source} holds lines, whose own direction counts. Leave out --rotation-field.")
        directions = line_directions(features, grid)
    else:
        field = features.need_field(constraints.rotation_field, ("rotation", *AZIMUTH_FIELDS), "--rotation-field", True)
        degrees, key = features.numbers(field), parse_heading(field).key
        if "rot" in key or not (features.dimension == POINTS or any(word in key for word in AZIMUTH_FIELDS)):
            _refuse_image_azimuth(constraints)
            log.info("%s: %r turns the image by so many degrees clockwise", features.source, field)
            if features.dimension == POLYGONS:
                return np.nan_to_num(numbers_on(features, degrees[:, None], grid)[None, ..., 0])
            return without_flips(axes_on(features, degrees, grid))[None]
        log.info("%s: %r is the azimuth in which bodies run", features.source, field)
        directions = axes_on(features, in_grid_axes(degrees, grid), grid)
    own = np.radians(_image_azimuth(constraints.image_azimuth, image))
    turns = directions - np.degrees(np.arctan2(np.sin(own) * affinity[2], np.cos(own) * affinity[1]))
    # An image has an upstream end only if the user has told which way it runs.
    has_sense = features.dimension == LINES and constraints.image_azimuth is not None
    return np.nan_to_num(turns if has_sense else without_flips(turns))


def _image_azimuth(given: float | None, image: Image) -> float:
    if given is not None:
        return given
    azimuth, coherence = main_direction(image)
    if coherence < _MIN_COHERENCE:
        log.warning("The training image's bodies have no clear direction, and are taken to run east (--image-azimuth)")
        return 90.0
    azimuth = round(azimuth) % 180
    log.info("The training image's bodies run along %d degrees from north (--image-azimuth)", azimuth)
    return azimuth


def _drawn_ratios(features: Features, given: Sequence[str] | None, grid: Grid) -> Array:
    by_axis = [field for axis in "xyz" if (field := features.named([f"affinity_{axis}"]))]
    if given or len(by_axis) > 1:
        fields = features.table.require_all(given or by_axis)
    else:
        fields = [features.need_field(None, ["affinity"], "--affinity-field", numeric=True)]
    ratios = np.column_stack([features.numbers(field) for field in fields])
    _check_ratios(np.nan_to_num(ratios, nan=1).T, features.source)
    # Halfway between half and twice the size is the image's own, and so is the ground outside the polygons.
    return np.moveaxis(np.exp(np.nan_to_num(numbers_on(features, np.log(ratios), grid))), -1, 0)[:, None]


def _check_ratios(ratios: Array, name: str) -> None:
    if len(ratios) > 3 or not (ratios.min() >= _RATIOS[0] - 1e-6 and ratios.max() <= _RATIOS[1] + 1e-6):
        raise InputError(
            f"{name} has {len(ratios)} ratios from {ratios.min():g} to {ratios.max():g}. "
            f"Give one, or one each for x, y and perhaps z, from {_RATIOS[0]} to {_RATIOS[1]}."
        )


def _is_constant(source: Any) -> bool:
    return not (is_path(source) or isinstance(source, RasterData)) and np.ndim(source) < 2


def _filled(values: Array, name: str) -> Array:
    gaps = np.isnan(values)
    if gaps.all():
        raise InputError(f"{name} holds no data. Check its no-data value.")
    if gaps.any():
        log.warning("%s has gaps in %.0f%% of the grid, which take the nearest value", name, 100 * gaps.mean())
    return fill_gaps(values, ~gaps)


def _rotation(source: Any, grid: Grid) -> Array:
    if _is_constant(source):
        angle = np.asarray(0 if source is None else source, float)
        if angle.size != 1 or not np.isfinite(angle).all():
            raise InputError(f"The rotation must be one number of degrees or a layer, not {source}.")
        return angle.reshape(1, 1, 1) % 360
    raster = as_raster(source, "rotation")
    return _filled(onto_as_angles(raster, grid), raster.source)


def _affinity(source: Any, fields: Sequence[str] | None, grid: Grid) -> Array:
    if _is_features(source, fields):
        features = Features.read(source, grid.crs, (POINTS, POLYGONS))
        name, ratios, fields = features.source, _drawn_ratios(features, fields, grid), None
    elif _is_constant(source):
        name, ratios = "The affinity", np.asarray(1 if source is None else source, float).reshape(-1, 1, 1, 1)
    else:
        raster = as_raster(source, "affinity")
        name, bands, layers = raster.source, len(raster.values), grid.shape[0]
        sets = 1 if bands == layers else bands // layers if bands % layers == 0 else bands if bands <= 3 else 1
        maps = onto(raster, grid, classes=False, sets=sets).reshape(sets, -1, *grid.shape[1:])
        ratios = np.stack([_filled(one, name) for one in maps])
    refuse_field(fields, name, "--affinity-field")
    _check_ratios(ratios, name)
    by_axis = [ratios[0]] * 3 if len(ratios) == 1 else [*ratios, np.ones_like(ratios[0])][:3]
    return np.stack(by_axis[::-1])
