"""Vertical sections through a 3D field, with the ground and the bores near the line."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from mpscore.analysis.page import short
from mpscore.analysis.pictures import colouring
from mpscore.io.projection import metres_per_unit, unit_name
from mpscore.library.bores import Bores
from mpscore.model.compass import compass_ends, exaggeration_text
from mpscore.model.grid import Grid
from mpscore.model.legend import Legend
from mpscore.model.problem import Array

_STATIONS = 1500
_REACH_IN_CELLS, _REACH_OF_LINE = 2.0, 0.02  # whichever is more
_MAX_BORES = 70  # that fit side by side, with their names
_UNITS = {"metres": "m", "feet": "ft", "degrees": "m"}
_TITLE_PAD, _HEADROOM = 16, 0.42  # points above the compass ends; of the height, for the bores' names
_MIN_NAMED = 0.05  # of the section's height: a thinner unit has no room for its name
_GROUND, _NO_FACIES = "#3d2b1f", "#ffffff"


class Sheet(NamedTuple):
    title: str
    field: Array
    line: shapely.LineString
    legend: Legend  # empty for values, which are coloured between `limits`
    limits: Sequence[float] | None = None
    scale_label: str = ""
    grid: Grid | None = None  # its own, if it has units


def stations(line: shapely.LineString, grid: Grid) -> tuple[Array, tuple[Array, ...], Array]:
    """Their distances along the line, their rows and columns, and which are inside the grid."""
    distances = np.linspace(0, line.length if np.isfinite(line.length) else 0, _STATIONS)
    cells, inside = grid.locate(*shapely.get_coordinates(shapely.line_interpolate_point(line, distances)).T)
    return distances, tuple(cells[:, 1:].T), inside


def cut(field: Array, grid: Grid, line: shapely.LineString) -> tuple[Array, Array, Array]:
    """The distances of stations along the line, the layers' boundaries at them, and the values between them."""
    distances, column, inside = stations(line, grid)
    interfaces = grid.layering.elevations(np.arange(len(field) + 1), (column[0], column[1]))
    inside &= np.isfinite(interfaces).all(axis=0)
    values = field[:, column[0], column[1]]
    if inside.any():
        # Surfaces run straight from the middle of one column to that of the next, and a pinched-out layer with them.
        runs = np.cumsum(np.diff(column, prepend=-1).any(axis=0))[inside]
        _, first, counts = np.unique(runs, return_index=True, return_counts=True)
        middles = np.flatnonzero(inside)[first + counts // 2]
        for layer, is_pinched in enumerate(np.diff(interfaces, axis=0) == 0):
            if len(kept := np.flatnonzero(inside & ~is_pinched)):
                nearest = np.interp(np.flatnonzero(is_pinched), kept, np.arange(len(kept))).round().astype(np.int64)
                values[layer, is_pinched] = values[layer, kept[nearest]]
        interfaces = np.array([np.interp(distances, distances[middles], one[middles]) for one in interfaces])
    values = np.ma.masked_where(np.broadcast_to(~inside, values.shape), values)
    return distances, interfaces, values[:, :-1]


def densest_line(places: Array, grid: Grid, axis: int = 0) -> shapely.LineString:
    """From west to east along the row that has the most bores near it, or with axis 1 from south to north."""
    cells, inside = grid.locate(*places.T)
    counts = np.bincount(cells[inside, 1 + axis], minlength=grid.shape[1 + axis])
    middle = np.sin(np.pi * (np.arange(len(counts)) + 0.5) / len(counts))  # a line along the edge shows little
    at = np.full(2, (np.convolve(counts, (1, 2, 1))[1:-1] * middle).argmax() + 0.5)
    ends = (np.array([grid.shape[1], 0]), at) if axis else (at, np.array([0, grid.shape[2]]))
    return shapely.LineString(np.column_stack(grid.to_map(*ends)))


def draw_sections(
    sheets: Sequence[Sheet],
    grid: Grid,
    facies: Legend,
    bores: Bores | None = None,
    reach: float | None = None,
    terrain: Array | None = None,
    width: float = 11,
) -> Figure:
    """`facies` colours the bores; without it they are coloured as the field is. `terrain` is `(row, col)`."""
    figure = Figure(figsize=(width, 0.8 + 3.2 * len(sheets)), layout="constrained")
    keys: dict[str, Any] = {}
    panels = figure.subplots(len(sheets), squeeze=False)[:, 0]
    for axes, sheet in zip(panels, sheets, strict=True):
        distances, elevations, values = cut(sheet.field, sheet.grid or grid, sheet.line)
        shown, style = colouring(sheet.legend, values, sheet.limits)
        mesh = axes.pcolormesh(
            np.broadcast_to(distances, elevations.shape), elevations, shown, rasterized=True, **style
        )
        if not sheet.legend:
            figure.colorbar(mesh, ax=axes, label=sheet.scale_label, pad=0.01)
        if sheet.grid and sheet.grid.units:
            is_empty = np.asarray(np.ma.getmaskarray(values).all(axis=0))
            drawn = np.where(np.append(is_empty, is_empty[-1]), np.nan, elevations)
            keys["contact of units"] = _draw_units(axes, distances, drawn, sheet.grid)
        present = ~np.ma.getmaskarray(values)
        ground = np.where(present.any(axis=0), elevations[present.argmax(axis=0), np.arange(_STATIONS - 1)], np.nan)
        if terrain is not None:
            _, column, inside = stations(sheet.line, grid)
            ground = np.where(inside, terrain[column], np.nan)[:-1]
        [keys["top of the model" if terrain is None else "terrain"]] = axes.plot(
            distances[:-1], ground, color=_GROUND, linewidth=1.2
        )
        near = reach or max(_REACH_IN_CELLS * max(grid.cell_size), _REACH_OF_LINE * distances[-1])
        if bores is not None:
            colours = _colours(bores.values, facies, mesh.cmap, mesh.norm)
            drawn = _draw_bores(
                axes, bores, colours, sheet.line, near, grid.ceiling if terrain is None else terrain, grid
            )
            if len(drawn):
                within = f"bore (offset) within {near * _stretch(sheet.line, grid):.4g} {length_label(grid)}"
                keys[within if len(sheets) == 1 or reach else "bore (offset)"] = Line2D(
                    [], [], color="black", marker="|", markersize=12, markeredgewidth=3, linestyle=""
                )
            if np.any(colours[drawn] == _NO_FACIES):
                keys["no facies"] = Patch(facecolor=_NO_FACIES, edgecolor="black")
        _label(axes, sheet, grid)
        low, high = axes.dataLim.intervaly
        axes.set_ylim(low - (high - low) * 0.04, high + (high - low) * _HEADROOM)
    labelled = [(f" {short(entry.name)}", Patch(color=entry.colour)) for entry in facies.values()] + list(keys.items())
    figure.legend(
        [key for _, key in labelled],
        [label for label, _ in labelled],
        loc="outside lower center",
        ncols=min(len(labelled), 6),
        frameon=False,
    )
    # Only the finished layout tells the scales.
    figure.draw_without_rendering()
    for axes, sheet in zip(panels, sheets, strict=True):
        box, length = axes.get_window_extent(), sheet.line.length * _stretch(sheet.line, grid)
        ratio = box.height / np.ptp(axes.get_ylim()) / (box.width / length)
        axes.set_title(f"Vertical exaggeration {exaggeration_text(ratio)}", loc="right", fontsize=9, pad=_TITLE_PAD)
    return figure


def _draw_units(axes: Any, distances: Array, elevations: Array, grid: Grid) -> Any:
    """Each is named where it is thickest."""
    surfaces = elevations[np.cumsum([0, *grid.layering.counts])]
    lines = axes.plot(distances, surfaces.T, color="black", linewidth=0.9)
    inner = np.arange(_STATIONS // 12, _STATIONS - _STATIONS // 12)
    for unit, top, base in zip(grid.units, surfaces, surfaces[1:], strict=False):
        at = inner[np.nan_to_num(top - base)[inner].argmax()]
        if top[at] - base[at] > _MIN_NAMED * (np.nanmax(surfaces) - np.nanmin(surfaces)):
            box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
            axes.text(
                distances[at],
                (top[at] + base[at]) / 2,
                short(unit.name),
                ha="center",
                va="center",
                fontsize=8,
                fontstyle="italic",
                bbox=box,
                zorder=5,
            )
    return lines[0]


def length_label(grid: Grid) -> str:
    return _UNITS.get(unit_name(grid.crs) or "", "map units")


def _stretch(line: shapely.LineString, grid: Grid) -> float:
    """From the line's length on the map to that in the elevations' unit, which for degrees is the metre."""
    if not grid.crs or unit_name(grid.crs) != "degrees":
        return 1.0
    steps = np.diff(shapely.get_coordinates(line), axis=0) * metres_per_unit(grid.crs, line.centroid.y)
    return float(np.hypot(*steps.T).sum() / line.length)


def _label(axes: Any, sheet: Sheet, grid: Grid) -> None:
    unit, stretch = length_label(grid), _stretch(sheet.line, grid)
    axes.set(xlabel=f"Distance along the line ({unit})", ylabel=f"Elevation ({unit})", xlim=(0, sheet.line.length))
    if stretch != 1:
        ticks = [
            tick
            for tick in MaxNLocator().tick_values(0, sheet.line.length * stretch)
            if tick <= sheet.line.length * stretch
        ]
        axes.set_xticks(np.divide(ticks, stretch), [f"{tick:g}" for tick in ticks])
    axes.set_title(sheet.title, loc="left", pad=_TITLE_PAD)
    start, end = shapely.get_coordinates(sheet.line)[[0, -1]]
    ends = compass_ends(*(end - start) * (metres_per_unit(grid.crs, start[1]) if grid.crs else 1))
    for side, text, alignment in zip((0, 1), ends, ("left", "right"), strict=True):
        axes.text(side, 1.005, text, transform=axes.transAxes, ha=alignment, va="bottom", fontweight="bold")


def _colours(values: Array, facies: Legend, ramp: Any, norm: Normalize) -> Array:
    from matplotlib.colors import to_hex

    distinct, which = np.unique(values, return_inverse=True)
    if facies:
        return np.array([facies[value].colour if value in facies else _NO_FACIES for value in distinct])[which]
    return np.array([to_hex(ramp(norm(value))) if np.isfinite(value) else _NO_FACIES for value in distinct])[which]


def _offset(point: Any, line: shapely.LineString, grid: Grid) -> str:
    """How far from the line, and to which side; nothing for a bore on it."""
    nearest = line.interpolate(line.project(point))
    east, north = np.subtract(point.coords[0], nearest.coords[0])
    if grid.crs and unit_name(grid.crs) == "degrees":
        east, north = np.multiply((east, north), metres_per_unit(grid.crs, point.y))
    away = round(float(np.hypot(east, north)))
    return (
        f"{away} {length_label(grid).replace('map units', '')} {compass_ends(east, north)[1]}".replace("  ", " ")
        if away
        else ""
    )


def _draw_bores(
    axes: Any, bores: Bores, colours: Array, line: shapely.LineString, reach: float, ground: Array, grid: Grid
) -> Array:
    """Of bores that would hide each other, the nearest. Returns the rows that were drawn."""
    points = shapely.points(bores.x, bores.y)
    away = np.minimum.reduceat(shapely.distance(points, line), bores.first)
    along = shapely.line_locate_point(line, points)
    cells, inside = grid.locate(bores.x, bores.y)
    lift = np.where(
        bores.hanging, np.where(inside, np.broadcast_to(ground, grid.shape[1:])[tuple(cells[:, 1:].T)], np.nan), 0
    )
    chosen: list[int] = []
    for bore in np.argsort(away)[: np.sum(away <= reach)]:
        apart = np.abs(along[bores.first[chosen]] - along[bores.first[bore]])
        if np.isfinite(lift[bores.first[bore]]) and (apart > line.length / _MAX_BORES).all():
            chosen.append(int(bore))
    rows = np.flatnonzero(np.isin(bores.bore, chosen) & np.isfinite(lift))
    rim = bores.step / 2 if bores.step or (bores.upper > bores.lower).any() else np.nanmedian(grid.layer_thickness) / 2
    upper, lower = (bores.upper + lift + rim), (bores.lower + lift - rim)
    sticks = np.stack([np.column_stack([along, upper])[rows], np.column_stack([along, lower])[rows]], axis=1)
    axes.add_collection(LineCollection(list(sticks), colors="black", linewidths=6, capstyle="butt"))
    axes.add_collection(LineCollection(list(sticks), colors=colours[rows].tolist(), linewidths=4, capstyle="butt"))
    offsets = {bore: _offset(points[bores.first[bore]], line, grid) for bore in chosen}
    for bore in chosen:
        first = bores.first[bore]
        axes.annotate(
            short(bores.names[bore])[:12] + (f" ({offsets[bore]})" if offsets[bore] else ""),
            (along[first], upper[first]),
            (0, 3),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=6,
            rotation=90,
        )
    return rows
