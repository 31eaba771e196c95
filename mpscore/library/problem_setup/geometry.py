"""Zones, rotation and affinity: which image each cell learns from."""

import logging
from dataclasses import replace

import numpy as np

from mpscore.images.transforms import bin_transforms
from mpscore.io.layers import classes_on, is_vector
from mpscore.io.tables import read_table
from mpscore.library.problem_setup.local_transforms import rotation_and_affinity
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Image, Problem
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable

log = logging.getLogger(__name__)

_USUAL_VARIANTS = 6  # whose covariances stand for all


def zones(
    constraints: Constraints, grid: Grid, rasters: list[RasterData], image: Image, variable: Variable
) -> tuple[Array, list[Image]]:
    """For each cell the number of its image, and the images. `rasters` begins with the training image."""
    if constraints.zones is None:
        return np.zeros((1, 1, 1), np.int64), [image]
    ranks, names = classes_on(constraints.zones, grid, "zones", constraints.zone_field)
    is_open = len(rasters) - len(names) not in (0, 1) and not constraints.zone_field and is_vector(constraints.zones)
    if is_open and (field := read_table(constraints.zones).match("zone")):
        ranks, names = classes_on(constraints.zones, grid, "zones", field)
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
    transforms = bin_transforms(zone, *rotation_and_affinity(constraints, grid, problem.image))
    variants, choice = transforms.applied_to(images), transforms.choice
    log.info("Learning from %d turned, scaled or zoned training images", len(variants))
    ranked = np.sort(choice, axis=None)
    usual = np.unique(ranked[((np.arange(_USUAL_VARIANTS) + 0.5) / _USUAL_VARIANTS * len(ranked)).astype(np.int64)])
    commonest = variants[np.bincount(ranked).argmax()]
    problem = problem.with_training(image=commonest, variants=tuple(variants), usual=tuple(usual.tolist()))
    return replace(
        problem, transforms=transforms.angles_and_ratios, choice=choice if len(variants) > 1 else choice[:1, :1, :1]
    )
