"""A fence diagram: several sections in one oblique view."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mpscore.analysis.page import short
from mpscore.analysis.pictures import colouring
from mpscore.io.projection import metres_per_unit, unit_name
from mpscore.library.grids import rounded_up
from mpscore.library.section_drawing import Sheet, cut, length_label
from mpscore.model.compass import exaggeration_text
from mpscore.model.grid import Grid
from mpscore.model.problem import Array

_TURN, _TILT = math.radians(28), math.radians(32)  # the view is from east of south, and from above
_HEIGHT = 0.2  # of the fences, over the longer side of the map
_EVERY = 3  # stations to a strip
_SHADE = 0.22  # by which a fence that runs north is darker, so that crossing ones stand apart


def draw_fence(sheets: Sequence[Sheet], grid: Grid, title: str) -> Figure:
    """Strips are painted from the back to the front, which a 3D plot of crossing sheets would not do."""
    cuts = [cut(sheet.field, sheet.grid or grid, sheet.line) for sheet in sheets]
    low, high = (limit([limit(interfaces) for _, interfaces, _ in cuts]) for limit in (np.nanmin, np.nanmax))
    corners = np.array(
        grid.to_map(np.array([1, 1, 0, 0, 1]) * grid.shape[1], np.array([0, 1, 1, 0, 0]) * grid.shape[2])
    )
    in_degrees = grid.crs and unit_name(grid.crs) == "degrees"
    scale = np.array(metres_per_unit(grid.crs, corners[1].mean()) if grid.crs and in_degrees else (1.0, 1.0))[:, None]
    side = float(np.ptp(corners * scale, axis=1).max())
    stretch = rounded_up(_HEIGHT * side / max(high - low, 1e-9))

    def seen(places: Array, z: Array | float) -> tuple[Array, Array, Array]:
        """Across, up, and away from the viewer."""
        east, north = (places - corners[:, :1]) * scale
        across, away = (
            east * math.cos(_TURN) + north * math.sin(_TURN),
            north * math.cos(_TURN) - east * math.sin(_TURN),
        )
        return across, away * math.sin(_TILT) + (z - low) * stretch * math.cos(_TILT), away

    figure, polygons, colours, depths = Figure(figsize=(10, 6.5), layout="constrained"), [], [], []
    axes = figure.subplots()
    for sheet, (distances, interfaces, values) in zip(sheets, cuts, strict=True):
        places = shapely.get_coordinates(shapely.line_interpolate_point(sheet.line, distances[::_EVERY])).T
        across, up, away = seen(places, interfaces[:, ::_EVERY])
        shown, style = colouring(sheet.legend, values[:, _EVERY // 2 :: _EVERY][:, : len(across) - 1], sheet.limits)
        paint = ScalarMappable(Normalize(style["vmin"], style["vmax"]), colormaps.get_cmap(style["cmap"]))
        layer, strip = np.nonzero(~np.ma.getmaskarray(shown))
        east, north = np.abs(np.diff(places * scale))
        shades = 1 - _SHADE * (north / np.maximum(np.hypot(east, north), 1e-30))[strip, None] * bool(sheet.legend)
        around = ((0, 0), (0, 1), (1, 1), (1, 0))
        polygons.append(
            np.stack(
                [np.column_stack([across[strip + right], up[layer + down, strip + right]]) for down, right in around], 1
            )
        )
        colours.append(paint.to_rgba(np.ma.getdata(shown)[layer, strip])[:, :3] * shades)
        depths.append(away[strip])
        axes.annotate(
            sheet.title.partition(": ")[0],
            (across[0], up[0, 0]),
            (0, 4),
            textcoords="offset points",
            ha="center",
            fontweight="bold",
        )
    order = np.argsort(-np.concatenate(depths), kind="stable")
    fills = np.concatenate(colours)[order]
    axes.add_collection(
        PolyCollection(
            list(np.concatenate(polygons)[order]), facecolors=fills, edgecolors=fills, linewidths=0.3, rasterized=True
        )
    )

    axes.plot(*seen(corners, low)[:2], color="#999999", linewidth=0.8, zorder=0)
    unit, ticks = length_label(grid), [tick for tick in MaxNLocator(4).tick_values(low, high) if low <= tick <= high]
    axes.plot(*seen(corners[:, [0, 0]], np.array([low, high]))[:2], color="black", linewidth=0.8)
    for tick in ticks:
        across, up, _ = seen(corners[:, :1], tick)
        axes.annotate(f"{tick:g} {unit} \N{EN DASH}", (across[0], up[0]), ha="right", va="center")
    for start, end in ((0, 1), (1, 2)):
        across, up, _ = seen(corners[:, [start, end]], low)
        length = np.linalg.norm((corners[:, end] - corners[:, start]) * scale[:, 0])
        axes.annotate(
            f"{length:.5g} {unit}",
            (across.mean(), up.mean()),
            (18 * (2 * start - 1), -14),
            textcoords="offset points",
            ha="center",
        )
    arrow = corners[:, [1, 1]] + np.array([[0.12, 0.12], [0, 0.15]]) * side / scale
    (tail, head) = np.transpose(seen(arrow, low)[:2])
    axes.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "black"})
    axes.annotate("N", head, (3, 2), textcoords="offset points", fontweight="bold")
    axes.update_datalim([head, tail])
    axes.set_title(title, loc="left")
    axes.set_title(f"Vertical exaggeration {exaggeration_text(stretch)}", loc="right", fontsize=9)
    axes.set(aspect="equal")
    axes.autoscale_view()
    axes.axis("off")
    if legend := sheets[0].legend:
        keys = [Patch(color=entry.colour) for entry in legend.values()]
        figure.legend(
            keys,
            [f" {short(entry.name)}" for entry in legend.values()],
            loc="outside lower center",
            ncols=6,
            frameon=False,
        )
    else:
        figure.colorbar(paint, ax=axes, label=sheets[0].scale_label, shrink=0.6)
    return figure
