"""From the values of a Processing run to those of a job."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterNumber,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)

from mpscore.catalog import parameters as kinds
from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import as_list

from . import layers
from .definitions import SELECTED_ONLY, further_wells, is_map, twin_of
from .drawings import as_drawn, styled_facies
from .explorer.bands import shown_band
from .explorer.stack import Stack, is_ours
from .results import is_temporary
from .text import tr

_DESTINATIONS = (kinds.Output, kinds.Folder)


def is_literal(parameter: kinds.Parameter | None, value: Any) -> bool:
    """Whether the core understands a value where QGIS would look for a layer."""
    if isinstance(parameter, kinds.Path) and not isinstance(parameter, kinds.Output):
        if parameter.repeated and any(map(layers.is_core_file, as_list(value))):
            return True
        if layers.is_core_file(value):
            return True
    if isinstance(parameter, kinds.Point):  # QGIS's points have no elevation
        return isinstance(value, str) and value.count(",") == 2
    return isinstance(parameter, kinds.NumbersOrLayer) and _is_number(parameter, value)


def is_blank(value: Any) -> bool:
    """The modeler's dialog gives `[""]` for a list that was left empty."""
    if isinstance(value, list):
        return all(map(is_blank, value))
    if isinstance(value, QgsCoordinateReferenceSystem):
        return not value.isValid()
    return value is None or value is NULL or (isinstance(value, (str, type(NULL))) and not value)


def _flat(value: Any) -> list[Any]:
    """A model that joins several inputs into one list nests them, and keeps those that are empty."""
    return (
        [item for part in value for item in _flat(part)] if isinstance(value, list) else [value] * (not is_blank(value))
    )


class _Input(NamedTuple):
    export: layers.Export
    layer: Any = None  # if QGIS has opened it
    name: str = ""  # if the user knows it as a layer
    source: str = ""
    features: list[Any] | None = None  # of a map, those that are drawn


