"""The model behind a stored ensemble, set up again from the inputs that its job names."""

from typing import NamedTuple

from mpscore.catalog import job_file
from mpscore.catalog.boreholes import BoreholeModel
from mpscore.catalog.simulation import Simulate
from mpscore.catalog.surfaces import Surfaces
from mpscore.library.boreholes.inference import Inference
from mpscore.library.records import first_job
from mpscore.library.simulation import Setup
from mpscore.library.units.filling import FilledUnits
from mpscore.library.units.surfaces import FittedSurfaces
from mpscore.model.errors import InputError
from mpscore.model.progress import ReportProgress
from mpscore.model.raster import EnsembleData
from mpscore.workflows.borehole_model import fit_logs
from mpscore.workflows.inputs import wants_units
from mpscore.workflows.provenance import check_unchanged
from mpscore.workflows.simulate import setup_for
from mpscore.workflows.surfaces import fit_tops
from mpscore.workflows.unit_model import fit_units


class Restored(NamedTuple):
    """With units it has `surfaces`, and else a `setup`."""

    job: Simulate | BoreholeModel | Surfaces
    setup: Setup | None = None
    inference: Inference | None = None
    surfaces: FittedSurfaces | None = None
    filled: FilledUnits | None = None


def restore(ensemble: EnsembleData, threads: int | None, progress: ReportProgress) -> Restored:
    record = dict(first_job(ensemble.job))
    job = job_file.from_record(record, ensemble.source) if "format" in record else None
    if not isinstance(job, Simulate | BoreholeModel | Surfaces):
        raise InputError(
            f"{ensemble.source} does not record how it was made. Give an ensemble as a simulation, "
            "`borehole-model` or `surfaces` wrote it."
        )
    check_unchanged(job)
    job.threads = threads
    if isinstance(job, Surfaces):
        return Restored(job, surfaces=fit_tops(job, progress))
    if wants_units(job):
        surfaces, filled, _ = fit_units(job, progress)
        return Restored(job, surfaces=surfaces, filled=filled)
    if isinstance(job, Simulate):
        return Restored(job, setup_for(job))
    inference = fit_logs(job, progress)[1]
    return Restored(job, inference.setup, inference)
