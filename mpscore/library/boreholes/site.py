"""The model's layers: level, parallel to the ground, or in proportion between two surfaces."""

import logging
import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mpscore.io.layers import source_of
from mpscore.io.projection import map_unit_of, project
from mpscore.library.arguments import as_grid
from mpscore.library.boreholes.plan import GridChoices, choose_crs, choose_plan
from mpscore.library.bores import Bores, in_grid_unit
from mpscore.library.checks import Surfaces, check_grid, check_wells, checked_on
from mpscore.library.grids import between, rounded_up, surface_on
from mpscore.library.ground import hung, hung_from_top, surface_at
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_LAYERS_IN_A_BED, _LAYERS = 4, (12, 60)
_FEW_DEEPER = 0.05  # of the bores; below them a model would be all guesswork
_MIN_BORES, _FEW_BORES = 3, 10


class Site(NamedTuple):
    grid: Grid
    wells: Wells  # in the grid's unit
    in_ground: Array | None  # of level layers, the cells between the ground and the base


def lay_out(wells: Wells, choices: GridChoices) -> Site:
    """Check the inputs against each other, and choose the grid."""
    require_depths(wells)
    crs, given_in = choose_crs(wells, choices), choices.crs or wells.crs or choices.named_crs()
    surfaces = Surfaces(choices.terrain, choices.top_surface, choices.base_surface)
    wells = replace(wells, crs=wells.crs or choices.named_crs())
    template = as_grid(choices.template) if choices.template else None
    has_own_layers = (
        template is not None and template.shape[0] > 1 and (template.top is not None or template.surfaces is not None)
    )
    if (
        template is not None
        and has_own_layers
        and choices.top is None
        and not (choices.layers or choices.thickness or choices.surfaces)
    ):
        grid = replace(template, crs=crs)
        wells = checked_on(wells, grid, surfaces, choices.as_given) or wells
        _checked(Bores.of(wells := in_grid_unit(wells, grid), crs), wells.source)
        return Site(grid, wells, None)
    wells = in_map_unit(wells, crs)
    checked = check_wells(wells, crs, surfaces)
    wells = checked.settle(wells, choices.as_given)
    bores = _checked(Bores.of(wells, crs), wells.source)
    at_ground = np.isin(wells.names, checked.underground, invert=True)
    stated = [choices.layers, choices.size and choices.size[2], template and template.shape[0]]
    layers = next((count for count in stated if isinstance(count, int) and count > 1), None)
    if choices.layers == 1:
        raise InputError("A model from boreholes is 3D. Give at least 2 --layers, or leave them out.")
    chooser = _LayerChooser(bores if at_ground.all() else Bores.of(wells.subset(at_ground), crs), choices, layers)
    plan = choose_plan(bores, choices, crs, given_in, chooser.divide(chooser.depth)[0])
    check_grid(plan)
    return chooser.site(plan, wells)


def require_depths(wells: Wells) -> None:
    if wells.z is None or wells.doubt:
        raise InputError(
            wells.doubt or f"{wells.source} has no depths or elevations. Name their fields (--from-field, --to-field)."
        )


def in_map_unit(wells: Wells, crs: str | None) -> Wells:
    if not wells.z_unit or math.isclose(wells.z_unit, unit := map_unit_of(crs) or 1.0, rel_tol=1e-4):
        return wells
    log.warning("%s: its lengths are converted to the map's unit, as surfaces must be too", wells.source)
    return wells.in_unit(unit)


def _checked(bores: Bores, source: str) -> Bores:
    if len(bores) < _MIN_BORES or not bores.spacing:
        raise InputError(
            f"{source} places {len(bores)} bores, and a model needs {_MIN_BORES} that stand apart. "
            "With fewer, make an image with `objects`, and simulate from it."
        )
    if not np.median(bores.collars - bores.bottoms) > 0:
        raise InputError(f"{source} has one sample to a bore, which says nothing of beds. Give logs with intervals.")
    if len(bores) < _FEW_BORES:
        log.warning("%s has only %d bores, so how far beds carry is mostly a guess", source, len(bores))
    return bores


