"""What every model shares: its wells, its outputs, and large arrays on disk."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from mpscore.library.flow.program import import_flopy
from mpscore.library.flow.stresses import Screens
from mpscore.model.problem import Array

WELLS = "pumping"  # the name of our package of wells
_MAX_RADIUS = 0.1  # of a cell's side; Thiem's formula needs a well narrower than a fifth of it
_PUMP_CUT_OFF = 0.1  # of the screen's height, within which a falling water level throttles the pump


def binary(folder: Path, name: str, values: Array) -> dict[str, Any]:
    """Writes an array, and returns how flopy refers to it. As text it would take longer than solving."""
    values = values.astype("<i4" if values.dtype.kind in "iub" else "<f8")
    with open(folder / f"{name}.bin", "wb") as file:
        file.write(np.array([1, 1], "<i4").tobytes() + np.ones(2, "<f8").tobytes() + name[:16].rjust(16).encode())
        file.write(np.array([values.size, 1, 1], "<i4").tobytes() + values.tobytes())
    return on_disk(name)


def on_disk(name: str) -> dict[str, Any]:
    return {"filename": f"{name}.bin", "binary": True, "factor": 1}


def add_outputs(model: Any, periods: int) -> None:
    saved = {period: [("HEAD", "LAST"), ("BUDGET", "LAST")][: 1 + (period == periods - 1)] for period in range(periods)}
    import_flopy().mf6.ModflowGwfoc(model, head_filerecord="heads.hds", budget_filerecord="flows.cbc", saverecord=saved)


def add_wells(
    model: Any, wells: Screens, cells: list[list[tuple[int, ...]]], side: float, period: int, bottoms: Array | None
) -> None:
    """Each screen joins its cells, and the program shares the rate among them.

    With `bottoms`, each screen's lowest elevation and its height, a falling water level throttles the pump.
    """
    used = [well for well, own in enumerate(cells) if own]
    if not used:
        return
    level = float(np.nanmax(model.ic.strt.array))
    rows = [
        (rank, min(wells.radii[well], _MAX_RADIUS * side), -1e9, level, "THIEM", len(cells[well]))
        for rank, well in enumerate(used)
    ]
    links = [(rank, link, cell, 0, 0, 0, 0) for rank, well in enumerate(used) for link, cell in enumerate(cells[well])]
    pumped: list[tuple[Any, ...]] = []
    for rank, well in enumerate(used):
        pumped += [(rank, "status", "active"), (rank, "rate", -wells.values[well])]
        if bottoms is not None and wells.values[well] > 0:
            pumped.append((rank, "rate_scaling", bottoms[well, 0], _PUMP_CUT_OFF * bottoms[well, 1]))
    resting = {0: [(rank, "status", "inactive") for rank in range(len(used))]}
    import_flopy().mf6.ModflowGwfmaw(
        model,
        pname=WELLS,
        filename="pumping.maw",
        no_well_storage=True,
        head_filerecord="wells.hds",
        nmawwells=len(used),
        packagedata=rows,
        connectiondata=links,
        perioddata={**resting, period: pumped},
    )


def read_heads(path: Path) -> Array:
    """`(period, layer, ...)`, with NaN in cells that are inactive or dry."""
    with import_flopy().utils.HeadFile(path, precision="double") as file:
        heads = np.array([file.get_data(totim=time) for time in file.get_times()])
    return np.where(np.abs(heads) < 1e29, heads, np.nan)


def read_flows(folder: Path) -> dict[str, list[Array]]:
    """By kind of package, its records of the flows into the aquifer in the last period."""
    flows = defaultdict(list)
    with import_flopy().utils.CellBudgetFile(folder / "flows.cbc", precision="double") as file:
        for index, record in enumerate(file.recordarray):
            kind, package = record["text"].decode().strip(), record["paknam2"].decode().strip().lower()
            if record["imeth"] == 6 and not kind.startswith("DATA"):
                flows[package if package in (WELLS, "seepage") else kind].append(file.get_record(index))
    return flows


def read_face_flows(grid_file: Path) -> tuple[Array, Array, Array]:
    """For each face, from both sides: the flat cell, its neighbour, and the flow from that into the cell."""
    flopy = import_flopy()
    grid = flopy.mf6.utils.MfGrdFile(grid_file)  # which reads it whole, and closes it
    cells, others = np.arange(len(grid.ia) - 1).repeat(np.diff(grid.ia)), grid.ja
    with flopy.utils.CellBudgetFile(grid_file.with_name("flows.cbc"), precision="double") as file:
        flows = file.get_data(text="FLOW-JA-FACE")[-1].ravel()
    return cells[cells != others], others[cells != others], flows[cells != others]
