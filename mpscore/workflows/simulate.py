"""The `simulate` command."""

import contextlib
import tempfile
from collections.abc import Iterator

import numpy as np

from mpscore.catalog.boreholes import BoreholeModel
from mpscore.catalog.simulation import Simulate
from mpscore.io.geotiff import write_ensemble
from mpscore.io.projection import project
from mpscore.io.rasters import read_ensemble
from mpscore.library.bores import in_grid_unit
from mpscore.library.memory import Memory
from mpscore.library.overruled import Overruled
from mpscore.library.problem_setup.hard_data import FATES, upscale_wells
from mpscore.library.simulation import Setup, Simulation
from mpscore.model.errors import InputError
from mpscore.model.limits import check_bands
from mpscore.model.problem import Array
from mpscore.model.wells import Wells
from mpscore.workflows.inputs import read_image, read_site, wants_units
from mpscore.workflows.joint_outputs import JointOutputs
from mpscore.workflows.provenance import sources_of
from mpscore.workflows.resuming import KeptRealizations
from mpscore.workflows.run import Run
from mpscore.workflows.summarize import write_main_summary


def setup_for(job: Simulate) -> Setup:
    image = read_image(job.training_image, job)
    return Setup(job.settings(), image, *read_site(image, job), job.type, memory=Memory(on_disk=True))


def run(run: Run, job: Simulate) -> dict[str, float]:
    if wants_units(job):
        from mpscore.workflows import unit_model

        return unit_model.run(run, job)
    if bool(job.also) != bool(job.also_output):
        raise InputError("--also and --also-output go together. Give both.")
    if job.resume and (job.also or job.source):
        raise InputError("A run with --also or --source cannot be resumed or extended. Run without --resume.")
    setup = setup_for(job)
    check_bands(job.realizations, setup.grid.shape[0])
    simulation, wells = setup.prepare(), setup.wells
    if not (job.also or job.source):
        return write_realizations(run, job, simulation, wells)
    with tempfile.TemporaryFile() as spool:
        joint = JointOutputs(simulation, spool)
        numbers = write_realizations(run, job, simulation, wells, joint)
        joint.write(run.drafts.get(job.source), run.drafts.get(job.also_output), job.also or [])
    return numbers


def write_realizations(
    run: Run,
    job: Simulate | BoreholeModel,
    simulation: Simulation,
    wells: Wells | None,
    joint: JointOutputs | None = None,
) -> dict[str, float]:
    grid = simulation.grid
    if job.well_report and wells is None:
        raise InputError("A well report needs wells. Give --wells, or leave it out.")
    sources = sources_of(job)
    earlier = KeptRealizations(simulation, job.output, sources)
    if not (job.resume or any("sha256" in entry for entry in job.sources)):
        earlier.tell_of_changes()
    seed, record = run.seeded(earlier.reopen(job.seed) if job.resume else job.seed)
    record |= {"inputs": simulation.digest, "sources": sources, **simulation.record}
    for passing in ("resume", "scheduler"):  # they tell how it was run, not what it is
        record["parameters"].pop(passing, None)
    missing = earlier.missing(job.realizations)
    with contextlib.closing(simulation.realizations(missing, seed, job.threads, run.progress, job.scheduler)) as drawn:
        fresh = joint.set_aside(drawn) if joint else (one.field for one in drawn)
        fields = _in_order(earlier, fresh, set(missing), job.realizations, seed)
        write_ensemble(fields, job.realizations, grid, simulation.variable.legend, record, run.drafts[job.output])
    run.afterwards.append(earlier.discard)
    overruled = None
    if wells is not None and simulation.problem.noisy_logs:
        overruled = Overruled.of(read_ensemble(run.drafts[job.output]), wells, simulation.variable)
        overruled.tell()
    if wells is not None and job.well_report:
        _report_wells(wells, simulation, overruled, run.drafts[job.well_report])
    if job.summary:
        write_main_summary(read_ensemble(run.drafts[job.output]), run.drafts[job.summary])
    return {"seed_used": seed, **simulation.numbers}


def _in_order(
    earlier: KeptRealizations, fresh: Iterator[Array], missing: set[int], count: int, seed: int
) -> Iterator[Array]:
    for index in range(count):
        field = next(fresh) if index in missing else earlier.get(index)
        if index in missing:
            earlier.keep(index, field, seed)
        yield field
    if missing:
        next(fresh, None)  # lets the method give its numbers


def _report_wells(wells: Wells, simulation: Simulation, overruled: Overruled | None, path: str) -> None:
    from mpscore.io.vector import write_points

    grid = simulation.grid
    wells = in_grid_unit(wells, grid)
    status, reason = np.array(FATES)[upscale_wells(wells, grid, simulation.variable).fates].T
    x, y = project(wells.x, wells.y, wells.crs, grid.crs)
    columns = {"x": x, "y": y, "well": wells.names, "value": wells.values, "status": status, "reason": reason}
    if wells.z is not None:
        columns["z"] = wells.z
    if wells.ends is not None:
        columns["z_end"] = wells.ends[:, 2]
    if overruled:
        columns["overruled"] = overruled.rows
    write_points(columns, grid.crs, "wells", path)
