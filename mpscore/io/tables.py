"""Reading a table, whatever its format."""

import os

from mpscore.io import delimited, gslib
from mpscore.io.paths import FilePath, Location, locate
from mpscore.io.table import Table
from mpscore.io.text import preview, read_text
from mpscore.model.errors import InputError

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_TEXT_TABLES = (".csv", ".tsv", ".txt", ".tab", ".xyz", *gslib.SUFFIXES)


def read_table(path: FilePath) -> Table:
    location = locate(path)
    file, decimal = location.file, location.options.get("decimal")
    if decimal not in (None, ".", ","):
        raise InputError(f"{file}: the option decimal is a point or a comma, not {decimal!r}.")
    if file.lower().endswith(_WORKBOOKS):
        from mpscore.io import spreadsheet

        location.allow(["layername", "decimal"])
        return spreadsheet.read_table(file, location.options.get("layername"), decimal)
    if file.lower().endswith(_TEXT_TABLES) and not os.path.isdir(file):
        if gslib.recognizes(location):
            return gslib.read_points(location)
        location.allow(["layername", "encoding", "decimal"])
        return delimited.read_table(file, read_text(location), decimal)
    from mpscore.io import vector  # a second GDAL takes a tenth of a second to load

    location.allow(["layername"])
    return vector.read_table(file, location.options.get("layername"))


def is_table(location: Location) -> bool:
    """Whether a file holds points, shapes or rows, and not a raster."""
    name = location.file.lower()
    if name.endswith((".tif", ".tiff", ".asc", ".png", ".npy", ".img", ".safetensors")):
        return False
    if gslib.recognizes(location):
        return not gslib.holds_grid(location)
    if name.endswith(_WORKBOOKS + _TEXT_TABLES):
        return not (preview(location) or "").lstrip().lower().startswith("ncols")
    from mpscore.io import vector

    return vector.has_layers(location.file)
