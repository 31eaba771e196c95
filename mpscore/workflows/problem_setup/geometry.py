"""Zones, rotation and affinity: which image each cell learns from."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.images.resampling import fill_gaps
from mpscore.images.transforms import make_variants
from mpscore.io.layers import as_raster, classes_on, is_path
from mpscore.io.warping import onto, onto_as_angles
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Image, Problem
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable

log = logging.getLogger(__name__)

_RATIOS = (0.1, 10)


def zones(
    constraints: Constraints, grid: Grid, rasters: list[RasterData], image: Image, variable: Variable
) -> tuple[Array, list[Image]]:
    """For each cell the number of its image, and the images. `rasters` begins with the training image."""
    if constraints.zones is None:
        return np.zeros((1, 1, 1), np.int64), [image]
    ranks, names = classes_on(constraints.zones, grid, "zones", constraints.zone_field)
    skipped = len(rasters) - len(names)
    if skipped not in (0, 1):
        raise InputError(
            f"There are {len(names)} zones and {len(rasters) - 1} zone images. Give one image per zone, "
            "or one fewer to leave the first zone to the training image."
        )
    for raster in rasters[1:]:
        if (len(raster.values) > 1) != (len(rasters[0].values) > 1):
            raise InputError(f"{raster.source} and the training image must both be 2D, or both 3D.")
    for name, raster in zip(names, rasters[skipped:], strict=True):
        log.info("Zone %s learns from %s", name, raster.source)
    return np.maximum(ranks + skipped, 0), [image, *map(variable.image, rasters[1:])]


def add_variants(problem: Problem, constraints: Constraints, grid: Grid, zone: Array, images: list[Image]) -> Problem:
    variants, choice = make_variants(
        images, zone, _rotation(constraints.rotation, grid), _affinity(constraints.affinity, grid)
    )
    commonest = variants[np.bincount(choice.ravel()).argmax()]
    return replace(
        problem, image=commonest, variants=tuple(variants), choice=choice if len(variants) > 1 else choice[:1, :1, :1]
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
            raise InputError(f"The rotation must be one number of degrees or a raster, not {source}.")
        return angle.reshape(1, 1, 1) % 360
    raster = as_raster(source, "rotation")
    return _filled(onto_as_angles(raster, grid), raster.source)


def _affinity(source: Any, grid: Grid) -> Array:
    """Ratios along layers, rows and columns, on a first axis."""
    if _is_constant(source):
        name, ratios = "The affinity", np.asarray(1 if source is None else source, float).reshape(-1, 1, 1, 1)
    else:
        raster = as_raster(source, "affinity")
        name, bands, layers = raster.source, len(raster.values), grid.shape[0]
        sets = 1 if bands == layers else bands // layers if bands % layers == 0 else bands if bands <= 3 else 1
        fields = onto(raster, grid, classes=False, sets=sets).reshape(sets, -1, *grid.shape[1:])
        ratios = np.stack([_filled(field, name) for field in fields])
    if len(ratios) > 3 or not (ratios.min() >= _RATIOS[0] - 1e-6 and ratios.max() <= _RATIOS[1]):
        raise InputError(
            f"{name} has {len(ratios)} ratios from {ratios.min():g} to {ratios.max():g}. "
            f"Give one, or one each for x, y and perhaps z, from {_RATIOS[0]} to {_RATIOS[1]}."
        )
    by_axis = [ratios[0]] * 3 if len(ratios) == 1 else [*ratios, np.ones_like(ratios[0])][:3]
    return np.stack(by_axis[::-1])
