"""The `simulate` command."""

import contextlib
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mpscore.io.geotiff import write_ensemble
from mpscore.io.rasters import read_raster
from mpscore.io.wells import read_wells
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.legend import overlay
from mpscore.model.raster import Raster
from mpscore.workflows.grids import choose_grid
from mpscore.workflows.run import Run
from mpscore.workflows.simulation import Simulation


def run(
    run: Run,
    *,
    training_image: str,
    type: str,
    legend: Mapping[str, str] | None,
    wells: str | None,
    value: str | None,
    realizations: int,
    seed: int | None,
    threads: int | None,
    output: str,
    **settings: Any,
) -> dict[str, float]:
    if value and not wells:
        raise InputError(f"The value field {value!r} is given without wells. Give --wells too.")
    image = read_image(training_image, legend)
    maps = {name: settings.pop(name) for name in Constraints.names() if name != "wells"}
    if not (settings["like"] or settings["size"] or settings["extent"]):
        settings["like"] = maps["known"]
    grid = choose_grid(image.grid, **settings)
    observations = read_wells(wells, value=value) if wells else None
    constraints = Constraints(observations, **maps)
    simulation = Simulation.prepare(run.recipes[run.record["tool"]], image, grid, constraints, type)
    seed, record = run.seeded(seed)
    with contextlib.closing(simulation.realizations(realizations, seed, threads, run.tick)) as fields:
        write_ensemble(fields, realizations, grid, simulation.variable.legend, record, run.drafts[output])
    return {"seed_used": seed, **simulation.numbers}


def read_image(path: str, legend: Mapping[str, str] | None) -> Raster:
    """The raster, with names and colours from entries such as `"1": "sand#e6a117"`."""
    image, changes = read_raster(path), {}
    for code, entry in (legend or {}).items():
        name = re.sub(r"#[0-9a-fA-F]{6}$", "", entry)
        changes[int(code)] = (name.strip(), entry[len(name) :].lower())
    return replace(image, legend=overlay(image.legend, changes))
