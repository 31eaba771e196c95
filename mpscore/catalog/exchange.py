"""Tools that take results to other programs, and files from them."""

from __future__ import annotations

from dataclasses import replace

from mpscore.catalog.analysis import LAYERS
from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Crs, Integer, LayerInput, Output, RasterInput, VectorInput


class Convert(Tool):
    """Convert a grid or points from one format to another; the output's extension decides.

    Grids: GeoTIFF, GSLIB (.gslib, .sgems, .dat, .out), .npy, ESRI ASCII (.asc), VTK, Eclipse GRDECL, and MODFLOW
    arrays (.ref). Points: GeoPackage, CSV and GSLIB.
    """

    id = "convert"
    title = "Convert or export"
    group = "Export"
    page = "formats"
    workflow = "mpscore.workflows.convert:run"

    input = LayerInput("Input", "A raster, an ensemble, a text grid or points.", required=True, positional=True)
    realization = Integer(
        "Realization", "Write only this one. By default all, or the first where a format holds one.", minimum=1
    )
    properties = VectorInput(
        "Properties", "A table of facies and then a column per property, such as PERMX, to write in their place."
    )
    layers = LAYERS
    crs = Crs("CRS", "For an input that does not name its own. Nothing is reprojected.", advanced=True)
    output = Output(
        "Output",
        "Its extension gives the format.",
        required=True,
        positional=True,
        extensions=("tif", "tiff", "gslib", "sgems", "dat", "out", "npy", "asc", "vtk", "grdecl", "ref", "gpkg", "csv"),
    )


class Section(Tool):
    """Draw a vertical section through a 3D result, along each line of a layer."""

    id = "section"
    title = "Section along a line"
    group = "Export"
    page = "formats"
    workflow = "mpscore.workflows.section:run"

    model = RasterInput(
        "3D result", "An ensemble, or a summary such as the most likely facies.", required=True, positional=True
    )
    line = VectorInput("Lines", "Each is drawn from its first vertex.", required=True, positional=True)
    realization = replace(
        Convert.realization, help="Which one; of probabilities, which facies by rising code.", default=1
    )
    layers = LAYERS
    output = Output("Section", "A picture.", required=True, short="-o", extensions=("png", "pdf", "svg"))
