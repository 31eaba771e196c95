"""The catalog's parameters as Processing parameters."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from qgis import core

from mpscore.catalog import parameters as kinds
from mpscore.catalog.declaration import Tool

from .text import tr

_SHORT_LIST = 10  # advanced parameters; more are sorted by topic
_WELL_LAYERS = 3  # in a dialog; a script may give a list of any length
SELECTED_ONLY = kinds.Switch(
    "Selected features of the maps only",
    "For polygons, lines and points that are given as maps. A layer without a selection counts whole.",
    advanced=True,
    name="selected_only",
)
_FLAGS = core.QgsProcessingParameterDefinition.Flag


def twin_of(parameter: kinds.Parameter) -> kinds.Parameter | None:
    """A second box for the same parameter, since a dialog's list takes no number, and shows one layer's fields."""
    if isinstance(parameter, kinds.NumbersOrLayer):
        label, name = tr("{} as a number").format(tr(parameter.label)), f"{parameter.name}_value"
        return kinds.Parameter(
            label, parameter.help, advanced=True, name=name, example=parameter.example, topic=parameter.topic
        )
    if isinstance(parameter, kinds.Field) and (layer := parameter.other_layer):
        label = tr("{} of the {}").format(tr(parameter.label), tr(layer))
        return replace(parameter, label=label, name=f"{layer}_{parameter.name}", layer=layer)
    return None


def further_wells(tool: type[Tool]) -> list[tuple[kinds.Parameter, kinds.Parameter]]:
    """More boxes for a layer and its field: a list of layers would offer neither fields nor selections."""
    wells, value = (tool.parameters().get(name) for name in ("wells", "value"))
    if not (isinstance(wells, kinds.VectorInputs) and isinstance(value, kinds.Field)):
        return []
    return [
        (
            replace(wells, label=f"{tr(wells.label)} {number}", name=f"wells_{number}", required=False, advanced=True),
            replace(
                value,
                label=f"{tr(value.label)} {number}",
                name=f"value_{number}",
                layer=f"wells_{number}",
                advanced=True,
            ),
        )
        for number in range(2, _WELL_LAYERS + 1)
    ]


def is_map(parameter: kinds.Parameter | None) -> bool:
    """Whether it takes rasters and vector layers alike."""
    return isinstance(parameter, (kinds.LayerInput, kinds.LayerInputs))


def definitions(tool: type[Tool]) -> Iterator[Any]:
    declared = tool.parameters()
    parameters = []
    for one in declared.values():
        # QGIS 3.22 crashes on a list of fields whose layer is a raster.
        if isinstance(one, (kinds.Field, kinds.FieldNames)) and is_map(declared.get(one.layer)):
            one = kinds.Parameter(
                one.label, one.help, advanced=True, name=one.name, example=one.example, topic=one.topic
            )
        parameters += [one, *(box for pair in further_wells(tool) for box in pair if one.name == "value")]
    if maps := [one for one in declared.values() if is_map(one) and one.name not in tool.hidden]:
        parameters.append(replace(SELECTED_ONLY, topic=maps[-1].topic))
    by_topic = sum(one.advanced and one.name not in tool.hidden for one in parameters) > _SHORT_LIST
    by_topic &= len({one.topic for one in parameters if one.advanced and one.name not in tool.hidden}) > 3
    if by_topic:
        topics = list(dict.fromkeys(one.topic for one in parameters))
        parameters.sort(key=lambda one: topics.index(one.topic) + 1 if one.advanced else 0)
    for parameter in parameters:
        hidden = parameter.name in tool.hidden
        yield _define(parameter, hidden, by_topic)
        if (twin := twin_of(parameter)) and not (hidden and isinstance(twin, kinds.Field)):
            yield _define(twin, hidden, by_topic)


def _define(parameter: kinds.Parameter, hidden: bool, by_topic: bool) -> Any:
    kind, options = _kind_of(parameter)
    label = tr(parameter.label)
    if by_topic and parameter.advanced and not isinstance(parameter, kinds.Output):
        label = f"{tr(parameter.topic)} \N{MIDDLE DOT} {label}"
    if kind is core.QgsProcessingParameterString:
        label = tr("{}, such as {}").format(label, parameter.example)
    definition = kind(parameter.name.upper(), label, **options)
    definition.setHelp(html.escape(tr(parameter.help), quote=False))
    for flag, is_set in (
        # With a default too: the modeler calls a step invalid that leaves any other parameter out.
        (_FLAGS.FlagOptional, not parameter.required),
        (_FLAGS.FlagAdvanced, parameter.advanced),
        (_FLAGS.FlagHidden, hidden),
    ):
        if is_set:
            definition.setFlags(definition.flags() | flag)
    return definition


class _RangeDefinition(core.QgsProcessingParameterRange):
    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        """One number is a range too, and so is one with an empty box. The catalog checks it."""
        return True


def _kind_of(parameter: kinds.Parameter) -> tuple[Any, dict[str, Any]]:
    """The class of its definition, and the arguments for that."""
    default, sources = parameter.default, core.QgsProcessing.SourceType
    if isinstance(parameter, kinds.Output):
        return _destination(parameter)
    if isinstance(parameter, (kinds.Field, kinds.FieldNames)):
        several = isinstance(parameter, kinds.FieldNames)
        return core.QgsProcessingParameterField, {
            "parentLayerParameterName": parameter.layer.upper(),
            "allowMultiple": several,
        }
    if isinstance(parameter, kinds.Choice):
        options = {"options": list(parameter.choices), "defaultValue": default, "usesStaticStrings": True}
        return core.QgsProcessingParameterEnum, options
    if isinstance(parameter, kinds.Number) and not isinstance(parameter, kinds.Numbers):
        return core.QgsProcessingParameterNumber, _number_options(parameter)
    if isinstance(parameter, kinds.FileInput):
        return core.QgsProcessingParameterFile, {"extension": parameter.extension}
    plain: dict[type, tuple[Any, dict[str, Any]]] = {
        kinds.Folder: (core.QgsProcessingParameterFolderDestination, {}),
        kinds.RasterInput: (core.QgsProcessingParameterRasterLayer, {}),
        kinds.LayerInputs: (core.QgsProcessingParameterMultipleLayers, {"layerType": sources.TypeMapLayer}),
        kinds.RasterInputs: (core.QgsProcessingParameterMultipleLayers, {"layerType": sources.TypeRaster}),
        kinds.LayerInput: (core.QgsProcessingParameterMapLayer, {}),
        kinds.VectorInput: (core.QgsProcessingParameterFeatureSource, {"types": [sources.TypeVector]}),
        kinds.Extent: (core.QgsProcessingParameterExtent, {}),
        kinds.Point: (core.QgsProcessingParameterPoint, {}),
        kinds.Range: (_RangeDefinition, {"type": core.QgsProcessingParameterNumber.Type.Double}),
        kinds.Crs: (core.QgsProcessingParameterCrs, {}),
        kinds.Switch: (core.QgsProcessingParameterBoolean, {"defaultValue": default}),
    }
    for kind, found in plain.items():
        if isinstance(parameter, kind):
            return found
    return core.QgsProcessingParameterString, {"defaultValue": None if default is None else parameter.text(default)}


def _destination(parameter: kinds.Output) -> tuple[Any, dict[str, Any]]:
    options: dict[str, Any] = {"createByDefault": parameter.required or parameter.usual}
    if isinstance(parameter, kinds.RasterOutput):
        return core.QgsProcessingParameterRasterDestination, options
    if isinstance(parameter, kinds.VectorOutput):
        types = core.QgsProcessing.SourceType
        shapes = types.TypeVectorPoint if parameter.points_only else types.TypeVectorAnyGeometry
        return core.QgsProcessingParameterVectorDestination, {**options, "type": shapes}
    patterns: dict[str, list[str]] = {}
    for extension in parameter.extensions:
        name = dict(parameter.formats).get(extension, f"{extension.upper()} files")
        patterns.setdefault(name, []).append(f"*.{extension}")
    filters = ";;".join(f"{name} ({' '.join(some)})" for name, some in patterns.items())
    return core.QgsProcessingParameterFileDestination, {**options, "fileFilter": filters}


def _number_options(parameter: kinds.Number) -> dict[str, Any]:
    types = core.QgsProcessingParameterNumber.Type
    limits = {"minValue": parameter.minimum, "maxValue": parameter.maximum}
    return {
        "type": types.Integer if isinstance(parameter, kinds.Integer) else types.Double,
        "defaultValue": parameter.default,
        **{name: limit for name, limit in limits.items() if math.isfinite(limit)},
    }
