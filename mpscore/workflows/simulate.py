"""The `simulate` command."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mpscore.io.geotiff import write_ensemble
from mpscore.io.projection import project
from mpscore.io.rasters import read_ensemble
from mpscore.model.errors import InputError
from mpscore.model.problem import Array
from mpscore.model.wells import Wells
from mpscore.workflows.inputs import read_image, read_site
from mpscore.workflows.posing.hard_data import FATES, survey_wells
from mpscore.workflows.resuming import Stock
from mpscore.workflows.run import Run
from mpscore.workflows.simulation import Simulation
from mpscore.workflows.summarize import write_main_summary


def run(
    run: Run, *, training_image: str, type: str, legend: Mapping[str, str] | None, realizations: int, seed: int | None,
    threads: int | None, output: str, summary: str | None,
    well_report: str | None, resume: bool, scheduler: str | None, **site: Any,
) -> dict[str, float]:  # fmt: skip
    image = read_image(training_image, legend)
    grid, constraints = read_site(image, **site)
    simulation = Simulation.prepare(run.recipes[run.record["tool"]], image, grid, constraints, type)
    if well_report:
        _report_wells(constraints.wells, simulation, run.drafts[well_report])
    stock = Stock(simulation, output)
    seed, record = run.seeded(stock.reopen(seed) if resume else seed)
    record["inputs"] = simulation.digest
    for passing in ("resume", "scheduler"):  # they tell how it was run, not what it is
        record["parameters"].pop(passing, None)
    missing = stock.missing(realizations)
    fresh = simulation.realizations(missing, seed, threads, run.tick, scheduler)
    with contextlib.closing(fresh):
        fields = _in_order(stock, fresh, set(missing), realizations, seed)
        write_ensemble(fields, realizations, grid, simulation.variable.legend, record, run.drafts[output])
    run.afterwards.append(stock.discard)
    if summary:
        write_main_summary(read_ensemble(run.drafts[output]), run.drafts[summary])
    return {"seed_used": seed, **simulation.numbers}


def _in_order(stock: Stock, fresh: Iterator[Array], missing: set[int], count: int, seed: int) -> Iterator[Array]:
    for index in range(count):
        field = next(fresh) if index in missing else stock.get(index)
        if index in missing:
            stock.keep(index, field, seed)
        yield field
    if missing:
        next(fresh, None)  # lets the method give its numbers


def _report_wells(wells: Wells | None, simulation: Simulation, path: str) -> None:
    from mpscore.io.vector import write_points

    if wells is None:
        raise InputError("A well report needs wells. Give --wells, or leave it out.")
    grid = simulation.grid
    status, reason = np.array(FATES)[survey_wells(wells, grid, simulation.variable).fates].T
    x, y = project(wells.x, wells.y, wells.crs, grid.crs)
    columns = {"x": x, "y": y, "well": wells.names, "value": wells.values, "status": status, "reason": reason}
    if wells.z is not None:
        columns["z"] = wells.z
    if wells.ends is not None:
        columns["z_end"] = wells.ends[:, 2]
    write_points(columns, grid.crs, "wells", path)
