"""Vector layers through OGR."""

import warnings
from collections.abc import Mapping

import numpy as np
import pyogrio
import shapely
from pyogrio import raw
from pyogrio.errors import DataLayerError, DataSourceError

from mpscore.io.geopackage import OURS
from mpscore.io.table import Table
from mpscore.model.errors import InputError
from mpscore.model.problem import Array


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


def write_points(columns: Mapping[str, Array], crs: str | None, layer: str, path: str) -> None:
    """A GeoPackage with a point at each `x` and `y`, and the other columns as fields."""
    points = shapely.points(columns["x"], columns["y"])
    points[~(np.isfinite(columns["x"]) & np.isfinite(columns["y"]))] = None
    write_shapes(points, {name: column for name, column in columns.items() if name not in ("x", "y")}, crs, layer, path)


def write_shapes(shapes: Array, fields: Mapping[str, Array], crs: str | None, layer: str, path: str) -> None:
    """A GeoPackage of points, lines or polygons. Masked values are NULL."""
    kind = ("Point", "LineString", "Polygon")[shapely.get_dimensions(shapes).max(initial=0)]
    columns = [np.ma.getdata(one.astype(object) if one.dtype.kind == "U" else one) for one in fields.values()]
    masks = [np.ma.getmaskarray(one) if np.ma.is_masked(one) else None for one in fields.values()]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            raw.write(
                path,
                shapely.to_wkb(shapes),
                columns,
                list(fields),
                field_mask=masks,
                layer=layer,
                driver="GPKG",
                geometry_type=kind + " Z" * bool(shapely.has_z(shapes).any()),
                crs=crs,
                layer_options={"DESCRIPTION": OURS},
                dataset_options={"VERSION": "1.2"},  # older QGIS warns of newer ones
            )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error