class JobValues:
    """Made on the main thread; `export` then writes the layers that need it."""

    def __init__(
        self, tool: type[Tool], algorithm: QgsProcessingAlgorithm, given: dict[str, Any], context: Any
    ) -> None:
        self._tool, self._algorithm, self._context = tool, algorithm, context
        self._given = {name: self._evaluate(value) for name, value in given.items()}
        self._values: dict[str, Any] = {}
        self._inputs: dict[str, list[_Input]] = {}
        #: For the user, once the run has begun.
        self.warnings: list[str] = []
        #: After `export`: the outputs' paths, by path what the user calls each input and temporary output, and where
        #: the inputs came from.
        self.outputs: dict[str, str] = {}
        self.names: dict[str, str] = {}
        self.sources: list[dict[str, str]] = []
        for name, parameter in tool.parameters().items():
            if self._is_set(name.upper()) and not isinstance(parameter, _DESTINATIONS):
                self._take(parameter)
            if (twin := twin_of(parameter)) and self._is_set(twin.name.upper()):
                if self._is_set(name.upper()):
                    both = tr("\u201c{}\u201d and \u201c{}\u201d are both given. Clear one.")
                    raise QgsProcessingException(both.format(tr(parameter.label), twin.label))
                self._values[name] = algorithm.parameterAsString(self._given, twin.name.upper(), context)
        self._add_further_wells()
        self._add_what_the_map_shows()
        if "extent" in self._values:
            self._place_extent()

    def export(self, context: Any) -> dict[str, Any]:
        """Outputs are resolved in the run's own context: QGIS loads only those that it has seen."""
        declared, values = self._tool.parameters(), dict(self._values)
        self.outputs = {
            name: self._output(parameter)(self._given, name.upper(), context)
            for name, parameter in declared.items()
            if isinstance(parameter, _DESTINATIONS) and (parameter.required or self._is_set(name.upper()))
        }
        named = [(path, tr(declared[name].label)) for name, path in self.outputs.items() if is_temporary(path)]
        for name, inputs in self._inputs.items():
            paths = [one.export() for one in inputs]
            values[name] = paths if declared[name].repeated else paths[0]
            for path, one in zip(paths, inputs):
                if one.name or is_temporary(path):
                    named.append((path, one.name or tr(declared[name].label)))
                    source = tr("a temporary file") if is_temporary(one.source or path) else one.source
                    self.sources.append({"path": _absolute(path), "layer": named[-1][1], "source": source})
        for path, name in named:
            self.names.update(dict.fromkeys((_absolute(path.partition("|")[0]), _absolute(path)), name))
        return {**values, **self.outputs}

    def _take(self, parameter: kinds.Parameter) -> None:
        value = self._given[parameter.name.upper()]
        is_layers = isinstance(parameter, kinds.Path) and not isinstance(parameter, kinds.FileInput)
        if not is_layers or (isinstance(parameter, kinds.NumbersOrLayer) and _is_number(parameter, value)):
            self._values[parameter.name] = self._read(parameter, parameter.name.upper())
        else:
            self._inputs[parameter.name] = [self._input(parameter, item) for item in _flat(value)]

    def _input(self, parameter: kinds.Parameter, item: Any) -> _Input:
        item = self._evaluate(item)
        if layers.is_core_file(item):
            return _Input(lambda: str(item))
        is_part = isinstance(item, QgsProcessingFeatureSourceDefinition)
        layer = self._layer(self._evaluate(item.source) if is_part else item, parameter)
        if layer is None:
            raise QgsProcessingException(tr("{}: {} cannot be opened.").format(tr(parameter.label), item))
        project = self._context.project()
        is_known = isinstance(item, QgsMapLayer) or (project is not None and project.mapLayer(layer.id()) is not None)
        name, is_selection = layer.name() * is_known, is_part and item.selectedFeaturesOnly
        if isinstance(layer, QgsRasterLayer):
            return _Input(layers.raster_export(layer, self._context), layer, name, layers.source_of(layer, False))
        source = QgsProcessingUtils.variantToSource(item if is_part else layer, self._context)
        if source is None or not isinstance(layer, QgsVectorLayer):
            raise QgsProcessingException(tr("{} is neither a raster nor a vector layer.").format(layer.name()))
        features, whole = None, not is_part
        if is_map(parameter):
            selected = set(layer.selectedFeatureIds()) if self._switch(SELECTED_ONLY) else set()
            is_selection |= bool(selected)
            # Convert takes a layer's data, and not its picture.
            drawing = as_drawn(None if parameter.name == "input" else layer, source, selected or None)
            features, whole = drawing.features, whole and drawing.is_as_stored
            if drawing.hidden:
                left_out = tr("\u201c{}\u201d: its style hides {} of its features, and they are left out")
                self.warnings.append(left_out.format(layer.name(), drawing.hidden))
        export = layers.vector_export(layer, source, whole, self._context, features)
        return _Input(export, layer, name, layers.source_of(layer, is_selection), features)

    def _layer(self, item: Any, parameter: kinds.Parameter) -> Any:
        if isinstance(item, QgsProcessingOutputLayerDefinition):
            item = self._evaluate(item.sink)
        if isinstance(item, QgsMapLayer):
            return item
        hints = QgsProcessingUtils.LayerHint
        hint = (
            hints.UnknownType
            if is_map(parameter)
            else hints.Vector
            if isinstance(parameter, kinds.VectorInput)
            else hints.Raster
        )
        return (
            QgsProcessingUtils.mapLayerFromString(os.fspath(item), self._context, True, hint)
            if isinstance(item, (str, os.PathLike))
            else None
        )

    def _switch(self, parameter: kinds.Parameter) -> bool:
        return bool(self._algorithm.parameterAsBoolean(self._given, parameter.name.upper(), self._context))

    def _first_layer(self, *names: str) -> Any:
        return next((self._inputs[name][0].layer for name in names if name in self._inputs), None)

    def _add_further_wells(self) -> None:
        pairs = [(wells, value) for wells, value in further_wells(self._tool) if self._is_set(wells.name.upper())]
        if not pairs:
            return
        inputs = self._inputs.setdefault("wells", [])
        fields = (as_list(self._values.get("value") or "") * len(inputs))[: len(inputs)]
        for wells, value in pairs:
            inputs.append(self._input(wells, self._given[wells.name.upper()]))
            fields.append(self._algorithm.parameterAsString(self._given, value.name.upper(), self._context))
        self._values["value"] = fields

    def _add_what_the_map_shows(self) -> None:
        """The layers' names, the image's colours, and the facies whose probability is on the canvas."""
        declared, values = self._tool.parameters(), self._values
        image = self._first_layer("training_image")
        if isinstance(image, QgsVectorLayer):
            features = self._inputs["training_image"][0].features or []
            values["image_field"], legend = styled_facies(image, features, values.get("image_field"))
        else:
            legend = {} if image is None else layers.legend_of(image)
        if legend and "legend" in declared:
            values.setdefault("legend", legend)
        if "names" in declared and "names" not in values:
            [inputs] = [
                some for name, some in self._inputs.items() if declared[name].positional and declared[name].repeated
            ]
            values["names"] = [Path(one.export()).stem if one.layer is None else one.layer.name() for one in inputs]
        model = self._first_layer("model")
        if (
            self._tool.id == "section"
            and self._inputs["model"][0].name
            and not values.keys() & {"realization", "facies"}
            and is_ours(model)
        ):
            values["realization"] = (shown_band(model) - 1) // Stack(model.source()).layers + 1

    def _output(self, parameter: kinds.Parameter) -> Any:
        is_layer = isinstance(parameter, (kinds.RasterOutput, kinds.VectorOutput))
        return self._algorithm.parameterAsOutputLayer if is_layer else self._algorithm.parameterAsFileOutput

    def _evaluate(self, value: Any) -> Any:
        return value.value(self._context.expressionContext())[0] if isinstance(value, QgsProperty) else value

    def _is_set(self, name: str) -> bool:
        value = self._given.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):  # batch mode gives one for an empty cell too
            value = self._evaluate(value.sink)
        return not is_blank(value)

    def _read(self, parameter: kinds.Parameter, name: str) -> Any:
        algorithm, arguments = self._algorithm, (self._given, name, self._context)
        if isinstance(parameter, kinds.NumbersOrLayer) or is_literal(parameter, self._given[name]):
            return self._given[name]
        if isinstance(parameter, kinds.FieldPerLayer) and isinstance(self._given[name], list):
            return self._given[name]
        if isinstance(parameter, kinds.Point):
            ensemble = self._first_layer("ensemble")
            point = algorithm.parameterAsPoint(
                *arguments, ensemble.crs() if ensemble else QgsCoordinateReferenceSystem()
            )
            return [point.x(), point.y()]
        if isinstance(parameter, kinds.Crs):
            return _crs_text(algorithm.parameterAsCrs(*arguments))
        if isinstance(parameter, kinds.Switch):
            return algorithm.parameterAsBoolean(*arguments)
        if isinstance(parameter, kinds.Range):
            return _range(self._given[name])
        if isinstance(parameter, kinds.FieldNames):
            several = self._given[name]
            is_joined = isinstance(several, str) and ";" in several and "," not in several  # as the modeler joins them
            return several.split(";") if is_joined else several
        if isinstance(parameter, kinds.Extent):
            return None  # see _place_extent
        if isinstance(algorithm.parameterDefinition(name), QgsProcessingParameterNumber):
            return algorithm.parameterAsDouble(*arguments)
        return algorithm.parameterAsString(*arguments)

    def _place_extent(self) -> None:
        """An extent drawn on the canvas may be in degrees: by default the grid has the image's CRS, or the logs'."""
        arguments = (self._given, "EXTENT", self._context)
        crs = self._algorithm.parameterAsExtentCrs(*arguments)
        image = self._first_layer("training_image", "training_images")
        lender = self._first_layer("wells") if image is None else image
        if "crs" in self._values:
            crs = self._algorithm.parameterAsCrs(self._given, "CRS", self._context)
        elif lender is not None and lender.crs().isValid():
            # Polygons have no cells of their own, and a cell size is meant as a length.
            keeps_own = isinstance(image, QgsVectorLayer) and lender.crs().isGeographic() and crs.isValid()
            crs = crs if keeps_own else lender.crs()
        box = self._algorithm.parameterAsExtent(*arguments, crs)
        self._values.update(extent=[box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()], crs=_crs_text(crs))


def _is_number(parameter: kinds.NumbersOrLayer, value: Any) -> bool:
    return isinstance(value, (str, int, float)) and bool(parameter.numbers(value))


def _absolute(path: str) -> str:
    return str(kinds.Path("", "").parse(path))


def _range(value: Any) -> Any:
    """A dialog's two boxes give "None" for one that is empty."""
    limits = value.split(",") if isinstance(value, str) else as_list(value)
    return ",".join(str(limit) for limit in limits if str(limit).strip().lower() not in ("none", "nan", "null"))


def _crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt())
