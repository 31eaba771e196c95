"""Flow through all realizations of an ensemble."""

import contextlib
import logging
from collections.abc import Generator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from mpscore.analysis.units import as_units, common_grid
from mpscore.catalog.flow import Flow
from mpscore.io.projection import length_unit
from mpscore.library.arguments import as_ensemble, checked
from mpscore.library.cluster import connected, on_cluster
from mpscore.library.flow.built_model import BuiltModel
from mpscore.library.flow.hydraulics import Hydraulics
from mpscore.library.flow.outcome import Outcome
from mpscore.library.flow.own_model import OwnModel, read_own_model
from mpscore.library.flow.program import check_modflow, import_flopy
from mpscore.library.flow.results import FlowResults
from mpscore.library.flow.solver import Solver
from mpscore.library.flow.stresses import DAYS_IN_A_YEAR, FlowChoices, Stresses
from mpscore.library.realizations import on_threads, usable_cores
from mpscore.model.errors import InputError
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.raster import EnsembleData

log = logging.getLogger(__name__)

_BOUNDARIES = ("gradient", "rivers", "drains", "fixed_heads", "recharge")


class FlowStudy:
    """All input is checked here. Without `years`, no particles are tracked."""

    def __init__(
        self,
        ensemble: EnsembleData,
        hydraulics: Hydraulics,
        given: FlowChoices,
        years: Sequence[float],
        has_drawdown: bool,
    ) -> None:
        self._hydraulics, self._years, self._has_drawdown = hydraulics, sorted(set(years)), has_drawdown
        length_unit(ensemble.grid, "MODFLOW")
        if (years or has_drawdown) and not (given.pumping or given.own_model):
            raise InputError("Capture zones and drawdown need pumped wells. Give --pumping.")
        if years and not hydraulics.has_porosity:
            raise InputError("Travel times need the effective porosity. Give --porosity.")
        if given.own_model and (others := [name for name in _BOUNDARIES if getattr(given, name) is not None]):
            raise InputError(f"--own-model has its own boundaries. Leave out --{others[0].replace('_', '-')}.")
        first = hydraulics.of(0)
        self.grid = grid = common_grid(ensemble) if ensemble.surfaces else ensemble.grid
        is_there = np.isfinite(first.horizontal)
        self._inside = np.asarray(is_there.any(axis=0))
        tops = np.take_along_axis(
            np.broadcast_to(first.grid.layering.interfaces[:-1], is_there.shape), is_there.argmax(axis=0)[None], 0
        )
        ground = np.where(self._inside, first.grid.ceiling if first.grid.units else tops[0], np.nan)
        stresses = Stresses.read(given, grid, ground)
        import_flopy()
        log.info("MODFLOW %s solves %d realizations", check_modflow(), len(ensemble))
        longest, needs_rest = max(years) * DAYS_IN_A_YEAR if years else None, has_drawdown or given.observed_at_rest
        self.solver: Solver = BuiltModel(stresses, grid, longest, needs_rest, given.observed_at_rest)
        if given.own_model:
            template = read_own_model(given.own_model, grid.flattened(), stresses, longest, needs_rest)
            stresses, self._inside = (
                stresses._replace(is_confined=template.is_confined),
                self._inside & (template.written.columns >= 0),
            )
            if grid.shape[0] == 1:  # a map has no elevations of its own
                grid = self.grid = replace(template.written.grid.without_units(), shape=grid.shape)
            self.solver = OwnModel(stresses, grid, longest, needs_rest, given.observed_at_rest, template)

    def new_results(self) -> FlowResults:
        return FlowResults(self.grid, self._inside, self._years, self._has_drawdown)

    def outcomes(
        self,
        indices: Sequence[int],
        threads: int | None,
        scheduler: str | None,
        progress: ReportProgress,
        kept: int | None = None,
    ) -> Generator[Outcome]:
        def item(position: int) -> tuple[Any, bool]:
            return self._hydraulics.of(indices[position]), indices[position] == kept

        with contextlib.ExitStack() as stack:
            solved = (
                on_cluster(stack.enter_context(connected(scheduler)), self.solver, item, len(indices), progress)
                if scheduler
                else on_threads(self.solver, item, len(indices), threads or usable_cores(), progress)
            )
            yield from stack.enter_context(contextlib.closing(solved))


def simulate_flow(
    ensemble: Any,
    *,
    conductivity: float | Mapping[Any, float] | None = None,
    porosity: float | Mapping[Any, float] | None = None,
    anisotropy: float | Mapping[Any, float] | None = None,
    properties: Any = None,
    years: float | Sequence[float] | None = None,
    drawdown: bool = False,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: ReportProgress = ignore,
    **stresses: Any,
) -> FlowResults:
    """Run steady flow through each realization with MODFLOW 6, and track particles to the pumped wells.

    Args:
        ensemble: From `simulate` or `read_ensemble`, or a path.
        conductivity: In metres a day, by facies; 0 is impermeable. An ensemble of conductivities needs none.
        porosity: Effective: one, or by facies. Without it no particles are tracked.
        anisotropy: Horizontal over vertical conductivity, likewise; by default 1.
        properties: Instead, the path of a table with K, and perhaps Kv and porosity.
        years: The travel times; by default 1 and 10.
        drawdown: Also solve without pumping.
        seed: For properties that vary; by default the ensemble's.
        threads: Models that run side by side; by default one per core.
        scheduler: The address of a Dask scheduler, to run on its workers.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.
        stresses: `pumping`, `gradient`, `towards`, `rivers`, `recharge`, `own_model` and the others, named as on the
            command line. Layers are paths.

    Returns:
        The maps of capture, heads and drawdown, and each realization's water balance.

    Example:
        >>> drawn = model.simulate(realizations=2, seed=1)
        >>> flow = mpscore.simulate_flow(drawn, conductivity={0: 1, 1: 20}, gradient=0.002, towards=90)
        >>> heads = flow.heads()
    """
    if strangers := stresses.keys() - {one.name for one in fields(FlowChoices)}:
        raise InputError(f"There is no argument {min(strangers)!r}. Use the names of the flags of `flow`.")
    plain = {name: value for name, value in stresses.items() if name != "recharge"}
    given = FlowChoices(**{**stresses, **dict(zip(plain, checked(Flow, **plain), strict=True))})
    numbers = {"conductivity": conductivity, "anisotropy": anisotropy, "porosity": porosity}
    times, properties, seed, threads = checked(Flow, years=years, properties=properties, seed=seed, threads=threads)
    model = as_units(as_ensemble(ensemble))
    hydraulics = Hydraulics(model, dict(zip(numbers, checked(Flow, **numbers), strict=True)), properties, seed)
    is_tracked = years is not None or (hydraulics.has_porosity and (given.pumping or given.own_model))
    study = FlowStudy(model, hydraulics, given, times if is_tracked else [], drawdown)
    results = study.new_results()
    with contextlib.closing(study.outcomes(range(len(model)), threads, scheduler, progress)) as outcomes:
        for outcome in outcomes:
            results._add(outcome)
    results._finish()
    return results
