"""Styles for results, from the tags that the core wrote."""

from __future__ import annotations

import json
import os
from typing import Any

from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSingleBandPseudoColorRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from mpscore.model.legend import facies_to_show

from .borehole_style import style_boreholes
from .explorer.bands import give_elevations
from .explorer.stack import Stack, is_ours
from .layers import read_tags
from .text import tr

# Ramps that darken or lighten steadily. A headless QGIS has no style library to take them from.
_VALUES = ("#3b1a5a", "#35608d", "#21918c", "#6ccb5f", "#f7e53b")
_PROBABILITY = ("#fbf8ee", "#f6d37a", "#e8892b", "#b23a22", "#4d1220")
_CAPTURE = ("#00dcebf5", "#c0a6cee3", "#d06baed6", "#e02f7fb8", "#f01f4478")  # with opacity first
_OUTLINES = ("#c8502a", "#5b4a3a", "#b779a8", "#2a9d78")
_SAMPLED_LAYERS = 12
_STATUSES = {
    "used": ("circle", "#2f7fb8"),
    "foretold": ("circle", "#2f7fb8"),
    "merged": ("diamond", "#e6a117"),
    "dropped": ("triangle", "#c8502a"),
    "note": ("circle", "#2f7fb8"),
    "warning": ("diamond", "#e6a117"),
    "error": ("triangle", "#c8502a"),
    "missed": ("triangle", "#c8502a"),
}


def style_raster(layer: QgsRasterLayer) -> None:
    tags = read_tags(layer.source())
    if "MPS_LEGEND" in tags:
        legend = json.loads(tags["MPS_LEGEND"])
        classes = [
            QgsPalettedRasterRenderer.Class(int(code), QColor(rgb), name) for code, (name, rgb) in legend.items()
        ]
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    elif tags.get("MPS_STYLE") == "probability":
        stack = Stack(layer.source())
        shown = facies_to_show([stack.subject(index)[2:-1] for index in range(stack.sets)])
        _apply_ramp(layer, _PROBABILITY, 0, 1, stack.band(shown, 0))
    elif tags.get("MPS_STYLE") == "sites":  # only its first band is a probability
        _apply_ramp(layer, _PROBABILITY, 0, 1)
    elif tags.get("MPS_STYLE") == "capture":  # the longest travel time, and clear where no water comes from
        stack = Stack(layer.source())
        _apply_ramp(layer, _CAPTURE, 0, 1, stack.band(stack.sets - 1, 0))
    elif tags.get("MPS_STYLE") == "percentiles":  # P10, P50 and P90 of each unit
        fit_ramp(layer, min(5, layer.bandCount() - 1))
    else:
        fit_ramp(layer, min(2, len(json.loads(tags.get("MPS_TOPS", "[0]")))))
    give_elevations(layer)
    layer.triggerRepaint()


