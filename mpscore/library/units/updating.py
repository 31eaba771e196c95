"""Updating an ensemble of surfaces, or a model with units, with further bores."""

import contextlib
import logging
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.conditioning.redrawing import footprint_of, redrawn
from mpscore.io.wells.joining import join_wells
from mpscore.io.wells.sites import some_of
from mpscore.library.quiet import quietly
from mpscore.library.units.filling import FilledUnits
from mpscore.library.units.logs import Beds, ranks_of
from mpscore.library.units.redrawing import SurfaceRedrawer
from mpscore.library.units.sampler import Patterned, down_to
from mpscore.library.units.surfaces import FittedSurfaces
from mpscore.library.updating import Updater, radii_of, uncertain_cells
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, Realization
from mpscore.model.progress import ReportProgress, part_of
from mpscore.model.raster import EnsembleData
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)


class SurfaceUpdater(Updater):
    def __init__(
        self, ensemble: EnsembleData, fitted: FittedSurfaces, earlier: list[Wells], new: Wells, reach: float | None
    ) -> None:
        """`earlier` are the bores of earlier updates. All have been placed on the site."""
        super().__init__(ensemble)
        plan = fitted.site.plan
        names = ensemble.tops_of or [unit.name for unit in ensemble.grid.units][-len(fitted.units) :]
        if (ensemble.grid.shape[1:], ensemble.grid.affine, list(names)) != (plan.shape[1:], plan.affine, fitted.units):
            raise InputError(
                f"{ensemble.source} has another grid than its inputs give. Use the original, and the same inputs."
            )
        if (strangers := (ranks_of(new.values, fitted.units) < 0) & (new.values.astype(str) != "")).all():
            raise InputError(f"{new.source} has none of the model's units, but {some_of(new.values)}. Correct them.")
        if strangers.any():
            log.warning(
                "%s: the model lacks %s, which is left out. Make it anew", new.source, some_of(new.values[strangers])
            )
        every = join_wells([fitted.wells, *earlier, new], plan.crs)
        with quietly():
            beds = Beds.of(every, fitted.units)
        is_new = np.isin(beds.names, every.names[-len(new) :])
        self._fitted, self._names = fitted, beds.names
        self._redraw = SurfaceRedrawer(fitted, beds, is_new, reach and reach / fitted.frame.side)
        if not len(self._redraw.new):
            raise InputError(f"{new.source}: no bore stands inside the model. Check its CRS.")
        self._ground = fitted.frame.on_grid().ground.reshape(plan.shape[1:]).astype(np.float32)

    def _from_the_ground(self, field: Array, grid: Grid) -> Array:
        tops = (
            np.ma.filled(field, np.nan)
            if self.ensemble.tops_of
            else grid.layering.surfaces[-1 - len(self._fitted.units) : -1]
        )
        return np.concatenate([self._ground[None], tops]) if self._fitted.frame.has_cover else np.array(tops)

    def redraw(self, field: Array, grid: Grid, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        surfaces = self._redraw(self._from_the_ground(field, grid), rng, progress)
        return Realization(np.ma.masked_invalid(surfaces[int(self._fitted.frame.has_cover) :]))

    def contacts(self) -> list[dict[str, Any]]:
        """Each that a new bore met, beside what the old model said."""
        evidence, new, (lower, upper) = self._redraw.evidence, self._redraw.new, self._redraw.limits()
        at = np.divmod(evidence.cells[new], self._ground.shape[1])
        drawn = [self._from_the_ground(field, grid)[:, at[0], at[1]] for field, grid in self.ensemble.with_grids()]
        ranges, rows = np.quantile(drawn, (0.1, 0.5, 0.9), axis=0), []
        for place, surface in np.argwhere((np.isfinite(lower) & (lower == upper)).T).tolist():
            name, unit = (
                str(self._names[evidence.bores[new[place]]]),
                self._fitted.units[surface - self._fitted.frame.has_cover],
            )
            rows.append(
                {
                    "bore": name,
                    "top of": unit,
                    "found": lower[surface, place],
                    **dict(zip(("P10", "P50", "P90"), ranges[:, surface, place], strict=True)),
                }
            )
        if rows:
            within = sum(row["P10"] <= row["found"] <= row["P90"] for row in rows)
            error = np.mean([abs(row["found"] - row["P50"]) for row in rows])
            log.info(
                "The old model missed the %d new contacts by %.3g on average; %d lie within its P10 to P90",
                len(rows),
                error,
                within,
            )
        return rows


class UnitUpdater(SurfaceUpdater):
    def __init__(
        self,
        ensemble: EnsembleData,
        fitted: FittedSurfaces,
        filled: FilledUnits,
        added: list[tuple[Wells, Wells]],
        reach: float | None,
    ) -> None:
        """`added` has the units and the coded facies of each update's bores, the new ones last."""
        super().__init__(ensemble, fitted, [units for units, _ in added[:-1]], added[-1][0], reach)
        if ensemble.grid.units != filled.grid.units:
            raise InputError(f"{ensemble.source} has other layers than its inputs give. Use the same inputs.")
        self._skipped, self._fills, self._new = filled.sampler.skipped, list(filled.sampler.fills), dict[int, Wells]()
        self._footprints = {}
        for unit, fill in enumerate(self._fills):
            for rank, (units, facies) in enumerate(added, 1):
                if fill is None or (logs := filled.logs_in(unit, facies, units)) is None:
                    continue
                is_known = np.isin(logs.values, fill.variable.codes if isinstance(fill, Patterned) else fill)
                if rank == len(added) and not is_known.all():
                    log.warning(
                        "%s has a facies in %s that the model lacks there, and which is not met. Make the model anew",
                        some_of(logs.names[~is_known]),
                        filled.grid.units[unit].name,
                    )
                if isinstance(fill, Patterned) and is_known.any():
                    logs = logs.subset(is_known)
                    self._fills[unit] = fill = fill._replace(
                        wells=join_wells([fill.wells, logs], logs.crs) if fill.wells else logs
                    )
                    self._new |= {unit: logs} if rank == len(added) else {}
            if isinstance(fill, Patterned):
                self._footprints[unit] = footprint_of(fill.learned, fill.problem.shape, radii_of(reach, filled.grid))

    def redraw(self, field: Array, grid: Grid, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        surfaces = self._redraw(self._from_the_ground(field, grid), rng, part_of(progress, 0, 0.3))
        grid = replace(grid, surfaces=down_to(surfaces, grid.layering.surfaces[-1], self._skipped))
        drawn, is_there = np.ma.getdata(field).copy(), grid.layering.thicknesses > 0
        for unit, fill in enumerate(self._fills):
            layers, own = grid.unit_of_layer == unit, grid.of_unit(unit)
            if isinstance(fill, Patterned):
                problem, seeds = replace(fill.within(own), wanted=is_there[layers]), np.zeros(own.shape, np.bool_)
                with contextlib.suppress(InputError, KeyError):  # no new bore passes it
                    seeds = uncertain_cells(self._new[unit], own, fill.variable, problem)
                old = fill.variable.encode(field[layers], self.ensemble.source)
                new = redrawn(fill.learned, problem, old, seeds, self._footprints[unit], rng, part_of(progress, 0.3, 1))
                drawn[layers] = fill.variable.decode(np.where(is_there[layers], new, 0))
            elif fill is None:
                is_there[layers] = False
            else:
                drawn[layers] = fill
        return Realization(np.ma.masked_array(drawn, ~is_there), surfaces=grid.surfaces)
