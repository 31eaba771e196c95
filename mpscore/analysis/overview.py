"""An ensemble at a glance, for Python programs and notebooks."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure

from mpscore.analysis import summary
from mpscore.analysis.pictures import colouring
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData

_MAX_COLUMNS, _PANEL_INCHES = 4, 3.2


def draw_overview(ensemble: EnsembleData, count: int, layer: int) -> Figure:
    """One layer of the first realizations, and of the summaries of all."""
    grid, legend = ensemble.grid, dict(sorted(ensemble.legend.items()))
    maps = np.ma.stack([ensemble[index][layer] for index in range(count)])
    shown, style = colouring(legend, maps, (maps.min(), maps.max()))
    drawn = [(f"Realization {index + 1}", one, style) for index, one in enumerate(shown)]
    if legend:
        probabilities = summary.probabilities(ensemble).values[layer :: grid.shape[0]]
        odds = {"cmap": "viridis", "vmin": 0, "vmax": 1}
        summed = [(f"P({facies.name})", one, odds) for facies, one in zip(legend.values(), probabilities, strict=True)]
    else:
        mean, deviation = (one.values[layer] for one in summary.moments(ensemble))
        summed = [("Mean", mean, style), ("Standard deviation", deviation, {"cmap": "magma", "vmin": 0})]
    columns = min(max(len(drawn), len(summed)), _MAX_COLUMNS)
    rows = [part[start : start + columns] for part in (drawn, summed) for start in range(0, len(part), columns)]
    size = (_PANEL_INCHES * columns + 1, _PANEL_INCHES * len(rows))
    figure, table = pyplot.subplots(len(rows), columns, squeeze=False, figsize=size, layout="compressed")
    for row, cells in zip(rows, table, strict=True):
        for (title, values, colours), axes in zip(row, cells, strict=False):
            picture = _draw_map(axes, title, values, grid, colours)
            if axes is cells[len(row) - 1] or colours is not row[-1][2]:
                bar = figure.colorbar(picture, ax=axes)
                if legend and colours is style:
                    bar.set_ticks(range(len(legend)), labels=[one.name for one in legend.values()], parse_math=False)
        for axes in cells[len(row) :]:
            axes.remove()
    if grid.shape[0] > 1:
        figure.suptitle(f"Layer {layer + 1} of {grid.shape[0]}")
    return figure


def _draw_map(axes: Any, title: str, values: Array, grid: Grid, colours: dict[str, Any]) -> Any:
    """In map coordinates, or in cells if the grid is rotated."""
    (west, north), (east, south) = grid.to_map(0, 0), grid.to_map(*grid.shape[1:])
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.tick_params(labelsize=7)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=3)
    return axes.imshow(
        values, interpolation="nearest", extent=(west, east, south, north) if grid.is_north_up else None, **colours
    )
