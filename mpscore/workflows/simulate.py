"""The `simulate` command."""

import contextlib
from collections.abc import Mapping
from typing import Any

from mpscore.io.geotiff import write_ensemble
from mpscore.io.rasters import read_ensemble
from mpscore.workflows.inputs import read_image, read_site
from mpscore.workflows.run import Run
from mpscore.workflows.simulation import Simulation
from mpscore.workflows.summarize import write_main_summary


def run(
    run: Run, *, training_image: str, type: str, legend: Mapping[str, str] | None, realizations: int, seed: int | None,
    threads: int | None, output: str, summary: str | None, **site: Any,
) -> dict[str, float]:  # fmt: skip
    image = read_image(training_image, legend)
    simulation = Simulation.prepare(run.recipes[run.record["tool"]], image, *read_site(image, **site), type)
    seed, record = run.seeded(seed)
    with contextlib.closing(simulation.realizations(realizations, seed, threads, run.tick)) as fields:
        write_ensemble(fields, realizations, simulation.grid, simulation.variable.legend, record, run.drafts[output])
    if summary:
        write_main_summary(read_ensemble(run.drafts[output]), run.drafts[summary])
    return {"seed_used": seed, **simulation.numbers}
