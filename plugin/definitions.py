"""The catalog's parameters as Processing parameters."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
)

from mpscore.catalog import parameters as kinds
from mpscore.catalog.declaration import Tool

from .text import tr


def definitions(tool: type[Tool]) -> Iterator[QgsProcessingParameterDefinition]:
    for parameter in tool.parameters().values():
        variants = [parameter]
        if isinstance(parameter, kinds.NumbersOrRaster):  # a dialog's list of layers cannot take a number
            label = tr("{} as a number").format(tr(parameter.label))
            variants.append(kinds.Parameter(label, parameter.help, advanced=True, name=f"{parameter.name}_value"))
        yield from (_define(variant, parameter.name in tool.hidden) for variant in variants)


def _define(parameter: kinds.Parameter, hidden: bool) -> QgsProcessingParameterDefinition:
    definition = _plain_definition(parameter, parameter.name.upper(), tr(parameter.label))
    definition.setHelp(html.escape(tr(parameter.help), quote=False))
    flags = QgsProcessingParameterDefinition.Flag
    if not parameter.required and parameter.default is None:
        definition.setFlags(definition.flags() | flags.FlagOptional)
    if parameter.advanced:
        definition.setFlags(definition.flags() | flags.FlagAdvanced)
    if hidden:
        definition.setFlags(definition.flags() | flags.FlagHidden)
    return definition


def _plain_definition(parameter: kinds.Parameter, name: str, label: str) -> Any:
    default = parameter.default
    if isinstance(parameter, kinds.Output):
        return _destination(parameter, name, label)
    if isinstance(parameter, kinds.ModelInput):
        return QgsProcessingParameterFile(name, label, extension="safetensors")
    if isinstance(parameter, kinds.RasterInput):
        return QgsProcessingParameterRasterLayer(name, label)
    if isinstance(parameter, kinds.RasterInputs):
        return QgsProcessingParameterMultipleLayers(name, label, QgsProcessing.SourceType.TypeRaster)
    if isinstance(parameter, kinds.LayerInput):
        return QgsProcessingParameterMapLayer(name, label)
    if isinstance(parameter, kinds.VectorInput):
        return QgsProcessingParameterFeatureSource(name, label, [QgsProcessing.SourceType.TypeVector])
    if isinstance(parameter, kinds.Field):
        return QgsProcessingParameterField(name, label, parentLayerParameterName=parameter.layer.upper())
    if isinstance(parameter, kinds.Extent):
        return QgsProcessingParameterExtent(name, label)
    if isinstance(parameter, kinds.Point):
        return QgsProcessingParameterPoint(name, label)
    if isinstance(parameter, kinds.Crs):
        return QgsProcessingParameterCrs(name, label)
    if isinstance(parameter, kinds.Switch):
        return QgsProcessingParameterBoolean(name, label, default)
    if isinstance(parameter, kinds.Choice):
        return QgsProcessingParameterEnum(
            name, label, list(parameter.choices), defaultValue=default, usesStaticStrings=True
        )
    if isinstance(parameter, kinds.Number) and not isinstance(parameter, kinds.Numbers):
        return _number(parameter, name, label)
    return QgsProcessingParameterString(name, label, None if default is None else parameter.text(default))


def _destination(parameter: kinds.Output, name: str, label: str) -> Any:
    offered = parameter.required or parameter.usual
    if isinstance(parameter, kinds.RasterOutput):
        return QgsProcessingParameterRasterDestination(name, label, createByDefault=offered)
    if isinstance(parameter, kinds.VectorOutput):
        points = QgsProcessing.SourceType.TypeVectorPoint
        return QgsProcessingParameterVectorDestination(name, label, points, createByDefault=offered)
    filters = ";;".join(f"{extension.upper()} files (*.{extension})" for extension in parameter.extensions)
    return QgsProcessingParameterFileDestination(name, label, filters, createByDefault=offered)


def _number(parameter: kinds.Number, name: str, label: str) -> QgsProcessingParameterNumber:
    types = QgsProcessingParameterNumber.Type
    kind = types.Integer if isinstance(parameter, kinds.Integer) else types.Double
    definition = QgsProcessingParameterNumber(name, label, kind, parameter.default)
    if math.isfinite(parameter.minimum):
        definition.setMinimum(parameter.minimum)
    if math.isfinite(parameter.maximum):
        definition.setMaximum(parameter.maximum)
    return definition