class _LayerChooser:
    def __init__(self, bores: Bores, choices: GridChoices, layers: int | None) -> None:
        self._bores, self._choices, self._layers = bores, choices, layers
        self._rim = bores.step / 2  # a point sample stands for the middle of a layer
        starts = np.where(bores.hanging[bores.first], 0, bores.collars + self._rim)
        self.depth = float(np.quantile(starts - bores.bottoms + self._rim, 1 - _FEW_DEEPER, method="higher"))

    def divide(self, height: float) -> tuple[int, float]:
        """Into so many layers of such a thickness."""
        thickness = self._choices.thickness
        if self._layers:
            return self._layers, thickness or height / self._layers
        if not thickness:
            wished = np.clip(self._bores.bed_thickness / _LAYERS_IN_A_BED, *(height / np.array(_LAYERS[::-1])))
            step = self._bores.step
            thickness = step * max(round(wished / step), 1) if step else rounded_up(wished)
            if not step and height / thickness < _LAYERS[0]:
                thickness = rounded_up(wished / 2)
        return max(math.ceil(height / thickness - 1e-6), 2), thickness

    def site(self, plan: Grid, wells: Wells) -> Site:
        bores, choices = self._bores, self._choices
        ground, base = self._ground(plan), surface_on(choices.base_surface, plan) if choices.base_surface else None
        if base is not None and ground is None:
            raise InputError(f"{wells.source} has no collar elevations to set against the base. Give --terrain.")
        is_placed = plan.locate(*project(wells.x, wells.y, wells.crs, plan.crs))[1] | np.logical_not(wells.below_top)
        if ground is not None:
            wells = self._hung(wells, plan, ground)
        if ground is None or choices.top is not None:
            return self._level(plan, wells, ground, base)
        if base is not None:
            names = (choices.upper_surface or "the ground at the collars", source_of(choices.base_surface) or "")
            grid = between(plan, ground, base, names)
            height = float(np.nanmedian(grid.layer_thickness))
            layers = self.divide(height)[0]
            log.info(
                "%d layers (--layers) lie in proportion between the surfaces, usually %.3g thick",
                layers,
                height / layers,
            )
            return Site(replace(grid, shape=(layers, *plan.shape[1:])), wells, None)
        placed = Bores.of(wells.subset(is_placed), plan.crs)
        if len(placed) < _MIN_BORES:
            raise InputError(f"{choices.upper_surface} has no elevations at the bores. Check its extent and its CRS.")
        if placed.beds_lie_flat():
            return self._level(plan, wells, ground if choices.upper_surface or np.ptp(bores.collars) else None, None)
        layers, thickness = self.divide(self.depth)
        log.info(
            "%d layers (--layers) of %g (--thickness) follow the ground, as the logs' beds do. --top makes them level",
            layers,
            thickness,
        )
        grid = between(replace(plan, shape=(layers, *plan.shape[1:])), ground, ground - layers * thickness, ("", ""))
        return Site(grid, wells, None)

    def _hung(self, wells: Wells, plan: Grid, top: Array) -> Wells:
        choices = self._choices
        if not np.any(wells.below_top):
            return wells
        if choices.top_surface and not choices.terrain:
            return hung_from_top(wells, plan, top)
        ground = surface_on(choices.terrain, plan) if choices.terrain else top
        log.info("%s: logs without a collar elevation hang from the ground", wells.source)
        return hung(wells, plan.crs, partial(surface_at, ground, plan))

    def _ground(self, plan: Grid) -> Array | None:
        """The model's top."""
        bores, choices = self._bores, self._choices
        if given := [surface_on(path, plan) for path in (choices.top_surface, choices.terrain) if path]:
            return np.where(given[-1] < given[0], given[-1], given[0])
        if bores.hanging.all():
            return None
        log.info("The ground is interpolated between the collars; --terrain gives a terrain model")
        ground = bores.ground_at(*plan.to_map(*(np.indices(plan.shape[1:]) + 0.5)))
        cells, inside = plan.locate(*bores.places.T)
        inside &= ~bores.hanging[bores.first]
        np.maximum.at(ground, tuple(cells[inside, 1:].T), bores.collars[inside])
        return np.asarray(ground + self._rim)

    def _level(self, plan: Grid, wells: Wells, ground: Array | None, base: Array | None) -> Site:
        bores, top = Bores.of(wells, plan.crs), self._choices.top
        counted = plan.locate(*bores.places.T)[1] & (~bores.hanging[bores.first] | bores.hanging.all())
        counted &= np.isin(bores.names, self._bores.names)
        if not counted.any():
            raise InputError(f"{wells.source}: no bore stands inside the grid. Check the extent and the CRS.")
        if top is None and bores.hanging.all():
            top = 0.0
        elif top is None:
            top = float(bores.collars[counted].max() + self._rim if ground is None else np.nanmax(ground))
        bottom = (
            np.quantile(bores.bottoms[counted], _FEW_DEEPER, method="lower") - self._rim + top * bores.hanging.all()
        )
        height = top - float(bottom if base is None else np.nanmin(base))
        if height <= 0:
            raise InputError(f"The top, {top:g}, lies below the logs of {wells.source}. Correct --top.")
        layers, thickness = self.divide(height)
        log.info("%d level layers (--layers) of %g (--thickness) begin at %g (--top)", layers, thickness, top)
        grid = replace(plan, shape=(layers, *plan.shape[1:]), top=top, thickness=thickness)
        if ground is None and base is None:
            return Site(grid, wells, None)
        middles = grid.layer_middles
        in_ground = (middles < (np.inf if ground is None else ground)) & (middles > (-np.inf if base is None else base))
        return Site(grid, wells, None if in_ground.all() else in_ground)
