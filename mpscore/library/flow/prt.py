"""MODFLOW's own particle tracking, for the user's models: it follows any grid and any package."""

from pathlib import Path
from typing import Any

import numpy as np

from mpscore.library.flow.files import binary, on_disk
from mpscore.library.flow.program import import_flopy
from mpscore.model.problem import Array

_WELL_ZONE, _STOPPED_IN_ZONE = 2, 6


def add_tracking(
    simulation: Any, model: Any, geometry: dict[str, Any], count: int, period: int, longest: float
) -> None:
    """Forwards from the middle of every cell into a well's cell. `write_particles` adds the data."""
    mf6, dis = import_flopy().mf6, "nrow" in geometry
    tracking = mf6.ModflowPrt(simulation, modelname="particles")
    (mf6.ModflowPrtdis if dis else mf6.ModflowPrtdisv)(tracking, nogrb=True, **geometry)
    mf6.ModflowPrtmip(tracking, porosity=on_disk("porosity"), izone=on_disk("zones"))
    mf6.ModflowPrtprp(
        tracking,
        local_z=True,
        extend_tracking=True,
        stoptraveltime=longest,
        istopzone=_WELL_ZONE,
        nreleasepts=count,
        packagedata={"filename": "particles.txt"},
        perioddata={period: ["FIRST"]},
        coordinate_check_method=None,
    )
    mf6.ModflowPrtoc(tracking, track_filerecord="particles.trk", track_terminate=True)
    mf6.ModflowGwfprt(
        simulation, exgtype="GWF6-PRT6", exgmnamea=model.name, exgmnameb=tracking.name, filename="particles.exg"
    )
    simulation.register_solution_package(mf6.ModflowEms(simulation, filename="particles.ems"), [tracking.name])


def write_particles(folder: Path, cells: Array, x: Array, y: Array, porosity: Array, is_well: Array) -> None:
    """`cells` has each one's indices from 0, and `x` and `y` its place in the model's own coordinates."""
    binary(folder, "porosity", np.where(porosity > 0, porosity, 1.0))
    binary(folder, "zones", np.where(is_well, _WELL_ZONE, 0))
    table = np.column_stack([np.arange(len(cells)), cells]) + 1
    line = "%d " * table.shape[1] + "%.10g %.10g 0.5\n"
    (folder / "particles.txt").write_text(
        "".join([line % row for row in zip(*table.T.tolist(), x.tolist(), y.tolist(), strict=True)])
    )


def read_travel_times(folder: Path, count: int) -> Array:
    """Per particle; infinite for one that reaches no well in time."""
    names, kinds = (line.split(",") for line in (folder / "particles.trk.hdr").read_text().split())
    ends, times = np.fromfile(folder / "particles.trk", list(zip(names, kinds, strict=True))), np.full(count, np.inf)
    ends = ends[(ends["izone"] == _WELL_ZONE) | (ends["istatus"] == _STOPPED_IN_ZONE)]
    np.minimum.at(times, ends["irpt"] - 1, ends["t"] - ends["trelease"])
    return times
