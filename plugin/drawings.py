"""Vector layers that serve as maps: what the canvas shows of them, in its order and colours."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import (
    NULL,
    QgsCategorizedSymbolRenderer,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsRenderContext,
    QgsVectorLayer,
)

from mpscore.model.legend import FACIES_FIELDS


class Drawing(NamedTuple):
    features: list[Any]  # the uppermost last
    hidden: int  # by the layer's style
    is_as_stored: bool


def as_drawn(layer: QgsVectorLayer | None, source: Any, only: set[int] | None) -> Drawing:
    """`source` gives the features, `layer` the style, and `only` the ids of those that count."""
    request, renderer = (
        QgsFeatureRequest(),
        None if layer is None or layer.renderer() is None else layer.renderer().clone(),
    )
    is_ordered = renderer is not None and renderer.orderByEnabled()
    if renderer is not None and is_ordered:
        request.setOrderBy(renderer.orderBy())
    every = list(source.getFeatures(request, source.Flag.FlagSkipGeometryValidityChecks))
    features = [feature for feature in every if only is None or feature.id() in only]
    if (
        layer is None
        or renderer is None
        or renderer.type() not in ("categorizedSymbol", "graduatedSymbol", "RuleRenderer")
    ):
        return Drawing(features, 0, len(features) == len(every) and not is_ordered)
    context = QgsRenderContext()
    shown: list[tuple[int, int, Any]] = []
    context.expressionContext().appendScopes(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    renderer.startRender(context, layer.fields())
    for feature in features:
        context.expressionContext().setFeature(feature)
        if symbols := renderer.symbolsForFeature(feature, context):
            has_levels = renderer.usingSymbolLevels() or renderer.type() == "RuleRenderer"
            levels = [part.renderingPass() for symbol in symbols for part in symbol.symbolLayers() if has_levels]
            shown.append((min(levels, default=0), len(shown), feature))
    renderer.stopRender(context)
    drawn = [feature for *_, feature in sorted(shown, key=lambda entry: entry[:2])]
    is_as_stored = not is_ordered and [one.id() for one in drawn] == [one.id() for one in every]
    return Drawing(drawn, len(features) - len(drawn), is_as_stored)


def styled_facies(layer: QgsVectorLayer, features: list[Any], given: str | None) -> tuple[str | None, dict[str, str]]:
    """The field of facies where the layer's style tells it, and then the legend."""
    renderer, names = layer.renderer(), {name.casefold(): name for name in layer.fields().names()}
    if not isinstance(renderer, QgsCategorizedSymbolRenderer):
        return given, {}
    styled = renderer.classAttribute().strip('"').casefold()
    field = given.casefold() if given else next((name for name in (*FACIES_FIELDS, styled) if name in names), None)
    if field != styled or field not in names:
        return given, {}
    present, entries = {_text(feature[names[field]]).casefold() for feature in features} - {""}, {}
    for category in renderer.categories():
        for value in category.value() if isinstance(category.value(), list) else [category.value()]:
            if _text(value).casefold() in present:
                entries[_text(value)] = (category.label(), category.symbol().color().name())
    if all(text.removeprefix("-").isdecimal() for text in present):
        return names[field], {text: label + colour for text, (label, colour) in entries.items()}
    if not layer.fields().field(names[field]).isNumeric() and not any(text.isdecimal() for text in present):
        # As the core numbers them, with 0 left for the background.
        codes = {text: str(code) for code, text in enumerate(sorted(present), 1)}
        return names[field], {codes[text.casefold()]: text + colour for text, (_, colour) in entries.items()}
    return names[field], {}


def _text(value: Any) -> str:
    if value is None or value == NULL:
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else " ".join(str(value).split())
