"""From the values of a Processing run to those of a job."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    NULL,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterNumber,
    QgsProperty,
    QgsRasterLayer,
)

from mpscore.catalog import parameters as kinds
from mpscore.catalog.declaration import Tool

from . import layers
from .text import tr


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
            if self._is_set(name.upper()) and not isinstance(parameter, kinds.Output)
        }
        for name, parameter in tool.parameters().items():
            if isinstance(parameter, kinds.NumbersOrRaster) and self._is_set(number := f"{name.upper()}_VALUE"):
                if name in self._values:
                    raise QgsProcessingException(
                        tr("{} is given as a layer and as a number. Clear one.").format(tr(parameter.label))
                    )
                self._values[name] = algorithm.parameterAsString(self._given, number, context)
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

    def export(self, context: Any) -> dict[str, Any]:
        """Outputs are resolved in the run's own context: QGIS loads only those that it has seen."""
        outputs = {
            name: self._output(parameter)(self._given, name.upper(), context)
            for name, parameter in self._tool.parameters().items()
            if isinstance(parameter, kinds.Output) and (parameter.required or self._is_set(name.upper()))
        }
        return {**{name: _exported(value) for name, value in self._values.items()}, **outputs}

    def _output(self, parameter: kinds.Parameter) -> Any:
        is_file = type(parameter) is kinds.Output
        return self._algorithm.parameterAsFileOutput if is_file else self._algorithm.parameterAsOutputLayer

    def _evaluate(self, value: Any) -> Any:
        return value.value(self._context.expressionContext())[0] if isinstance(value, QgsProperty) else value

    def _is_set(self, name: str) -> bool:
        value = self._given.get(name)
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
            return [layer if isinstance(layer, str) else layers.raster_export(layer) for layer in self._rasters(name)]
        if is_literal(parameter, self._given[name]):
            return self._given[name]
        if isinstance(parameter, kinds.LayerInput):
            layer = algorithm.parameterAsLayer(*arguments)
            return layers.raster_export(layer) if isinstance(layer, QgsRasterLayer) else self._vector(name)
        if isinstance(parameter, kinds.RasterInput):
            layer = self._raster(name)
            if layer is None:
                raise QgsProcessingException(algorithm.invalidRasterError(self._given, name))
            return layers.raster_export(layer)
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
        """An extent drawn on the canvas may be in degrees: the grid takes the image's CRS unless one is given."""
        arguments = (self._given, "EXTENT", self._context)
        if "crs" in self._values:
            crs = self._algorithm.parameterAsCrs(self._given, "CRS", self._context)
        elif image is not None and image.crs().isValid():
            crs = image.crs()
        else:
            crs = self._algorithm.parameterAsExtentCrs(*arguments)
        box = self._algorithm.parameterAsExtent(*arguments, crs)
        self._values.update(extent=[box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()], crs=_crs_text(crs))


def _crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt())
