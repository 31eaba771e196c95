"""Vector layers through OGR."""

import warnings

import pyogrio
import shapely
from pyogrio import raw
from pyogrio.errors import DataLayerError, DataSourceError

from mpscore.io.table import Table
from mpscore.model.errors import InputError


def has_layers(path: str) -> bool:
    try:
        return len(pyogrio.list_layers(path)) > 0
    except DataSourceError:
        return False


def read_table(path: str, layer: str | None) -> Table:
    try:
        layers = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
        if layer not in layers and (layer is not None or len(layers) != 1):
            raise InputError(f"{path} holds the layers {', '.join(layers)}. Name one: {path}|layername=NAME.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured")  # M values mean nothing to us
            about, _, shapes, columns = raw.read(path, layer=layer or layers[0])
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"{path} cannot be read as a vector layer or a table ({error}). Check the file.") from error
    count = len(shapes) if shapes is not None else len(columns[0]) if len(columns) else 0
    geometries = None if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore")
    # GeoPackage gives a layer without a CRS a placeholder.
    crs = None if "undefined" in (about["crs"] or "undefined")[:40].lower() else about["crs"]
    return Table(path, dict(zip(about["fields"], columns, strict=True)), range(1, count + 1), geometries, crs)
