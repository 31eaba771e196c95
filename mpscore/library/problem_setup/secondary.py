"""Secondary variables, which are known both on the training image and on the grid."""

import logging
from dataclasses import replace

import numpy as np

from mpscore.catalog.parameters import as_list
from mpscore.images.resampling import fill_gaps
from mpscore.io.warping import onto
from mpscore.library.problem_setup.drawn import secondary_pair
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Problem
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)

_MAX_CLASSES = 12


def add_secondary(problem: Problem, constraints: Constraints, image_grid: Grid, grid: Grid) -> Problem:
    """Each variable becomes one channel from 0 to 1, or one per class."""
    on_image, on_grid = as_list(constraints.ti_secondary), as_list(constraints.secondary)
    if len(on_image) != len(on_grid):
        raise InputError(
            f"{len(on_image)} secondary variables on the image and {len(on_grid)} on the grid. Give pairs."
        )
    fields = constraints.secondary_fields or [""] * len(on_grid)
    if len(fields) != len(on_grid):
        raise InputError(f"--secondary-fields names {len(fields)} fields for {len(on_grid)} variables. Give one each.")
    maps = [
        secondary_pair((one, other), (image_grid, grid), field)
        for one, other, field in zip(on_image, on_grid, fields, strict=True)
    ]
    pairs = [_channels(first, second, image_grid, grid) for first, second in maps]
    image_channels, grid_channels = ([channel for pair in pairs for channel in pair[side]] for side in (0, 1))
    secondary = np.stack([np.broadcast_to(channel, problem.image.values.shape) for channel in image_channels], axis=-1)
    problem = problem.with_training(image=replace(problem.image, secondary=secondary))
    return replace(problem, secondary=np.stack(np.broadcast_arrays(*grid_channels), axis=-1))


def _channels(first: RasterData, second: RasterData, image_grid: Grid, grid: Grid) -> tuple[list[Array], list[Array]]:
    classes = np.unique(np.ma.compressed(first.values))
    if len(classes) < 2:
        raise InputError(f"{first.source} does not vary, so it tells nothing. Check it, or leave it out.")
    classed = len(classes) <= _MAX_CLASSES and bool((classes == np.round(classes)).all())
    learnt, wanted = onto(first, image_grid, classes=classed), onto(second, grid, classes=classed)
    learnt = fill_gaps(learnt, ~np.isnan(learnt))
    present = wanted[~np.isnan(wanted)]
    margin = np.ptp(classes.astype(float)) / 10
    alien = (
        ~np.isin(present, classes) if classed else (present < classes[0] - margin) | (present > classes[-1] + margin)
    )
    if alien.all():
        raise InputError(f"{second.source} has no values like those of {first.source}. Give both in the same units.")
    if alien.any():
        log.warning(
            "%s: %.0f%% of its cells hold values that %s lacks", second.source, 100 * alien.mean(), first.source
        )
    if classed:
        wanted[~np.isin(wanted, classes)] = np.nan
        return tuple(  # type: ignore[return-value]
            [
                np.where(np.isnan(values), np.nan, values == code).astype(np.float32)
                for code in classes[len(classes) == 2 :]
            ]
            for values in (learnt, wanted)
        )
    low, span = float(classes[0]), 10 * margin
    return [((learnt - low) / span).astype(np.float32)], [np.clip((wanted - low) / span, 0, 1).astype(np.float32)]
