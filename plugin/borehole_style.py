"""A style for prepared boreholes. An upright hole has no length on a map, so its log hangs below it instead."""

from __future__ import annotations

from collections import Counter
from typing import Any

from qgis.core import (
    NULL,
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRendererCategory,
    QgsSimpleLineSymbolLayer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)

from mpscore.model.legend import complete

from .text import tr

_MAX_CLASSES = 20
_USUAL_LOG = 0.012  # metres on the screen or on paper, for a log as deep as nine in ten are
_METRES_PER_DEGREE = 111_000
_OTHER, _CASING = "#555555", "#222222"
_BACKGROUND = "#9aa3ad"  # the palette's own is too pale for a line


def style_boreholes(layer: QgsVectorLayer) -> None:
    request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
    has_depths = "to" in layer.fields().names()
    counts: Counter[Any] = Counter()
    bases: dict[str, float] = {}
    for feature in layer.getFeatures(request):
        if feature["value"] != NULL:
            counts[feature["value"]] += 1
        if has_depths:
            bases[feature["well"]] = max(bases.get(feature["well"], 0), feature["to"] or 0)
    usual_depth = sorted(bases.values())[len(bases) * 9 // 10] if bases else 0
    values = sorted(value for value, _ in counts.most_common(_MAX_CLASSES))
    colours = [_BACKGROUND, *(entry.colour for entry in list(complete({}, range(_MAX_CLASSES)).values())[1:])]
    classes = [*zip(values, colours, map(str, values)), ("", _OTHER, tr("other or no value"))]
    categories = [QgsRendererCategory(value, _symbol(layer, rgb, usual_depth), label) for value, rgb, label in classes]
    layer.setRenderer(QgsCategorizedSymbolRenderer("value", categories))
    if "label" in layer.fields().names():
        _label(layer)


def _label(layer: QgsVectorLayer) -> None:
    """Each name once, above the collar. QGIS leaves out those that would overlap."""
    text, halo, settings = QgsTextFormat(), QgsTextBufferSettings(), QgsPalLayerSettings()
    halo.setEnabled(True)
    text.setBuffer(halo)
    text.setSize(8)
    settings.setFormat(text)
    settings.fieldName, settings.dist = "label", 1
    settings.geometryGenerator, settings.geometryGeneratorEnabled = "start_point($geometry)", True
    settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    settings.placement = QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _symbol(layer: QgsVectorLayer, colour: str, usual_depth: float) -> Any:
    dot = QgsMarkerSymbol.createSimple({"color": colour, "size": "2.2"})
    if layer.geometryType() != QgsWkbTypes.GeometryType.LineGeometry:
        return dot
    symbol = QgsLineSymbol.createSimple({"color": colour, "width": "1.4", "capstyle": "flat"})
    if not usual_depth:
        start = QgsGeometryGeneratorSymbolLayer.create(
            {"geometryModifier": "start_point($geometry)", "SymbolType": "Marker"}
        )
        start.setSubSymbol(dot)
        symbol.appendSymbolLayer(start)
        return symbol
    step = _USUAL_LOG / usual_depth / (_METRES_PER_DEGREE if layer.crs().isGeographic() else 1)
    ends = (
        f'translate({end}_point($geometry), 0, -"{depth}" * @map_scale * {step:.6g})'
        for end, depth in (("start", "from"), ("end", "to"))
    )
    hanging = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": f"make_line({', '.join(ends)})", "SymbolType": "Line"}
    )
    # A dark casing keeps the log apart from a model in the same colours.
    cased = symbol.clone()
    casing = QgsSimpleLineSymbolLayer.create({"color": _CASING, "width": "2", "capstyle": "flat"})
    casing.setLocked(True)
    cased.insertSymbolLayer(0, casing)
    hanging.setSubSymbol(cased)
    symbol.setWidth(0.3)  # the hole's true course
    symbol.appendSymbolLayer(hanging)
    return symbol
