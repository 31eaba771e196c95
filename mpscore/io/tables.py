"""Reading a table, whatever its format. For text the content decides, not the name."""

from pathlib import Path

from mpscore.io import delimited, gslib
from mpscore.io.paths import FilePath, Location, locate
from mpscore.io.sniffing import format_of
from mpscore.io.table import Table
from mpscore.io.text import read_text
from mpscore.model.errors import InputError

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_RASTERS = (".tif", ".tiff", ".asc", ".png", ".npy", ".img", ".safetensors")


def read_table(path: FilePath) -> Table:
    location = locate(path)
    file, decimal = location.file, location.options.get("decimal")
    if decimal not in (None, ".", ","):
        raise InputError(f"{file}: the option decimal is a point or a comma, not {decimal!r}.")
    if file.lower().endswith(WORKBOOKS):
        from mpscore.io import spreadsheet

        location.allow(["layername", "decimal"])
        return spreadsheet.read_table(file, location.options.get("layername"), decimal)
    kind = format_of(location)
    if logs := [Path(file)] if kind == "las" else _well_logs_in(file, ".las"):
        from mpscore.io import las

        return las.read_table(location, logs)
    if logs := [Path(file)] if kind == "gef" else _well_logs_in(file, ".gef"):
        from mpscore.io import gef

        return gef.read_table(location, logs)
    if kind == "aarhus":
        from mpscore.io import aarhus

        return aarhus.read_table(location)
    if kind == "ags":
        from mpscore.io import ags

        return ags.read_table(location)
    if kind == "gslib":
        return gslib.read_points(location)
    if kind in ("table", "matrix"):
        location.allow(["layername", "encoding", "decimal"])
        return delimited.read_table(file, read_text(location), decimal)
    if kind not in (None, "ogr"):
        raise InputError(f"{file} holds a grid, and a table or a vector layer is needed here.")
    from mpscore.io import vector  # a second GDAL takes a tenth of a second to load

    location.allow(["layername"])
    return vector.read_table(file, location.options.get("layername"))


def _well_logs_in(folder: str, suffix: str) -> list[Path]:
    return (
        sorted(file for file in Path(folder).iterdir() if file.suffix.lower() == suffix)
        if Path(folder).is_dir()
        else []
    )


def is_table(location: Location) -> bool:
    """Whether a file holds points, shapes or rows, and not a raster."""
    name = location.file.lower()
    if name.endswith(_RASTERS) or "variable" in location.options:
        return False
    kind = format_of(location)
    if kind == "gslib":
        return not gslib.holds_grid(location)
    if name.endswith(WORKBOOKS) or kind not in (None, "ogr"):
        return kind in (None, "table", "ags", "las", "gef", "aarhus")
    from mpscore.io import vector

    return vector.has_layers(location.file)
