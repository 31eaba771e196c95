"""The grid of a model with units, its ground, and its logs on them."""

import logging
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mpscore.io.projection import project
from mpscore.library.boreholes.plan import GridChoices, choose_crs, choose_plan
from mpscore.library.boreholes.site import in_map_unit, require_depths
from mpscore.library.bores import Bores
from mpscore.library.checks import Surfaces, check_grid, check_wells
from mpscore.library.grids import surface_on
from mpscore.library.ground import hung, surface_at
from mpscore.library.problem_setup import wanted_cells
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_MIN_BORES = 3


class UnitSite(NamedTuple):
    plan: Grid  # one layer
    choices: GridChoices
    ground: Array | None  # `(row, col)`; a table of elevations may not tell it
    base: Array | None  # if it is given
    wanted: Array

    def placed(self, wells: Wells) -> Wells:
        """Further logs: checked, with their elevations, and in the grid's CRS."""
        return self.hung(_checked(wells, self.plan.crs, self.choices))

    def hung(self, wells: Wells) -> Wells:
        if np.any(wells.below_top):
            if self.ground is None:
                raise InputError(f"{wells.source} has logs without a collar elevation. Give --terrain.")
            wells = hung(wells, self.plan.crs, partial(surface_at, self.ground, self.plan))
        x, y = project(wells.x, wells.y, wells.crs, self.plan.crs)
        ends = wells.ends
        if ends is not None:
            ends = np.column_stack([*project(ends[:, 0], ends[:, 1], wells.crs, self.plan.crs), ends[:, 2]])
        return replace(wells, x=x, y=y, ends=ends, crs=self.plan.crs)


def lay_out_units(wells: Wells, choices: GridChoices, layers: int) -> tuple[UnitSite, Wells]:
    """`layers` is about how many the model will have, which limits its cells."""
    require_depths(wells)
    crs, given_in = choose_crs(wells, choices), choices.crs or wells.crs or choices.named_crs()
    wells = _checked(wells, crs, choices)
    if len(bores := Bores.of(wells, crs)) < _MIN_BORES or not bores.spacing:
        raise InputError(f"{wells.source} places {len(bores)} bores, and surfaces need {_MIN_BORES} that stand apart.")
    plan = choose_plan(bores, choices, crs, given_in, layers)
    check_grid(plan)
    ground, base = (
        _ground(wells, plan, choices),
        surface_on(choices.base_surface, plan) if choices.base_surface else None,
    )
    inside = wanted_cells(choices.mask, plan)
    wanted = np.ones(plan.shape[1:], np.bool_) if inside is None else inside[0]
    for surface in (ground, base):
        wanted = wanted if surface is None else wanted & np.isfinite(surface)
    if not wanted.any():
        raise InputError("No cell of the study area has both a ground and a base. Check their extents and CRS.")
    site = UnitSite(plan, choices, ground, base, wanted)
    return site, site.hung(wells)


def _checked(wells: Wells, crs: str | None, choices: GridChoices) -> Wells:
    require_depths(wells)
    wells = in_map_unit(replace(wells, crs=wells.crs or choices.named_crs()), crs)
    return check_wells(wells, crs, Surfaces(choices.terrain, None, choices.base_surface)).settle(
        wells, choices.as_given
    )


def _ground(wells: Wells, plan: Grid, choices: GridChoices) -> Array | None:
    if choices.terrain:
        return surface_on(choices.terrain, plan)
    if np.all(wells.below_top):
        log.warning(
            "%s has no collar elevations, so the ground is taken to be level at 0. Give --terrain", wells.source
        )
        return np.zeros(plan.shape[1:])
    collars = np.full(len(wells), np.nan) if wells.collars is None else wells.collars
    if wells.ends is not None:  # a log begins at the ground, unless its collar says otherwise
        collars = np.where(np.isnan(collars), np.fmax(wells.z, wells.ends[:, 2]), collars)
    if not (rows := np.isfinite(collars) & np.logical_not(wells.below_top)).any():
        return None
    log.info("The ground is interpolated between the collars; --terrain gives a terrain model")
    bores = Bores.of(replace(wells, z=collars, ends=None).subset(rows), plan.crs)
    ground = bores.ground_at(*plan.to_map(*(np.indices(plan.shape[1:]) + 0.5)))
    cells, inside = plan.locate(*bores.places.T)
    ground[tuple(cells[inside, 1:].T)] = -np.inf
    np.maximum.at(ground, tuple(cells[inside, 1:].T), bores.collars[inside])
    return ground
