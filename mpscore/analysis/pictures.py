"""Fields as matplotlib shows them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mpscore.analysis.page import short
from mpscore.model.legend import Facies, Legend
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


def predicted_logs(logs: Sequence[tuple[str, float, Array, Array]], facies: Sequence[Facies]) -> Figure:
    """Each has a name, its probability of success, depths, and `(facies, step)` the probabilities between them."""
    figure = Figure(figsize=(1.2 + 1.1 * max(len(logs), 3), 5), layout="constrained")
    panels = figure.subplots(1, max(len(logs), 1), sharey=True, squeeze=False)[0]
    for axes, (name, success, depths, shares) in zip(panels, logs, strict=False):
        for one, width, left in zip(facies, 100 * shares, 100 * (np.cumsum(shares, axis=0) - shares), strict=True):
            axes.barh(depths[:-1], width, np.diff(depths), left, align="edge", color=one.colour, linewidth=0)
        axes.set(title=f"{short(name)[:12]}\n{success:.0%}", xlim=(0, 100), xticks=[0, 50, 100])
    panels[0].set(ylabel="Depth", ylim=(max((depths[-1] for _, _, depths, _ in logs), default=1), 0))
    figure.supxlabel("Probability (%)", fontsize=9)
    keys = [Patch(color=one.colour) for one in facies]
    figure.legend(keys, [f" {short(one.name)}" for one in facies], loc="outside upper center", ncols=6, frameon=False)
    return figure
