"""Fitting the surfaces of stratigraphic units to logs, and drawing them."""

import logging
import math
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from mpscore import __version__
from mpscore.catalog import surfaces as catalog
from mpscore.catalog.simulation import RunParameters
from mpscore.io.layers import is_path
from mpscore.io.wells.options import WellOptions
from mpscore.library.arguments import as_logs, checked
from mpscore.library.boreholes import grid_choices
from mpscore.library.boreholes.plan import GridChoices
from mpscore.library.models import GridLike, WellsLike
from mpscore.library.realizations import draw_batch, draw_on_threads, settle_seed, usable_cores
from mpscore.library.units.evidence import Frame
from mpscore.library.units.findings import describe_surfaces
from mpscore.library.units.logs import Beds, find_unit, read_unit_logs
from mpscore.library.units.maps import UnitChoices, UnitMaps
from mpscore.library.units.site import lay_out_units
from mpscore.library.units.validation import Score, cross_validate_tops
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.wells import Wells
from mpscore.results import Ensemble
from mpscore.strata.chain import Fit
from mpscore.strata.sampler import GridSampler

log = logging.getLogger(__name__)

_PILOTS = 5  # realizations that show where the surfaces usually lie
_BELOW_TOPS = 0.1  # of the model's height: what the default base leaves to the lowest unit
_BYTES_PER_CELL, _BYTES_PER_SURFACE = 400, 60
_MIN_BORES_TO_VALIDATE = 6


class FittedSurfaces:
    """The work behind a `SurfaceModel`. `layers` is about how many a model on its grid will have."""

    def __init__(
        self, wells: Wells, choices: GridChoices, given: UnitChoices, layers: int, progress: ReportProgress
    ) -> None:
        self.site, self.wells = lay_out_units(wells, choices, layers)
        self.beds = beds = Beds.of(self.wells, given.order)
        self.units, plan = beds.units, self.site.plan
        check_memory(math.prod(plan.shape) * (_BYTES_PER_CELL + _BYTES_PER_SURFACE * len(self.units)), "This grid")
        onlap = [find_unit(name, self.units, "--onlap") for name in given.onlap or ()]
        self.frame = frame = Frame(self.site, beds, UnitMaps.read(given, self.units, self.site), onlap)
        self.evidence = evidence = frame.evidence(beds)
        self._check_each_is_seen(wells.source)
        disagreements = frame.disagreements(evidence, beds)
        with threadpool_limits(1, "blas"):
            self.fit = fit = Fit(evidence.places, evidence.bounds, progress)
            self.sampler = GridSampler(
                fit, evidence.cells[fit.order], frame.on_grid(), frame.map_bounds(), self.site.wanted
            )
        fitted = describe_surfaces(fit, frame, evidence.bores[fit.order], plan)
        for finding in (beds.findings[0], *fitted):
            log.info("%s", finding)
        self.findings = [*beds.findings, *disagreements, *fitted]
        self._scores: dict[str, Score] | None = None

    def _check_each_is_seen(self, source: str) -> None:
        places, bounds, cells, _ = self.evidence
        if not (cells >= 0).any():
            raise InputError(f"{source}: no bore stands inside the grid. Check the extent and the CRS.")
        for unit, name in enumerate(self.units):
            surface, count = unit + self.frame.has_cover, np.sum(self.beds.unit == unit)
            if surface and surface not in places.mapped and not np.isfinite(bounds.lower[surface]).any():
                raise InputError(f"{source}: no bore near the grid reaches {name!r}. Correct or remove it in --order.")
            if count < 2 and surface not in places.mapped:
                where = (
                    f"only in {str(self.beds.names[self.beds.bore[self.beds.unit == unit][0]])!r}"
                    if count
                    else "in no bore"
                )
                log.warning("%s: %r is %s, so its thickness and extent are mostly a guess", source, name, where)

    @cached_property
    def pilots(self) -> Array:
        """`(realization, surface, row, col)`, from the ground on."""
        with threadpool_limits(1, "blas"):
            return np.array([one.field for one in draw_batch(self.sampler, 0, range(_PILOTS), ignore)])

    @cached_property
    def base(self) -> Array:
        if self.site.base is not None:
            return self.site.base.astype(np.float32)
        lowest, highest = (
            float(np.nanmin(self.pilots[:, -1])),
            float(np.nanmax(self.pilots[:, int(self.frame.has_cover)])),
        )
        drilled = np.nanquantile(np.fmin(self.beds.tops, self.beds.bases)[:, 2], 0.05)
        level = min(lowest - _BELOW_TOPS * (highest - lowest), drilled)
        log.info("The lowest unit counts down to %.4g (--base-surface)", level)
        return np.full(self.site.wanted.shape, level, np.float32)

    @property
    def grid(self) -> Grid:
        """Of an ensemble of the tops."""
        ground = np.nan if self.site.ground is None else np.maximum(self.site.ground, self.base)
        surfaces = np.array(np.broadcast_arrays(ground, self.base), np.float32)
        return replace(self.site.plan, shape=(len(self.units), *self.base.shape), surfaces=surfaces)

    def tops(self, count: int, seed: int, threads: int | None, progress: ReportProgress) -> Generator[Array]:
        with threadpool_limits(1, "blas"):
            for one in draw_on_threads(
                self.sampler, seed, range(count), min(threads or usable_cores(), count), progress
            ):
                yield np.ma.masked_invalid(one.field[int(self.frame.has_cover) :])

    def scores(self, threads: int | None, progress: ReportProgress) -> dict[str, Score]:
        """By unit, and under an empty name for all."""
        if self._scores is None and len(np.unique(self.evidence.bores)) > _MIN_BORES_TO_VALIDATE:
            with threadpool_limits(1, "blas"):
                scores = cross_validate_tops(self.evidence, threads or usable_cores(), progress)
            self._scores = {self.units[at - self.frame.has_cover] if at else "": one for at, one in scores.items()}
            for name, one in self._scores.items():
                log.info(
                    "%s: %d left-out tops are missed by %.3g, and by kriging by %.3g; P10 to P90 holds %.0f%%",
                    name or "In all",
                    *one[:3],
                    100 * one.covered,
                )
        return self._scores or {}


