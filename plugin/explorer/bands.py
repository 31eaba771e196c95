"""The band that a layer shows on the map, and its colours."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from qgis.core import (
    Qgis,
    QgsDoubleRange,
    QgsPalettedRasterRenderer,
    QgsSingleBandGrayRenderer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from mpscore.model.legend import unit_legend

from .stack import Stack


def shown_band(layer: Any) -> int:
    return int(next(iter(layer.renderer().usesBands()), 1))


def show_band(layer: Any, band: int) -> None:
    """It keeps the user's colours."""
    renderer = layer.renderer()
    if shown_band(layer) == band:
        return
    if hasattr(renderer, "setInputBand"):  # from QGIS 3.38
        renderer.setInputBand(band)
    elif isinstance(renderer, QgsPalettedRasterRenderer):
        other = QgsPalettedRasterRenderer(layer.dataProvider(), band, renderer.classes())
        other.copyCommonProperties(renderer)
        layer.setRenderer(other)
    elif isinstance(renderer, QgsSingleBandGrayRenderer):
        renderer.setGrayBand(band)
    elif hasattr(renderer, "setBand"):
        renderer.setBand(band)
    layer.emitStyleChanged()
    layer.triggerRepaint()


def give_elevations(layer: Any, stack: Stack | None = None) -> None:
    """From QGIS 3.38, the elevation controller then picks among the layers of the set that is shown."""
    mode = getattr(getattr(Qgis, "RasterElevationMode", None), "FixedRangePerBand", None)
    if mode is None:
        return
    stack = stack or Stack(layer.source())
    if stack.layers == 1 or stack.has_lost_surfaces or stack.units or stack.tops_of:
        return
    index, properties = (shown_band(layer) - 1) // stack.layers, layer.elevationProperties()
    properties.setEnabled(True)
    properties.setMode(mode)
    properties.setFixedRangePerBand(
        {stack.band(index, one): QgsDoubleRange(*stack.elevations(one)[::-1]) for one in range(stack.layers)}
    )


class Colours(NamedTuple):
    """As on the map."""

    of: Callable[[float], QColor | None]
    classes: dict[float, str]  # their names; none on a ramp
    limits: tuple[float, float] = (0, 1)


def colours_of(layer: Any) -> Colours:
    renderer = layer.renderer()
    if isinstance(renderer, QgsPalettedRasterRenderer):
        fills = {entry.value: QColor(entry.color) for entry in renderer.classes()}
        return Colours(fills.get, {entry.value: entry.label for entry in renderer.classes()})
    if isinstance(renderer, QgsSingleBandPseudoColorRenderer) and renderer.shader():
        copy = renderer.clone()
        low, high = renderer.classificationMin(), renderer.classificationMax()

        def shade(value: float) -> QColor | None:
            found, *rgba = copy.shader().shade(value)
            return QColor(*rgba) if found else None

        return Colours(shade, {}, (low, high))
    statistics = layer.dataProvider().bandStatistics(shown_band(layer), sampleSize=250_000)
    low, high = statistics.minimumValue, statistics.maximumValue

    def grey(value: float) -> QColor | None:
        fraction = min(max((value - low) / ((high - low) or 1), 0), 1)
        return None if math.isnan(value) else QColor.fromRgbF(fraction, fraction, fraction)

    return Colours(grey, {}, (low, high))


def unit_colours(names: list[str]) -> Colours:
    """By the units' numbers from 1."""
    legend = unit_legend(names)
    fills: dict[float, QColor] = {code: QColor(entry.colour) for code, entry in legend.items()}
    return Colours(fills.get, {code: entry.name for code, entry in legend.items()})
