"""Tools that take results to other programs, and files from them."""

from __future__ import annotations

from dataclasses import replace

from mpscore.catalog.analysis import LAYERS
from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import (
    ABOVE_ZERO,
    Crs,
    Field,
    Integer,
    LayerInput,
    Number,
    Output,
    Parameter,
    RasterInput,
    VectorInput,
)
from mpscore.catalog.simulation import TABLE_READING, RunParameters, WellParameters

_FORMATS = {
    **dict.fromkeys(("tif", "tiff"), "GeoTIFF"),
    **dict.fromkeys(("gslib", "sgems", "dat", "out"), "GSLIB or SGeMS"),
    "npy": "NumPy",
    "asc": "ESRI ASCII grid",
    "vtk": "VTK, for ParaView",
    "grdecl": "Eclipse",
    "ref": "MODFLOW 6 grid and arrays",
    "gpkg": "GeoPackage of points",
    "csv": "CSV of points",
    "nc": "NetCDF",
}


class Convert(Tool):
    """Convert a grid or points from one format to another; the output's extension decides.

    Grids: GeoTIFF, NetCDF (.nc), GSLIB (.gslib, .sgems, .dat, .out), .npy, ESRI ASCII (.asc), VTK, Eclipse GRDECL,
    and a MODFLOW 6 grid with its arrays (.ref). Points: GeoPackage, CSV and GSLIB.
    """

    id = "convert"
    title = "Convert or export"
    group = "Export"
    page = "formats"
    workflow = "mpscore.workflows.convert:run"
    keywords = "MODFLOW,Eclipse,GRDECL,VTK,ParaView,NetCDF,GSLIB,SGeMS,flow model,import"

    input = LayerInput("Input", "A raster, an ensemble, a text grid or points.", required=True, positional=True)
    realization = Integer(
        "Realization", "Write only this one. By default all, or the first where a format holds one.", minimum=1
    )
    properties = VectorInput(
        "Properties",
        "A table of facies and then a column per property, such as PERMX, to write in their place. "
        "With the columns PERMX sd and PERMX range too, it varies within each facies.",
    )
    wells = VectorInput("Measurements", "Wells with fields named as the properties that vary.", advanced=True)
    seed = replace(RunParameters.seed, help="For properties that vary. By default one is drawn.")
    keyword = Parameter(
        "Eclipse keyword",
        "For GRDECL without properties. By default FIPNUM for facies, counted from 1; else PORO or PERMX.",
        example="SATNUM",
        advanced=True,
    )
    layers = LAYERS
    crs = Crs("CRS", "For an input that does not name its own. Nothing is reprojected.", advanced=True)
    output = Output(
        "Output",
        "Its extension gives the format: .ref for MODFLOW.",
        required=True,
        positional=True,
        extensions=tuple(_FORMATS),
        formats=tuple(_FORMATS.items()),
    )


class Section(WellParameters, Tool):
    """Draw a vertical section through a 3D result, along each line of a layer, with the boreholes near it."""

    id = "section"
    title = "Section along a line"
    group = "Export"
    page = "formats"
    workflow = "mpscore.workflows.section:run"
    keywords = "cross-section,cross section,profile,fence,boreholes,picture"
    hidden = TABLE_READING

    model = RasterInput(
        "3D result", "An ensemble, or a summary such as the most likely facies.", required=True, positional=True
    )
    line = VectorInput("Lines", "Each is drawn from its first vertex.", required=True, positional=True)
    name_field = Field(
        "Line name field", "By default one called name, or else their numbers.", layer="line", advanced=True
    )
    realization = replace(
        Convert.realization, help="Which one, by default the first. Of a summary, which of its sets of layers."
    )
    facies = Parameter(
        "Facies", "Whose probability to draw, instead. Of probabilities, by default the one on the map.", example="sand"
    )
    wells = replace(WellParameters.wells, label="Boreholes", help="By default those that the ensemble was made from.")
    terrain = RasterInput("Terrain", "Elevations of the ground. By default the top of the model is drawn.")
    reach = Number(
        "Reach",
        "Boreholes this near are drawn. By default two cells, or 2% of the line.",
        minimum=ABOVE_ZERO,
        advanced=True,
    )
    layers = LAYERS
    output = Output("Section", "A picture.", required=True, short="-o", extensions=("png", "pdf", "svg"))
    fence = Output("Fence diagram", "All the lines in one view, from the south.", extensions=("png", "pdf", "svg"))