class SurfaceModel:
    """The surfaces of stratigraphic units, fitted to logs. `fit_surfaces` returns one."""

    def __init__(self, fitted: FittedSurfaces) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        return f"<SurfaceModel: {', '.join(self.units)}>"

    @property
    def units(self) -> list[str]:
        """From the highest."""
        return list(self._fitted.units)

    @property
    def findings(self) -> list[str]:
        """What the logs show, in plain words."""
        return list(self._fitted.findings)

    def simulate(
        self,
        *,
        realizations: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: ReportProgress = ignore,
    ) -> Ensemble:
        """Draw the surfaces. The arguments are those of `Model.simulate`.

        Returns:
            An ensemble whose layers are the elevations of the units' tops, the highest first.
        """
        run, fitted = RunParameters(realizations=realizations, seed=seed, threads=threads), self._fitted
        seed = settle_seed(run.seed)
        tops = np.ma.stack(list(fitted.tops(run.realizations, seed, run.threads, progress)))
        job = {"tool": "surfaces", "parameters": {"realizations": len(tops), "seed": seed}, "version": __version__}
        return replace(Ensemble.of(tops, fitted.grid, {}, job), tops_of=tuple(fitted.units))

    def cross_validate(self, *, threads: int | None = None, progress: ReportProgress = ignore) -> dict[str, Score]:
        """Predict each third of the bores from the rest, beside kriging each top by itself.

        Returns:
            By unit, and under "" for all: the number of `tops`, the mean `error` and `kriging_error`, and the fraction
            that P10 to P90 `covered`. It is empty if the bores are too few.
        """
        return dict(self._fitted.scores(threads, progress))

    def simulate_facies(
        self,
        logs: WellsLike | None = None,
        *,
        fill: Mapping[str, Any] | None = None,
        thickness: float | None = None,
        error_rate: float | None = None,
        realizations: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        progress: ReportProgress = ignore,
    ) -> Ensemble:
        """Draw the surfaces, and fill each unit with facies of its own, in layers that follow it.

        Args:
            logs: Intervals with facies or drillers' descriptions.
            fill: By unit: the name of a facies, a setting such as "channels", or a `Model` from `mpscore.learn`. By
                default a unit with one facies in its logs is all of that, and any other is fitted to them.
            thickness: Of a usual layer; by default about a quarter of a bed.
            error_rate: As for `fit_boreholes`. The other arguments are those of `Model.simulate`.

        Returns:
            The facies. Each realization has a grid of its own, `grid_of(index)`, with its `units` and `surfaces`.
        """
        from mpscore.library.units.filling import filled_in_memory

        run = RunParameters(realizations=realizations, seed=seed, threads=threads)
        return filled_in_memory(self._fitted, logs, fill or {}, thickness, error_rate, run, progress)


