"""The step that holds all inputs against each other, before any work."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpscore.io.layers import as_surface
from mpscore.library.bores import in_grid_unit
from mpscore.library.checks import coordinates, surfaces
from mpscore.library.checks.collars import FAR_BELOW, UNKNOWN, Collars, check_neighbours
from mpscore.library.checks.findings import Finding, report
from mpscore.library.records import stored_parameters
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.model.wells import Wells


@dataclass(frozen=True)
class Surfaces:
    """Each is a path, a raster or an array, if it is given."""

    terrain: Any = None
    top_surface: Any = None
    base_surface: Any = None


@dataclass(frozen=True, eq=False)
class Checked:
    collars: Collars
    findings: list[Finding]

    def names_with(self, kind: str) -> Array:
        return self.collars.names[[bore for one in self.findings if one.kind == kind for bore in one.bores]]

    @property
    def underground(self) -> Array:
        """The names of bores whose collars say nothing of the ground."""
        return self.names_with(FAR_BELOW)

    def settle(self, wells: Wells, as_given: bool, refuse: bool = True) -> Wells:
        """Report the findings and refuse the grave ones. In the result, logs of unknown elevation hang from the top."""
        report(self.findings, self.collars.names, refuse and not as_given)
        if as_given or not len(names := self.names_with(UNKNOWN)):
            return wells
        unknown = np.isin(wells.names, names)
        drop = np.where(unknown, wells.collars, 0)
        ends = None if wells.ends is None else wells.ends - np.outer(drop, (0, 0, 1))
        hanging = unknown | wells.below_top
        collars = np.where(unknown, np.nan, wells.collars)
        return replace(wells, z=wells.z - drop, ends=ends, collars=collars, below_top=hanging.all() or hanging)


def check_wells(wells: Wells, crs: str | None, given: Surfaces, grid: Grid | None = None) -> Checked:
    """`crs` is that of the other inputs, and the wells' elevations are in the surfaces' unit."""
    collars = Collars.of(wells, crs)
    places = coordinates.places_in_metres(collars)
    findings = list(coordinates.check_coordinates(collars, places))
    if wells.z is None or (grid and grid.shape[0] == 1) or any(one.severity == "error" for one in findings):
        return Checked(collars, findings)

    def sample(source: Any) -> surfaces.Sampled | None:
        raster = None if source is None else as_surface(source, "terrain")
        if raster is not None and raster.grid.transform is None:  # it has the grid's cells
            fits = grid is not None and grid.shape[1:] == raster.grid.shape[1:]
            raster = replace(raster, grid=grid) if grid and fits else None
        return None if raster is None else surfaces.Sampled.of(raster, collars)

    terrain, top, base = map(sample, (given.terrain, given.top_surface, given.base_surface))
    for one in filter(None, (terrain, top, base)):
        findings += surfaces.check_gaps(collars, one)
    judged = np.ones(len(collars.names), np.bool_)
    if ground := terrain or top:
        findings += surfaces.check_ground(collars, ground, terrain is not None)
        judged = np.isnan(ground.values) | ((terrain is None) & (collars.elevations > ground.highest))
    elif grid and grid.top is not None:
        findings += surfaces.check_top(collars, grid)
    findings += check_neighbours(collars, places, judged)
    if base:
        findings += surfaces.check_base(collars, base)
    return Checked(collars, findings)


def check_grid(grid: Grid) -> None:
    report(coordinates.check_scale(grid), np.zeros(0, str), refuse=False)


def checked_on(wells: Wells | None, grid: Grid, given: Surfaces, as_given: bool, refuse: bool = True) -> Wells | None:
    """Check the grid, and the wells against it. Surfaces that are not given are the grid's own."""
    check_grid(grid)
    if wells is None or not len(wells):
        return wells
    if grid.surfaces is not None and given.top_surface is None:
        top, base = (
            RasterData(np.ma.masked_invalid(one[None]), grid.flattened(), source=f"The grid's {name}")
            for one, name in zip(grid.surfaces[[0, -1]], ("top", "base"), strict=True)
        )
        given = replace(given, top_surface=top, base_surface=base)
    return check_wells(in_grid_unit(wells, grid), grid.crs, given, grid).settle(wells, as_given, refuse)


def checked_as_made(wells: Wells | None, ensemble: EnsembleData, terrain: Any) -> Wells | None:
    """For showing or judging a model that is made already: nothing is refused."""
    as_given = bool(stored_parameters(ensemble.job).get("as_given"))
    return checked_on(wells, ensemble.grid, Surfaces(terrain), as_given, refuse=False)
