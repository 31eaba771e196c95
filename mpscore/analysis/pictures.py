"""Fields as matplotlib shows them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from mpscore.model.legend import Legend
from mpscore.model.problem import Array


def colouring(legend: Legend, values: Array, limits: Sequence[float] | None = None) -> tuple[Array, dict[str, Any]]:
    """What to draw, and the arguments that colour it."""
    if not legend:
        low, high = limits or (None, None)
        return values, {"cmap": "viridis", "vmin": low, "vmax": high}
    codes = sorted(legend)
    ranks = np.ma.masked_array(np.searchsorted(codes, np.ma.getdata(values)), np.ma.getmaskarray(values))
    return ranks, {
        "cmap": ListedColormap([legend[code].colour for code in codes]),
        "vmin": -0.5,
        "vmax": len(codes) - 0.5,
    }


def gallery(
    rows: Sequence[Sequence[tuple[str, Array]]], legend: Legend, limits: Sequence[float] | None = None
) -> Figure:
    """Titled fields. A volume is shown as its middle layer, above a section each way."""
    volume = any(len(field) > 1 for row in rows for _, field in row)
    views, columns = 3 if volume else 1, max(map(len, rows))
    heights = [2.4, 0.8, 0.8][:views] * len(rows)
    figure = Figure(figsize=(2.4 * columns, sum(heights) + 0.25 * len(rows)), layout="constrained")
    table = figure.subplots(len(heights), columns, squeeze=False, height_ratios=heights)
    for axes in table.flat:
        axes.axis("off")
    for index, row in enumerate(rows):
        for column, (title, field) in enumerate(row):
            layers, height, width = field.shape
            table[index * views, column].set_title(title, fontsize=9, parse_math=False)
            for view, values in enumerate(
                (field[layers // 2], field[:, height // 2], field[:, ::-1, width // 2])[:views]
            ):
                shown, style = colouring(legend, values, limits)
                table[index * views + view, column].imshow(
                    shown, interpolation="nearest", aspect="auto" if view else "equal", **style
                )
    return figure
