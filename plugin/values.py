"""From the values of a Processing run to those of a job."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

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
)

from mpscore.catalog import parameters as kinds
from mpscore.catalog.declaration import Tool

from . import layers
from .definitions import twin_of
from .results import is_temporary
from .text import tr

_DESTINATIONS = (kinds.Output, kinds.Folder)


def is_literal(parameter: kinds.Parameter | None, value: Any) -> bool:
    """Whether the core understands a value where QGIS would look for a layer."""
    if isinstance(parameter, kinds.RasterInputs):
        return any(map(layers.is_core_file, _as_list(value)))
    if isinstance(parameter, kinds.Path) and not isinstance(parameter, kinds.Output) and layers.is_core_file(value):
        return True
    if isinstance(parameter, kinds.Point):  # QGIS's points have no elevation
        return isinstance(value, str) and value.count(",") == 2
    return (
        isinstance(parameter, kinds.NumbersOrRaster)
        and isinstance(value, (str, int, float))
        and bool(parameter.numbers(value))
    )


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _exported(value: Any) -> Any:
    return list(map(_exported, value)) if isinstance(value, list) else value() if callable(value) else value


class JobValues:
    """Made on the main thread; `export` then writes the layers that need it."""

    def __init__(
        self, tool: type[Tool], algorithm: QgsProcessingAlgorithm, given: dict[str, Any], context: Any
    ) -> None:
        self._tool, self._algorithm, self._context = tool, algorithm, context
        self._given = {name: self._evaluate(value) for name, value in given.items()}
        self._values = {
            name: self._read(parameter, name.upper())
            for name, parameter in tool.parameters().items()
            if self._is_set(name.upper()) and not isinstance(parameter, _DESTINATIONS)
        }
        self._layer_names = {name: self._names_of(name) for name in self._values}
        for name, parameter in tool.parameters().items():
            if (twin := twin_of(parameter)) and self._is_set(twin.name.upper()):
                if name in self._values:
                    both = tr("\u201c{}\u201d and \u201c{}\u201d are both given. Clear one.")
                    raise QgsProcessingException(both.format(tr(parameter.label), twin.label))
                self._values[name] = algorithm.parameterAsString(self._given, twin.name.upper(), context)
        image = (
            self._raster("TRAINING_IMAGE")
            if isinstance(tool.parameters().get("training_image"), kinds.RasterInput)
            else None
        )
        if image is not None and "legend" in tool.parameters() and "legend" not in self._values:
            self._values["legend"] = layers.legend_of(image)
        if "names" in tool.parameters() and "names" not in self._values:
            [named] = [
                name
                for name, kind in tool.parameters().items()
                if kind.positional and isinstance(kind, kinds.RasterInputs)
            ]
            self._values["names"] = [
                Path(layer).stem if isinstance(layer, str) else layer.name() for layer in self._rasters(named.upper())
            ]
        if "extent" in self._values:
            self._place_extent(image)
        #: After `export`: the outputs' paths, and by path what the user calls each input and temporary output.
        self.outputs: dict[str, str] = {}
        self.names: dict[str, str] = {}

    def export(self, context: Any) -> dict[str, Any]:
        """Outputs are resolved in the run's own context: QGIS loads only those that it has seen."""
        declared = self._tool.parameters()
        self.outputs = {
            name: self._output(parameter)(self._given, name.upper(), context)
            for name, parameter in declared.items()
            if isinstance(parameter, _DESTINATIONS) and (parameter.required or self._is_set(name.upper()))
        }
        values = {name: _exported(value) for name, value in self._values.items()}
        named = [(path, tr(declared[name].label)) for name, path in self.outputs.items() if is_temporary(path)]
        for name, layer_names in self._layer_names.items():
            for path, layer_name in zip(_as_list(values[name]), layer_names):
                if isinstance(path, str) and (layer_name or is_temporary(path)):
                    named.append((path, layer_name or tr(declared[name].label)))
        for path, name in named:
            file, bar, options = path.partition("|")
            self.names.update(dict.fromkeys((os.path.abspath(file), os.path.abspath(file) + bar + options), name))
        return {**values, **self.outputs}

    def _names_of(self, name: str) -> list[str]:
        """Of the layers given for a parameter. A file that the user has not loaded has none."""
        if not isinstance(self._tool.parameters()[name], kinds.Path):
            return []
        names = []
        for item in _as_list(self._given[name.upper()]):
            if isinstance(item, QgsProcessingFeatureSourceDefinition):
                item = self._evaluate(item.source)
            if isinstance(item, str):
                item = QgsProcessingUtils.mapLayerFromString(item, self._context, False)
                project = self._context.project()
                item = item if item is not None and project is not None and project.mapLayer(item.id()) else None
            names.append(item.name() if isinstance(item, QgsMapLayer) else "")
        return names

    def _output(self, parameter: kinds.Parameter) -> Any:
        is_layer = isinstance(parameter, (kinds.RasterOutput, kinds.VectorOutput))
        return self._algorithm.parameterAsOutputLayer if is_layer else self._algorithm.parameterAsFileOutput

    def _evaluate(self, value: Any) -> Any:
        return value.value(self._context.expressionContext())[0] if isinstance(value, QgsProperty) else value

    def _is_set(self, name: str) -> bool:
        value = self._given.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):  # batch mode gives one for an empty cell too
            value = self._evaluate(value.sink)
        empty_crs = isinstance(value, QgsCoordinateReferenceSystem) and not value.isValid()
        return not (
            value is None or value is NULL or (isinstance(value, (str, list, type(NULL))) and not value) or empty_crs
        )

    def _raster(self, name: str) -> Any:
        if layers.is_core_file(self._given.get(name)):
            return None
        return self._algorithm.parameterAsRasterLayer(self._given, name, self._context)

    def _rasters(self, name: str) -> list[Any]:
        """Layers, and the paths of files that QGIS cannot open."""
        found: list[Any] = []
        for item in _as_list(self._given.get(name)):
            layer_list = (
                [item]
                if layers.is_core_file(item)
                else self._algorithm.parameterAsLayerList({name: item}, name, self._context)
            )
            if not layer_list:
                raise QgsProcessingException(tr("{} cannot be opened as a raster.").format(item))
            found += layer_list
        return found

    def _read(self, parameter: kinds.Parameter, name: str) -> Any:
        algorithm, arguments = self._algorithm, (self._given, name, self._context)
        if isinstance(parameter, kinds.RasterInputs):
            return [
                layer if isinstance(layer, str) else layers.raster_export(layer, self._context)
                for layer in self._rasters(name)
            ]
        if is_literal(parameter, self._given[name]):
            return self._given[name]
        if isinstance(parameter, kinds.LayerInput):
            layer = algorithm.parameterAsLayer(*arguments)
            return (
                layers.raster_export(layer, self._context) if isinstance(layer, QgsRasterLayer) else self._vector(name)
            )
        if isinstance(parameter, kinds.RasterInput):
            layer = self._raster(name)
            if layer is None:
                raise QgsProcessingException(algorithm.invalidRasterError(self._given, name))
            return layers.raster_export(layer, self._context)
        if isinstance(parameter, kinds.VectorInput):
            return self._vector(name)
        if isinstance(parameter, kinds.Point):
            ensemble = self._raster("ENSEMBLE")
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

    def _vector(self, name: str) -> layers.Export:
        source = self._algorithm.parameterAsSource(self._given, name, self._context)
        if source is None:
            raise QgsProcessingException(self._algorithm.invalidSourceError(self._given, name))
        layer = self._algorithm.parameterAsVectorLayer(self._given, name, self._context)
        whole = not isinstance(self._given[name], QgsProcessingFeatureSourceDefinition)
        return layers.vector_export(layer, source, whole, self._context)

    def _place_extent(self, image: Any) -> None:
        """An extent drawn on the canvas may be in degrees: by default the grid has the image's CRS, or the logs'."""
        arguments = (self._given, "EXTENT", self._context)
        if "crs" in self._values:
            crs = self._algorithm.parameterAsCrs(self._given, "CRS", self._context)
        elif image is not None and image.crs().isValid():
            crs = image.crs()
        else:
            crs = self._algorithm.parameterAsExtentCrs(*arguments)
            if image is None and self._is_set("WELLS") and not layers.is_core_file(self._given["WELLS"]):
                logs = self._algorithm.parameterAsSource(self._given, "WELLS", self._context)
                crs = logs.sourceCrs() if logs is not None and logs.sourceCrs().isValid() else crs
        box = self._algorithm.parameterAsExtent(*arguments, crs)
        self._values.update(extent=[box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()], crs=_crs_text(crs))


def _range(value: Any) -> Any:
    """A dialog's two boxes give "None" for one that is empty."""
    limits = value.split(",") if isinstance(value, str) else _as_list(value)
    return ",".join(str(limit) for limit in limits if str(limit).strip().lower() not in ("none", "nan", "null"))


def _crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt())
