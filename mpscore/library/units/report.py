"""The page on a model with units: volumes, maps, sections, and how far to trust its surfaces."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mpscore.analysis import amounts, summary
from mpscore.analysis.page import embedded, figure_style, render, short
from mpscore.analysis.units import UnitSummary, as_units
from mpscore.library.bores import Bores
from mpscore.library.grids import cell_areas
from mpscore.library.records import origin_of
from mpscore.library.section_drawing import Sheet, densest_line, draw_sections
from mpscore.library.units.filling import FilledUnits
from mpscore.library.units.logs import ranks_of
from mpscore.library.units.surfaces import FittedSurfaces
from mpscore.library.units.validation import Score
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData

_MAX_MAPPED = 12  # units


def render_report(
    ensemble: EnsembleData,
    fitted: FittedSurfaces,
    scores: Mapping[str, Score],
    filled: FilledUnits | None = None,
    code: int = 0,
) -> str:
    """With facies, `code` is the one of interest."""
    units, model, areas = UnitSummary(ensemble), as_units(ensemble), cell_areas(ensemble.grid)
    ranks = ranks_of(fitted.wells.values, fitted.units)
    logs = (
        filled.coded.wells
        if filled and filled.coded
        else replace(fitted.wells, values=np.where(ranks < 0, np.nan, ranks + 1))
    )
    bores = Bores.of(logs, model.grid.crs)
    lines = [densest_line(bores.places, model.grid, axis) for axis in (0, 1)]
    shown = [(0, 0), *[(1, 0)] * (len(model) > 1), (0, 1)]
    sheets = [
        Sheet(
            f"{'AB'[axis]}: realization {index + 1}", model[index], lines[axis], model.legend, grid=model.grid_of(index)
        )
        for index, axis in shown
    ]
    facies = amounts.volumes_by_unit(model, summary.is_one_of([code]), areas) if filled else None
    with figure_style():
        legend = model.legend if filled is None or filled.coded else {}
        pictures = {
            "sections": embedded(draw_sections(sheets, model.grid, model.legend, bores if legend else None)),
            "maps": embedded(unit_maps(units, bores.places, lines)),
        }
    return render(
        "units.html",
        count=len(model),
        bores=len(fitted.beds.names),
        name=filled and filled.variable.name_of(code),
        rows=[
            (name, amounts.percentiles(volumes), [] if facies is None else amounts.percentiles(facies[:, unit]))
            for unit, (name, volumes) in enumerate(zip(units.names, units.volumes(areas).T, strict=True))
        ],
        total=None if facies is None else amounts.percentiles(facies.sum(axis=1)),
        findings=[re.sub(r" \(--[\w-]+\)", "", finding) for finding in (filled or fitted).findings],
        scores=scores,
        pictures=pictures,
        records=[("This model", origin_of(ensemble.job))],
    )


def unit_maps(units: UnitSummary, places: Array, lines: Any) -> Figure:
    tops, thicknesses, presence = units.tops(), units.thicknesses().values, units.presence().values
    names, grid = units.names[:_MAX_MAPPED], tops.grid
    height = float(np.clip(2.1 * grid.shape[1] / grid.shape[2], 1.2, 3.5)) + 0.4
    figure = Figure(figsize=(11, height * len(names)), layout="constrained")
    x, y = grid.to_map(*np.indices((grid.shape[1] + 1, grid.shape[2] + 1)))
    for unit, (name, row) in enumerate(zip(names, figure.subplots(len(names), 4, squeeze=False), strict=True)):
        low, middle, high = tops.values[3 * unit : 3 * unit + 3]
        maps: list[tuple[str, Array, dict[str, Any]]] = [
            (f"Top of {short(name)}, P50", middle, {"cmap": "viridis"}),
            ("Its range, P10 to P90", high - low, {"cmap": "Blues", "vmin": 0, "vmax": (high - low).max() or 1}),
            ("Thickness, P50", thicknesses[3 * unit + 1], {"cmap": "YlOrBr", "vmin": 0}),
            ("Probability of presence", presence[unit], {"cmap": "Greens", "vmin": 0, "vmax": 1}),
        ]
        for axes, (title, values, style) in zip(row, maps, strict=True):
            figure.colorbar(axes.pcolormesh(x, y, values, rasterized=True, **style), shrink=0.8)
            axes.scatter(*places.T, np.clip(300 / len(places), 0.2, 6), "black", linewidths=0)
            axes.set(
                title=title, aspect="equal", xlim=(x.min(), x.max()), ylim=(y.min(), y.max()), xticks=[], yticks=[]
            )
        for letter, line in zip("AB", lines, strict=False):
            row[0].plot(*line.xy, color="white", linewidth=0.8)
            row[0].annotate(letter, line.interpolate(0.06, normalized=True).coords[0], color="white", fontweight="bold")
    return figure