def fit_surfaces(
    logs: WellsLike,
    *,
    units: str | None = None,
    order: Sequence[str] | None = None,
    onlap: Sequence[str] | None = None,
    terrain: Any = None,
    base_surface: Any = None,
    mask: Any = None,
    geological_map: Any = None,
    unit_extents: Any = None,
    contacts: Any = None,
    map_unit_field: str | None = None,
    depth_map: Any = None,
    depth_map_unit: str | None = None,
    depth_map_error: Any = None,
    grid: GridLike | None = None,
    extent: Sequence[float] | None = None,
    cell_size: float | None = None,
    crs: str | None = None,
    as_given: bool = False,
    progress: ReportProgress = ignore,
) -> SurfaceModel:
    """Fit the surfaces of stratigraphic units, all together, to logs or picked tops.

    Args:
        logs: A path, or `Wells` whose values name the units. Wells without ends are picks of the tops.
        units: For a path, the field that names them; by default unit or formation.
        order: From the highest; by default it is worked out from the logs.
        onlap: Units that fill the relief of older ones; by default each contact erodes what lies below.
        terrain: Elevations of the ground; by default interpolated between the collars.
        base_surface: Elevations down to which the lowest unit counts; by default level, below the bores.
        mask: The study area; by default a box around the bores.
        geological_map: The path of polygons of the unit at the ground.
        unit_extents: The path of polygons outside which a unit is absent.
        contacts: The path of lines or points on the units' tops, with a field elevation or depth.
        map_unit_field: Of those three; by default `units`, or one called unit.
        depth_map: A raster of the depth to one unit's top, from geophysics.
        depth_map_unit: That unit; by default the lowest.
        depth_map_error: Its standard deviation, as a number or a raster.
        grid: By default one is chosen, with whichever of the next three are given.
        extent: West, south, east and north.
        cell_size: In map units.
        crs: Such as "EPSG:25832"; by default the logs'.
        as_given: Go on although the inputs disagree, as collars and a terrain in another unit would.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.

    Returns:
        A model to `simulate` surfaces from, or whole models with `simulate_facies`.

    Example:
        >>> surfaces = mpscore.fit_surfaces("strata.gpkg", cell_size=50)
        >>> tops = surfaces.simulate(realizations=4, seed=1)
    """
    rasters = {"terrain": terrain, "base_surface": base_surface, "mask": mask}
    choices = grid_choices(grid, as_given, {"extent": extent, "cell_size": cell_size, "crs": crs}, rasters)
    order, onlap = checked(catalog.Surfaces, order=order, onlap=onlap)
    maps = geological_map, unit_extents, contacts, map_unit_field, depth_map, depth_map_unit, depth_map_error
    named = choices.named_crs()
    wells = read_unit_logs(logs, units, WellOptions(), named) if is_path(logs) else as_logs(logs, named).wells
    return SurfaceModel(FittedSurfaces(wells, choices, UnitChoices(units, order, onlap, *maps), 1, progress))
