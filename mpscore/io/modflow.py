"""MODFLOW 6's grid, and free-format arrays for OPEN/CLOSE: top layer first, north row first, a row to a line."""

import logging
import math
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mpscore.io.projection import length_unit
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_MIN_THICKNESS = 0.001  # of a layer, in map units; thinner ones round to nothing, which MODFLOW refuses


def domain_of(active: Array, grid: Grid) -> Array:
    """MODFLOW's IDOMAIN. Water passes straight through a layer that has pinched out between two others."""
    is_thin = grid.layering.thicknesses < _MIN_THICKNESS
    active = active & ~is_thin
    is_between = np.logical_or.accumulate(active) & np.logical_or.accumulate(active[::-1])[::-1]
    return np.where(is_thin & is_between, -1, active).astype(np.int64)


def write_grid(fields: Mapping[str, Array], grid: Grid, path: str) -> None:
    """The first field goes to `path`; the others, and the grid's top, botm and idomain, go beside it.

    So does the whole grid, as a DIS package.
    """
    (_, first), *others = fields.items()
    active = ~np.logical_or.reduce([np.ma.getmaskarray(field) for field in fields.values()])
    domain = domain_of(active, grid)
    if not grid.units and (thin := active & (domain < 1)).any():
        log.warning(
            "In %d columns the layers are thinner than %g, and are made inactive",
            thin.any(axis=0).sum(),
            _MIN_THICKNESS,
        )
    bottoms = np.broadcast_to(grid.layering.interfaces[1:], grid.shape)
    geometry = {"top": np.broadcast_to(grid.ceiling, grid.shape[1:]), "botm": bottoms, "idomain": domain}
    beside = {re.sub(r"\W+", "_", name).lower(): values for name, values in (*geometry.items(), *others)}
    if len(beside) < len(geometry) + len(others):
        raise InputError(
            "The properties' names must differ from each other, and from top, botm and idomain. Rename one."
        )
    main = Path(path)
    _write_discretization(grid, geometry, main.with_suffix(".dis"))
    for target, values in (
        (main, first),
        *((main.with_stem(f"{main.stem}_{name}"), values) for name, values in beside.items()),
    ):
        np.savetxt(target, np.nan_to_num(np.ma.filled(values, 0)).reshape(-1, grid.shape[2]), "%.9g")


def _write_discretization(grid: Grid, arrays: Mapping[str, Array], path: Path) -> None:
    """It holds its own arrays, so that it can be moved and renamed."""
    (layers, rows, cols), (a, b, _, d, e, _) = grid.shape, grid.affine
    width, height = grid.cell_size
    if abs(a * b + d * e) > 1e-9 * width * height or a * e - b * d > 0:
        raise InputError(
            "The grid's cells are skewed or mirrored, which MODFLOW cannot take. Use a grid of rectangles."
        )
    unit = {"metres": "METERS", "feet": "FEET", None: "UNKNOWN"}[length_unit(grid, "MODFLOW")]
    west, south = grid.to_map(rows, 0)
    with open(path, "w", encoding="ascii") as file:
        file.write(
            f"BEGIN OPTIONS\n  LENGTH_UNITS {unit}\n  XORIGIN {west:.15g}\n  YORIGIN {south:.15g}\n"
            f"  ANGROT {math.degrees(math.atan2(d, a)):.15g}\nEND OPTIONS\n\n"
            f"BEGIN DIMENSIONS\n  NLAY {layers}\n  NROW {rows}\n  NCOL {cols}\nEND DIMENSIONS\n\n"
            f"BEGIN GRIDDATA\n  DELR\n    CONSTANT {width:.15g}\n  DELC\n    CONSTANT {height:.15g}\n"
        )
        for name, values in arrays.items():
            file.write(f"  {name.upper()}{' LAYERED' * (values.ndim == 3)}\n")
            for layer in np.nan_to_num(values).reshape(-1, rows, cols):
                is_even = (layer == layer[0, 0]).all()
                file.write(f"    CONSTANT {layer[0, 0]:.9g}\n" if is_even else "    INTERNAL\n")
                if not is_even:
                    np.savetxt(file, layer, "%.9g")
        file.write("END GRIDDATA\n")