def fit_ramp(layer: QgsRasterLayer, band: int) -> None:
    """To the values in all layers of that band's set, so that the colours keep their meaning with depth."""
    layers = min(int(read_tags(layer.source()).get("MPS_LAYERS", 1)), layer.bandCount())
    first = band - (band - 1) % layers
    sampled = range(first, first + layers, max(layers // _SAMPLED_LAYERS, 1))
    found = [layer.dataProvider().bandStatistics(one, sampleSize=250_000 // len(sampled)) for one in sampled]
    low, high = min(one.minimumValue for one in found), max(one.maximumValue for one in found)
    if not low < high:  # one value, or none
        low, high = (high - 0.5, high + 0.5) if low == high else (0, 1)
    _apply_ramp(layer, _VALUES, low, high, band)


def style_if_plain(layer: Any) -> None:
    """For one of our files that is added by hand. QGIS would list 256 classes, or take three bands for colours."""
    if is_ours(layer) and not os.path.exists(style_path(layer.source())):
        style_raster(layer)


def style_points(layer: QgsVectorLayer) -> None:
    present = layer.uniqueValues(layer.fields().indexOf("status"))
    categories = [
        QgsRendererCategory(
            status, QgsMarkerSymbol.createSimple({"name": shape, "color": colour, "size": "2.8"}), tr(status)
        )
        for status, (shape, colour) in _STATUSES.items()
        if status in present
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("status", categories))


def style_ranked(layer: QgsVectorLayer) -> None:
    """Sites to drill, each with its rank."""
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple({"name": "triangle", "color": "white", "size": "3.6"}))
    show_labels(layer, '"rank"')


def show_labels(layer: QgsVectorLayer, expression: str) -> None:
    labels, text, halo = QgsPalLayerSettings(), QgsTextFormat(), QgsTextBufferSettings()
    labels.fieldName, labels.isExpression = expression, True
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        placements: Any = getattr(Qgis, "LabelPlacement", QgsPalLayerSettings)  # it moved in QGIS 3.26
        labels.placement = placements.Line
    else:
        labels.dist = 2  # millimetres, clear of the marker
    halo.setEnabled(True)
    text.setBuffer(halo)
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def style_zones(layer: QgsVectorLayer) -> None:
    """A colour for each travel time, and a bolder line for a higher probability."""
    pairs = {(feature["years"], feature["probability"]) for feature in layer.getFeatures()}
    times, categories = sorted({years for years, _ in pairs}), []
    for years, probability in sorted(pairs):
        line = {
            "style": "no",
            "outline_color": _OUTLINES[times.index(years) % len(_OUTLINES)],
            "outline_width": f"{0.3 + 0.5 * probability:.2f}",
        }
        symbol = QgsFillSymbol.createSimple({**line, "outline_style": "solid" if probability >= 0.5 else "dash"})
        label = tr("{:g} years, probability {:.0%}").format(years, probability)
        categories.append(QgsRendererCategory(f"{round(years * 1e4)} {round(probability * 1e4)}", symbol, label))
    key = "to_int(round(years * 10000)) || ' ' || to_int(round(probability * 10000))"
    layer.setRenderer(QgsCategorizedSymbolRenderer(key, categories))


def _apply_ramp(layer: QgsRasterLayer, colours: tuple[str, ...], low: float, high: float, band: int = 1) -> None:
    stops = [QgsGradientStop(rank / (len(colours) - 1), QColor(colour)) for rank, colour in enumerate(colours)]
    function = QgsColorRampShader(low, high, QgsGradientColorRamp(stops[0].color, stops[-1].color, False, stops[1:-1]))
    function.classifyColorRamp(len(colours))
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(function)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: str) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(self, layer: Any, context: Any, _feedback: Any) -> None:
        layer.loadNamedStyle(self._style)
        layer.triggerRepaint()
        if context.project() is not None:
            _lift_vectors(context.project().layerTreeRoot(), layer, set(context.layersToLoadOnCompletion()))


def _lift_vectors(root: Any, layer: Any, results: set[str]) -> None:
    """A run's results load in the order of their paths, and a raster would hide the bores that came before it."""
    own = root.findLayer(layer.id())
    if own is None or not isinstance(layer, QgsRasterLayer):
        return
    group = own.parent()
    for node in group.children()[group.children().index(own) :]:
        other = node.layer() if hasattr(node, "layer") else None
        if isinstance(other, QgsVectorLayer) and {other.source(), other.source().partition("|")[0]} & results:
            group.insertChildNode(group.children().index(own), node.clone())
            group.removeChildNode(node)


# QGIS forgets a post-processor's Python half unless something here still refers to it.
_stylers: dict[str, _Styler] = {}


def style_path(path: str) -> str:
    return os.path.splitext(path.partition("|layername=")[0])[0] + ".qml"


def attach_style(path: str, context: Any, feedback: Any) -> None:
    """Save a style beside the file, and have QGIS apply it on loading. A failure costs only the style."""
    try:
        file, is_shared, _ = path.partition("|layername=")
        is_points = file.lower().endswith(".gpkg")
        # QGIS would give a style beside a GeoPackage to all of its layers.
        style = QgsProcessingUtils.generateTempFilename("style.qml") if is_shared else style_path(path)
        layer = QgsVectorLayer(path, "result") if is_points else QgsRasterLayer(path, "result")
        fields = layer.fields().names() if is_points else []
        stylers = {"z_datum": style_boreholes, "rank": style_ranked, "status": style_points, "years": style_zones}
        if is_points and not stylers.keys() & set(fields):
            return
        next((styler for field, styler in stylers.items() if field in fields), style_raster)(layer)
        message, saved = layer.saveNamedStyle(style)
        if not saved:
            raise OSError(message)
    except Exception as error:
        feedback.pushWarning(tr("{} is written, but could not be styled: {}").format(path, error))
        return
    if context.willLoadLayerOnCompletion(path):
        _stylers[path] = _Styler(style)
        details = context.layerToLoadOnCompletionDetails(path)
        details.setPostProcessor(_stylers[path])
        if hasattr(details, "layerSortKey"):  # from QGIS 3.32
            details.layerSortKey = int(is_points)
