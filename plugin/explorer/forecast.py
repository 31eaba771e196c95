"""The forecast log: what a new bore at one place would find."""

from __future__ import annotations

import bisect
import math
from collections import Counter
from typing import NamedTuple

from qgis.PyQt.QtCore import QRectF, QSize
from qgis.PyQt.QtGui import QColor, QPainter

from mpscore.model.legend import complete, unit_legend

from ..text import tr
from .bands import Colours, unit_colours
from .chart import Chart, Keys, draw_frame, draw_legend
from .stack import Cell, Stack

_RANGE, _MIDDLE = QColor("#b9d3e8"), QColor("#1f4478")
_LEVELS = (0.1, 0.5, 0.9)
_STEPS = 120  # down a log through units


class ForecastLog(NamedTuple):
    """Per layer the fraction of each key, or else P10, P50 and P90. A layer without data has nothing."""

    title: str
    limits: tuple[float, float]
    layers: list[list[float]]
    keys: Keys
    are_proportions: bool


def forecast_at(stack: Stack, cell: Cell, index: int, colours: Colours, known: dict[str, QColor]) -> ForecastLog:
    """`index` is the set that is shown, and `known` has colours by the facies' names."""
    limits = stack.limits(cell)
    subjects = [] if stack.is_ensemble else [stack.subject(one) for one in range(stack.sets)]
    of_facies = stack.holds_probabilities and len(subjects) > 1
    legend = {code: tuple(entry) for code, entry in unit_legend(stack.tops_of).items()} or stack.legend
    if stack.units or stack.tops_of:
        colours = unit_colours(stack.tops_of) if stack.tops_of else colours
        limits, columns = _by_elevation(stack, cell)
    elif stack.is_ensemble or of_facies:
        columns = stack.column_of_all(cell)
    else:
        columns = [[value] for value in stack.columns(index, [cell])[cell]]
    columns = [[value for value in values if not math.isnan(value)] for values in columns]
    probabilities = tr("Probability by elevation" if stack.layers > 1 else "Probability")
    if of_facies:
        spare = complete({}, range(stack.sets))
        names = [subject[2:-1] for subject in subjects]
        keys = [(name, known.get(name, QColor(spare[rank].colour))) for rank, name in enumerate(names)]
        return ForecastLog(probabilities, limits, columns, keys, True)
    if legend:
        keys = [
            (colours.classes.get(code, name), colours.of(code) or QColor(colour))
            for code, (name, colour) in legend.items()
        ]
        counts = [(Counter(values), len(values)) for values in columns]
        proportions = [[count[code] / total for code in legend] if total else [] for count, total in counts]
        return ForecastLog(subjects[index] if subjects else probabilities, limits, proportions, keys, True)
    ranges = [[_quantile(sorted(values), level) for level in _LEVELS] if values else [] for values in columns]
    if subjects:
        return ForecastLog(subjects[index], limits, ranges, [], False)
    return ForecastLog(
        tr("Value by elevation" if stack.layers > 1 else "Value"),
        limits,
        ranges,
        [("P10 to P90", _RANGE), ("P50", _MIDDLE)],
        False,
    )


def _by_elevation(stack: Stack, cell: Cell) -> tuple[tuple[float, float], list[list[float]]]:
    """Each realization has layers of its own, so all are sampled at the same elevations."""
    every = stack.surfaces_of_all(cell)
    top, base = max(one[0] for one in every), min(one[-1] for one in every)
    values = (
        [[layer + 1.0] * stack.sets for layer in range(stack.layers)] if stack.tops_of else stack.column_of_all(cell)
    )
    columns: list[list[float]] = [[] for _ in range(_STEPS)]
    for index, interfaces in enumerate(every if top > base else []):
        depths = [top - one for one in interfaces]
        for step, column in enumerate(columns):
            if 0 <= (layer := bisect.bisect(depths, (top - base) * (step + 0.5) / _STEPS) - 1) < stack.layers:
                column.append(values[layer][index])
    return (top, base), columns


def _quantile(values: list[float], level: float) -> float:
    whole, part = divmod(level * (len(values) - 1), 1)
    return values[int(whole)] * (1 - part) + values[min(int(whole) + 1, len(values) - 1)] * part


class ForecastView(Chart):
    def __init__(self) -> None:
        super().__init__(tr("Press Log, and click a place on the map."), QSize(420, 600))
        self.forecast: ForecastLog | None = None

    def show_forecast(self, forecast: ForecastLog | None) -> None:
        self.forecast = forecast
        self.is_empty = forecast is None or not any(forecast.layers) or not forecast.limits[0] > forecast.limits[1]
        self.update()

    def draw(self, painter: QPainter, area: QRectF) -> None:
        if self.forecast is None:
            return
        title, (top, base), layers, keys, are_proportions = self.forecast
        low, high = (limit(value for values in layers for value in values) for limit in (min, max))
        rim = (high - low) / 20 or abs(high) / 10 or 1
        across = (0, 100) if are_proportions else (low - rim, high + rim)
        frame = draw_frame(painter, area, title, across, (base, top), "%" * are_proportions, len(layers) > 1)
        step = (top - base) / len(layers)
        for layer, values in enumerate(layers):
            upper, lower, left = top - layer * step, top - (layer + 1) * step, 0.0
            if are_proportions:
                for fraction, (_, colour) in zip(values, keys):
                    painter.fillRect(frame.cell(left, left := left + 100 * fraction, upper, lower), colour)
            elif values:
                painter.fillRect(frame.cell(values[0], values[2], upper, lower), _RANGE)
                painter.fillRect(frame.cell(values[1], values[1], upper, lower).adjusted(-1, 0, 1, 0), _MIDDLE)
        draw_legend(painter, area, keys)
