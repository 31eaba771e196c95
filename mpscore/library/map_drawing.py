"""Maps to print, with a scale bar, the bores and the lines of sections."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from mpscore.analysis.page import short
from mpscore.io.projection import unit_name
from mpscore.library.grids import rounded_up
from mpscore.library.section_drawing import length_label
from mpscore.model.grid import Grid
from mpscore.model.problem import Array

_HALO: dict[str, Any] = {"path_effects": [withStroke(linewidth=2.5, foreground="white")], "fontsize": 8}


def draw_maps(
    maps: Sequence[tuple[str, Array, dict[str, Any]]],
    grid: Grid,
    bores: Array,
    lines: Sequence[tuple[str, shapely.LineString]] = (),
    marks: Sequence[tuple[str, float, float]] = (),
) -> Figure:
    """Two to a row. Each map has a title, its values, and how to colour them; `marks` are named points."""
    rows, tall = -(-len(maps) // 2), float(np.clip(grid.shape[1] / grid.shape[2], 0.4, 1.5))
    figure = Figure(figsize=(9, rows * (0.6 + 3.3 * tall)), layout="constrained")
    x, y = grid.to_map(*np.indices((grid.shape[1] + 1, grid.shape[2] + 1)))
    for number, (title, values, style) in enumerate(maps, 1):
        axes = figure.add_subplot(rows, min(len(maps), 2), number)
        figure.colorbar(axes.pcolormesh(x, y, values, rasterized=True, **style), shrink=0.8)
        axes.scatter(bores[:, 0], bores[:, 1], np.clip(600 / max(len(bores), 1), 0.3, 8), "black", linewidths=0)
        for name, line in lines:
            axes.plot(*line.xy, color="#1f4478", linewidth=0.9)
            axes.annotate(
                name, line.interpolate(0.04, normalized=True).coords[0], (3, 3), textcoords="offset points", **_HALO
            )
        for name, east, north in marks:
            axes.plot(east, north, "^", color="white", markeredgecolor="black", markersize=6)
            axes.annotate(short(name), (east, north), (4, 3), textcoords="offset points", **_HALO)
        axes.set(title=title, aspect="equal", xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.locator_params(nbins=3)
        axes.tick_params(labelsize=7)
        axes.tick_params("y", labelrotation=90)
        axes.locator_params("y", prune="lower")  # that label would run into the first easting
        axes.annotate("\N{UPWARDS ARROW} N", (0.98, 0.97), xycoords="axes fraction", ha="right", va="top", **_HALO)
        if unit_name(grid.crs) != "degrees":
            length, start, level = rounded_up(np.ptp(x) / 8), x.max() - 0.04 * np.ptp(x), y.min() + 0.04 * np.ptp(y)
            axes.plot([start - length, start], [level, level], color="black", linewidth=2.5, solid_capstyle="butt")
            axes.annotate(
                f"{length:g} {length_label(grid)}",
                (start, level),
                (0, 4),
                textcoords="offset points",
                ha="right",
                **_HALO,
            )
    return figure
