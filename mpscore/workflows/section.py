"""The `section` command: a picture along a line through a 3D result."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mpscore.analysis.pictures import colouring
from mpscore.io.layers import shapes_on
from mpscore.io.rasters import read_ensemble
from mpscore.io.tables import read_table
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.workflows.run import Run

_STATIONS = 1500
_MOST_LINES = 12


def run(run: Run, *, model: str, line: str, realization: int, layers: int | None, output: str) -> dict[str, float]:
    ensemble, table = read_ensemble(model, layers=layers), read_table(line)
    if ensemble.grid.shape[0] == 1:
        raise InputError(f"{model} has one layer, and a section needs 3D. If it is 3D, give --layers.")
    if realization > len(ensemble):
        raise InputError(f"{model} has {len(ensemble)} realizations, and no number {realization}. Choose another.")
    lines, field = shapely.get_parts(shapes_on(table, ensemble.grid.crs, 1)), ensemble[realization - 1]
    if len(lines) > _MOST_LINES:
        raise InputError(f"{table.source} has {len(lines)} lines. Select at most {_MOST_LINES}.")
    with rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(11, 0.6 + 3.2 * len(lines)), layout="constrained")
        for number, (axes, shape) in enumerate(
            zip(figure.subplots(len(lines), squeeze=False)[:, 0], lines, strict=True), 1
        ):
            distances, elevations, values = cut(field, ensemble.grid, shape)
            if not np.ma.count(values):
                raise InputError(f"Line {number} of {table.source} does not cross the model. Check it and its CRS.")
            shown, style = colouring(ensemble.legend, values, (field.min(), field.max()))
            mesh = axes.pcolormesh(np.broadcast_to(distances, elevations.shape), elevations, shown, **style)
            axes.set(
                xlabel="Distance along the line",
                ylabel="Elevation",
                title=f"{Path(model).stem}, {realization}: line {number}",
            )
        if ensemble.legend:
            patches = [Patch(color=entry.colour) for entry in ensemble.legend.values()]
            figure.legend(
                patches,
                [f" {entry.name}" for entry in ensemble.legend.values()],
                loc="outside right upper",
                frameon=False,
            )
        else:
            figure.colorbar(mesh, ax=figure.axes)
        figure.savefig(run.drafts[output], dpi=110)
    return {}


def cut(field: Array, grid: Grid, line: shapely.LineString) -> tuple[Array, Array, Array]:
    """The distances of stations along the line, the layers' boundaries at them, and the values between them."""
    distances = np.linspace(0, line.length if np.isfinite(line.length) else 0, _STATIONS)
    x, y = shapely.get_coordinates(shapely.line_interpolate_point(line, distances)).T
    cells, inside = grid.locate(x, y)
    column = tuple(cells[:, 1:].T)
    ceiling, thickness = (
        np.broadcast_to(values, grid.shape[1:])[column] for values in (grid.ceiling, grid.layer_thickness)
    )
    inside &= np.isfinite(ceiling + thickness)
    if inside.any():
        ceiling, thickness = (
            np.interp(distances, distances[inside], values[inside]) for values in (ceiling, thickness)
        )
    values = np.ma.masked_where(np.broadcast_to(~inside, (len(field), _STATIONS)), field[:, column[0], column[1]])
    return distances, ceiling - np.arange(len(field) + 1)[:, None] * thickness, values[:, :-1]
