"""The parameters that every simulation has, and the tool that each method makes with them."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.declaration import Method, Settings, Tool
from mpscore.catalog.parameters import (
    Choice,
    Crs,
    Extent,
    Field,
    Integer,
    LegendText,
    Number,
    RasterInput,
    RasterOutput,
    Size,
    VectorInput,
)
from mpscore.model.limits import MOST_BANDS


class ImageParameters(Settings):
    training_image = RasterInput(
        "Training image",
        "What the ground looks like. In 3D, one band per layer, top first.",
        required=True,
        positional=True,
    )
    type = Choice(
        "Variable type",
        "auto takes up to 32 distinct whole numbers for facies.",
        default="auto",
        choices=("auto", "categorical", "continuous"),
        advanced=True,
    )
    legend = LegendText(
        "Facies names and colours",
        "For example 0=clay#8899aa,1=sand#e6a117. By default those of the training image.",
        advanced=True,
    )


class WellParameters(Settings):
    wells = VectorInput("Wells", "Points, or a table with columns x, y and perhaps z (elevation).")
    value = Field("Value field", "The field of the wells that holds the facies or the value.", layer="wells")


class GridParameters(Settings):
    like = RasterInput("Grid like this raster", "Take the grid from a raster. By default it is the training image's.")
    extent = Extent("Grid extent", "Cover this area, in the grid's CRS, instead.")
    cell_size = Number("Cell size", "For the extent, in map units. By default the training image's.", minimum=1e-9)
    crs = Crs("Grid CRS", "For the extent, for example EPSG:25832.", advanced=True)
    size = Size("Grid size", "This many cells from the training image's south-west corner, instead.", advanced=True)
    layers = Integer("Layers", "Layers of a 3D grid.", minimum=1, maximum=MOST_BANDS, advanced=True)
    top = Number("Top elevation", "Of a 3D grid's first layer. By default the layers stand on 0.", advanced=True)
    thickness = Number("Layer thickness", "Of a 3D grid's layers.", minimum=1e-9, advanced=True)


class MapParameters(Settings):
    section_x = RasterInput(
        "West-east section",
        "For a 3D grid from a 2D training image: an image of a vertical section, west at the left. "
        "By default the other section, or else the training image.",
        advanced=True,
    )
    section_y = RasterInput("South-north section", "Likewise, with south at the left.", advanced=True)
    region_map = RasterInput(
        "Region map", "For DisPAT: zones on the training image to keep to, such as Segment makes.", advanced=True
    )


class RunParameters(Settings):
    realizations = Integer(
        "Realizations", "How many equally likely models to draw.", default=10, minimum=1, maximum=MOST_BANDS, short="-n"
    )
    seed = Integer(
        "Seed",
        "The same seed gives the same result. By default one is drawn.",
        minimum=0,
        maximum=2**31 - 1,
        advanced=True,
    )
    threads = Integer(
        "Threads",
        "Realizations that run side by side. By default one per core.",
        minimum=1,
        maximum=1024,
        advanced=True,
    )


class Simulation(RunParameters, MapParameters, GridParameters, WellParameters, ImageParameters, Tool):
    group = "Simulation"
    workflow = "mpscore.workflows.simulate:run"
    results: ClassVar[dict[str, str]] = {"seed_used": "Seed used"}

    output = RasterOutput(
        "Ensemble", "A GeoTIFF with all layers of realization 1, then of 2, and so on.", required=True, short="-o"
    )


def simulation_tool(method: type[Method]) -> type[Tool]:
    settings = {name: replace(parameter, advanced=True) for name, parameter in method.parameters().items()}
    about = {"__doc__": method.__doc__, "id": method.id, "title": method.title, "page": method.id, "method": method}
    return type(method.__name__, (Simulation,), {**settings, **about})
