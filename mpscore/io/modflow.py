"""Free-format arrays for MODFLOW's OPEN/CLOSE: top layer first, north row first, a row to a line."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array


def write_grid(fields: Mapping[str, Array], grid: Grid, path: str) -> None:
    """The first field goes to `path`; the others, and the grid's top, botm and idomain, go beside it."""
    (_, first), *others = fields.items()
    active = ~np.logical_or.reduce([np.ma.getmaskarray(field) for field in fields.values()])
    bottoms = np.broadcast_to(grid.layer_middles - grid.layer_thickness / 2, grid.shape)
    geometry = {"top": np.broadcast_to(grid.ceiling, grid.shape[1:]), "botm": bottoms, "idomain": active.astype(int)}
    beside = {re.sub(r"\W+", "_", name).lower(): values for name, values in (*geometry.items(), *others)}
    if len(beside) < len(geometry) + len(others):
        raise InputError(
            "The properties' names must differ from each other, and from top, botm and idomain. Rename one."
        )
    main = Path(path)
    for target, values in (
        (main, first),
        *((main.with_stem(f"{main.stem}_{name}"), values) for name, values in beside.items()),
    ):
        np.savetxt(target, np.nan_to_num(np.ma.filled(values, 0)).reshape(-1, grid.shape[2]), "%.9g")
