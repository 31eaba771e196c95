"""The `check-boreholes` command: all that is wrong with the logs, as points."""

import logging

import numpy as np

from mpscore.catalog.boreholes import CheckBoreholes
from mpscore.io.rasters import read_grid
from mpscore.io.vector import write_points
from mpscore.io.wells.flaws import describe_flaw
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.library.checks import Surfaces, check_wells
from mpscore.library.checks.findings import report
from mpscore.workflows.boreholes import in_map_units
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

_FIELDS = ("well", "status", "kind", "size", "row", "message")


def run(run: Run, job: CheckBoreholes) -> dict[str, float]:
    given = job.part(Surfaces)
    crs = next(filter(None, (read_grid(path).crs for path in vars(given).values() if path)), None)
    logs = in_map_units(read_all_logs(job.wells, job.part(WellOptions), crs), crs)
    checked = check_wells(logs.wells, crs, given)
    collars = checked.collars
    report(checked.findings, collars.names, refuse=False)
    index = {name: bore for bore, name in enumerate(collars.names.tolist())}
    rows: list[tuple[int, str, str, float, int, str]] = [
        (bore, one.severity, one.kind, one.sizes[rank], -1, one.message(collars.names, slice(rank, rank + 1)))
        for one in checked.findings
        for rank, bore in enumerate(one.bores.tolist())
    ]
    rows += [
        (index.get(flaw.well, -1), flaw.severity, flaw.kind, abs(flaw.base - flaw.top), flaw.row, describe_flaw(flaw))
        for flaw in logs.flaws
    ]
    table = np.array(rows, [*zip(_FIELDS, (int, object, object, float, int, object), strict=True)])
    x, y, names = (
        np.append(one, blank)[table["well"]]
        for one, blank in ((collars.x, np.nan), (collars.y, np.nan), (collars.names, ""))
    )
    fields = {name: table[name].copy() for name in _FIELDS}
    fields |= {"x": x, "y": y, "well": names, "row": np.ma.masked_less(table["row"], 0)}
    write_points(fields, collars.crs, "findings", run.drafts[job.output])
    if not (rows or checked.findings):
        log.info("%s: nothing is wrong with its %d bores", collars.source, len(collars.names))
    counts = {f"{severity}_count": int(np.sum(table["status"] == severity)) for severity in ("error", "warning")}
    return {"well_count": len(collars.names), **counts}
