"""The `geophysics` command."""

from pathlib import Path
from typing import Any

from mpscore.catalog.geophysics import Geophysics
from mpscore.io.geotiff import write_raster
from mpscore.io.headings import quoted
from mpscore.io.rasters import read_raster
from mpscore.io.tables import read_table
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.reader import logs_in
from mpscore.library.arguments import label_all
from mpscore.library.calibration import calibrate
from mpscore.library.grids import GridOptions, choose_grid, map_grid
from mpscore.model.errors import InputError
from mpscore.workflows.run import Run


def run(run: Run, job: Geophysics) -> dict[str, float]:
    if not (job.rasters or job.soundings):
        raise InputError("There is no survey to learn from. Give --rasters or --soundings.")
    if (job.sounding_fields or job.reach) and not job.soundings:
        raise InputError("--sounding-fields and --reach are for points. Give --soundings too.")
    given, maps = job.part(GridOptions), [read_raster(path) for path in job.rasters or ()]
    grid = choose_grid(maps[0].grid, given) if maps else map_grid(read_table(job.soundings).crs, given)
    logs: Any = read_all_logs(job.wells, job.part(WellOptions), grid.crs)
    names, surveys = label_all(job.rasters or (), None), list[Any](maps)
    if job.soundings:
        table = read_table(job.soundings)
        if not job.sounding_fields:
            raise InputError(
                f"{table.source}: say what was measured (--sounding-fields), among {quoted(table.columns)}."
            )
        for field in (fields := table.require_all(job.sounding_fields)):
            others = [name for name in fields if name != field]
            surveys.append(logs_in(table, WellOptions(value=field, ignore_fields=others), grid.crs).wells)
        names += fields
    named = dict(zip(label_all(names, names), surveys, strict=True))
    result = calibrate(named, logs, grid=grid, progress=run.progress, **job.pick(("legend", "reach", "as_given")))
    write_raster(result.probabilities, run.drafts[job.output], "probability")
    if job.report:
        Path(run.drafts[job.report]).write_text(result.report(), encoding="utf-8")
    return {"skill": result.skill, "well_count": result.well_count}
