"""Telling text formats apart by their content, since their extensions mean little."""

import re

from mpscore.io import gslib
from mpscore.io.paths import Location
from mpscore.io.text import preview

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?|nan|NaN"
_SIGNS = {
    "ags": r'\s*"(GROUP"\s*,|\*\*\w+")',
    "las": r"(\s*#.*\n)*\s*~[VvWw]",
    "gef": r"\s*#GEFID\s*=",
    "aarhus": r"\s*/[^\n/*][^\n]*\n(/[^\n]*\n)*/",
    "vtk": r"# vtk DataFile",
    "zmap": r"(\s*!.*\n)*\s*@[^\n]*,\s*GRID\s*,",
    "irap": r"\s*-996\s+\d+\s",
    # ESRI's, Surfer's and GRASS's grids, and GDAL's own description of a raster.
    "gdal": r"(?i:\s*(ncols|nrows|north:|DSAA\s|<VRTDataset))",
    "ogr": r"\s*[{<\[]",
}
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n")
_VECTORS = (".geojson", ".json", ".geojsonl", ".gml", ".kml", ".gpx", ".dxf", ".mif", ".vrt")


def format_of(location: Location) -> str | None:
    """One of the signs above, "netcdf", "gslib", "matrix" for bare numbers, or "table". None for other binary files."""
    head, name = location.head(), location.file.lower()
    if head.startswith(_NETCDF):
        return "netcdf"
    if head.startswith(b"# vtk DataFile"):
        return "vtk"
    if head.startswith((b"\x93NUMPY", b"\x89PNG", b"P1\n", b"P2\n", b"P5\n", b"P6\n")):
        return None
    gslib.refuse_binary(location)
    if (text := preview(location)) is None:
        return None
    for kind, sign in _SIGNS.items():
        if re.match(sign, text) and not (kind == "ogr" and name.endswith((".csv", ".tsv", ".txt"))):
            return kind
    if name.endswith(_VECTORS) or (name.endswith(".tab") and text.lstrip().lower().startswith("!table")):
        return "ogr"
    if gslib.recognizes(location):
        return "gslib"
    words = re.split(r"[\s,;]+", text.strip())
    return "matrix" if len(words) > 1 and all(re.fullmatch(_NUMBER, word) for word in words[:-1] if word) else "table"
