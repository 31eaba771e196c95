"""Layers as files that the core can read.

A layer that is just a file is passed by its path, so that the logged command can be run again.
Any other is copied as the user sees it. Layers belong to the main thread: these functions take
what is needed there, and return the copying as work for the algorithm's thread.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsFeatureRequest,
    QgsFields,
    QgsPalettedRasterRenderer,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from mpscore.model.limits import MAX_FACIES
from mpscore.model.options import split_options

from .text import tr

Export = Callable[[], str]

# Other formats may need a driver that only QGIS's GDAL has.
_PLAIN_RASTERS = (".tif", ".tiff", ".asc", ".png", ".img")
_PLAIN_VECTORS = (".gpkg", ".shp", ".geojson", ".fgb", ".csv", ".xlsx", ".xls", ".ods")
# QGIS cannot open these, or would misread them.
_CORE_FILES = (
    ".gslib",
    ".sgems",
    ".dat",
    ".out",
    ".eas",
    ".txt",
    ".log",
    ".npy",
    ".csv",
    ".tsv",
    ".xyz",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".ags",
    ".las",
    ".gef",
    ".nc",
    ".vtk",
    ".zmap",
    ".irap",
)
_SECRETS = re.compile(
    r"(?<=://)[^/@\s]+@|\b(password|pwd|[\w-]*token|[\w-]*secret|api_?key|access_?key|sig|signature)=('(\\.|[^'])*'|[^\s&;|']*)",
    re.IGNORECASE,
)


def is_core_file(value: Any) -> bool:
    """Whether a parameter's value is the path of a file that the core should read by itself."""
    file = split_options(value)[0] if isinstance(value, str) else ""
    if os.path.isdir(file):
        return any(name.lower().endswith((".las", ".gef")) for name in os.listdir(file))
    return file.lower().endswith(_CORE_FILES) and "|subset=" not in value and os.path.isfile(file)


def _copy_path(name: str, extension: str) -> str:
    return str(QgsProcessingUtils.generateTempFilename(f"{re.sub(r'[^A-Za-z0-9]+', '_', name)[:60]}.{extension}"))


def raster_export(layer: QgsRasterLayer, context: Any) -> Export:
    provider, source = layer.dataProvider(), layer.source()
    # GDAL's bands follow the file's order of dimensions, and only the core goes by its coordinates.
    if (variable := re.fullmatch(r'NETCDF:"(.+)":/?(.+)', source, re.IGNORECASE)) and os.path.isfile(variable[1]):
        return lambda: f"{variable[1]}|variable={variable[2]}"
    if source.lower().endswith(".nc") and os.path.isfile(source):
        return lambda: str(source)
    bands = range(1, layer.bandCount() + 1)
    own_nodata = any(
        provider.userNoDataValues(band) or provider.sourceHasNoDataValue(band) != provider.useSourceNoDataValue(band)
        for band in bands
    )
    is_file = layer.providerType() == "gdal" and os.path.isfile(source)
    if (
        is_file
        and source.lower().endswith(_PLAIN_RASTERS + _CORE_FILES)
        and layer.crs() == provider.crs()
        and not own_nodata
    ):
        return lambda: str(source)
    name, width, height, extent, crs = layer.name(), layer.width(), layer.height(), layer.extent(), layer.crs()
    if not (width and height):
        raise QgsProcessingException(tr("{} has no cells of its own. Export it as a GeoTIFF first.").format(name))
    pipe, nuller = QgsRasterPipe(), QgsRasterNuller()
    pipe.set(provider.clone())
    for band in bands:
        nuller.setNoData(band, provider.userNoDataValues(band))
    pipe.insert(1, nuller)
    transforms = context.transformContext()

    def export() -> str:
        path = _copy_path(name, "tif")
        if QgsRasterFileWriter(path).writeRaster(pipe, width, height, extent, crs, transforms):
            raise QgsProcessingException(tr("{} could not be copied to {}.").format(name, path))
        if is_file:
            copy = gdal.Open(path, gdal.GA_Update)
            for domain in ("", "MPS_GEOMETRY"):
                copy.SetMetadata(read_tags(source, domain), domain)
        return path

    return export


def read_tags(path: str, domain: str = "") -> dict[str, str]:
    return {name: value for name, value in gdal.Open(path).GetMetadata(domain).items() if name.startswith("MPS_")}


def legend_of(layer: QgsRasterLayer) -> dict[str, str]:
    """The names and colours that the user has given to a layer's values."""
    renderer = layer.renderer()
    if isinstance(renderer, QgsPalettedRasterRenderer):
        classes = renderer.classes()
    elif hasattr(renderer, "shader") and renderer.shader():
        classes = renderer.shader().rasterShaderFunction().colorRampItemList()
    else:
        return {}
    classes = [entry for entry in classes if float(entry.value).is_integer()]
    if len(classes) > MAX_FACIES:  # a file's whole palette, which the core reads by itself
        classes = [entry for entry in classes if entry.label != str(int(entry.value))]
    return {str(int(entry.value)): entry.label + entry.color.name() for entry in classes}


def vector_export(
    layer: QgsVectorLayer | None,
    source: QgsProcessingFeatureSource,
    whole: bool,
    context: Any,
    features: list[Any] | None = None,
) -> Export:
    """`features` stand in for those of the source."""
    if layer is not None and whole and (path := _plain_file(layer)):
        return lambda: path
    name, fields, transforms = source.sourceName(), source.fields(), context.transformContext()

    def export() -> str:
        path = _copy_path(name, "gpkg")
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = "GPKG"
        # A merged or joined layer repeats its "fid" values, which a GeoPackage's key may not.
        options.layerOptions = ["FID=mps_row", "GEOMETRY_NAME=mps_geometry"]
        writer = QgsVectorFileWriter.create(
            path, QgsFields(fields), source.wkbType(), source.sourceCrs(), transforms, options
        )
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        rows = source.getFeatures(QgsFeatureRequest(), unchecked) if features is None else features
        if writer.hasError() or not all(map(writer.addFeature, rows)):
            raise QgsProcessingException(tr("{} could not be copied: {}").format(name, writer.errorMessage()))
        del writer  # closes the file
        return path

    return export


def source_of(layer: Any, is_selection: bool) -> str:
    """Where a layer's data lie, and how it differs from them. Others will read it, so it holds no password."""
    source = tr("a temporary layer") if layer.providerType() == "memory" else _SECRETS.sub("", layer.publicSource())
    notes = [tr("selected features")] * is_selection
    if isinstance(layer, QgsVectorLayer):
        notes += [tr("where {}").format(layer.subsetString())] * bool(layer.subsetString() not in source)
        notes += [tr("with unsaved edits")] * layer.isModified()
    return ", ".join([source, *notes])


def _plain_file(layer: QgsVectorLayer) -> str | None:
    provider = layer.dataProvider()
    as_stored = layer.crs() == provider.crs() and layer.fields().names() == provider.fields().names()
    if layer.providerType() != "ogr" or layer.subsetString() or layer.isModified() or not as_stored:
        return None
    parts = {
        key: value for key, value in QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).items() if value
    }
    path, name = parts.pop("path", ""), parts.pop("layerName", "")
    if parts or not (os.path.isfile(path) and path.lower().endswith(_PLAIN_VECTORS)):
        return None
    return f"{path}|layername={name}" if name else str(path)
