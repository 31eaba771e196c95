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
    LayerInput,
    LegendText,
    ModelInput,
    Names,
    Number,
    NumbersOrRaster,
    Parameter,
    RasterInput,
    RasterInputs,
    RasterOutput,
    Shares,
    Size,
    Switch,
    VectorInput,
    VectorOutput,
)
from mpscore.model.limits import MOST_BANDS
from mpscore.model.recipe import COMPANIONS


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


def _well_field(label: str, help: str) -> Parameter:
    """Plain text, since the field may belong to the collars."""
    return Parameter(label, help, advanced=True)


class WellParameters(Settings):
    wells = VectorInput("Wells", "Points, 3D lines, or a table of positions or of from-to intervals.")
    value = Field(
        "Value field",
        "It holds facies codes or names, or values. By default one with a name such as facies.",
        layer="wells",
    )
    x_field = _well_field("X field", "By default the geometry, or a name such as x or easting.")
    y_field = _well_field("Y field", "By default the geometry, or a name such as y or northing.")
    z_field = _well_field(
        "Elevation field", "Of the point, or of the collar where there are depths. By default z or elevation."
    )
    from_field = _well_field("From field", "The top of an interval. By default a name such as from or top.")
    to_field = _well_field("To field", "The bottom of an interval. By default a name such as to or bottom.")
    id_field = _well_field("Well name field", "By default a name such as well or id.")
    intervals = Choice(
        "Intervals are in",
        "auto takes rising numbers for depths, and falling ones for elevations.",
        default="auto",
        choices=("auto", "depth", "elevation"),
        advanced=True,
    )
    collars = VectorInput(
        "Collars", "The position and elevation, or the 3D line, of each well that the intervals name.", advanced=True
    )
    facies_table = VectorInput(
        "Facies table", "Two columns: the wells' names, and the image's codes or names.", advanced=True
    )
    wells_crs = Crs("CRS of the wells", "By default the layer's own, or else the grid's.", advanced=True)


class GridParameters(Settings):
    like = RasterInput("Grid like this raster", "Take the grid from a raster. By default it is the training image's.")
    extent = Extent("Grid extent", "Cover this area, in the grid's CRS, instead.")
    cell_size = Number("Cell size", "For the extent, in map units. By default the training image's.", minimum=1e-9)
    crs = Crs("Grid CRS", "For the extent, for example EPSG:25832.", advanced=True)
    size = Size("Grid size", "This many cells from the training image's south-west corner, instead.", advanced=True)
    layers = Integer("Layers", "Layers of a 3D grid.", minimum=1, maximum=MOST_BANDS, advanced=True)
    top = Number("Top elevation", "Of a 3D grid's first layer. By default the layers stand on 0.", advanced=True)
    thickness = Number("Layer thickness", "Of a 3D grid's layers.", minimum=1e-9, advanced=True)
    top_surface = RasterInput(
        "Top surface", "Elevations, such as the terrain. The layers lie in proportion below it.", advanced=True
    )
    base_surface = RasterInput(
        "Base surface", "Elevations, such as the bedrock, down to which the layers go.", advanced=True
    )


class MapParameters(Settings):
    mask = LayerInput(
        "Mask", "Simulate only inside these polygons, or where this raster has a value other than 0.", advanced=True
    )
    known = RasterInput(
        "Partly known raster", "Its cells are kept and its gaps are filled. It is also the default grid.", advanced=True
    )
    rotation = NumbersOrRaster("Rotation", "Degrees clockwise by which the image's bodies are turned.", advanced=True)
    affinity = NumbersOrRaster(
        "Affinity",
        "Above 1 enlarges the image's bodies. One ratio, or one each for x, y and z (X,Y,Z, or bands).",
        advanced=True,
    )
    ti_secondary = RasterInputs(
        "Secondary variables on the training image",
        "Continuous or classed rasters that cover the image.",
        advanced=True,
    )
    secondary = RasterInputs(
        "Secondary variables on the grid", "The same variables, in the same order and units.", advanced=True
    )
    soft = LayerInput(
        "Probabilities",
        "A raster with one band per facies by rising code, or points. Of two facies, the higher code's is enough.",
        advanced=True,
    )
    soft_fields = Names("Probability fields", "For points: one field per facies, by rising code.", advanced=True)
    soft_weight = Number(
        "Weight of the probabilities",
        "0 ignores them. By default 1, which takes them at their word.",
        minimum=0,
        maximum=10,
        advanced=True,
    )
    proportions = Shares(
        "Target proportions", "For example 1=0.35. Facies that are not named share the rest.", advanced=True
    )
    vertical_proportions = VectorInput(
        "Vertical proportion curve",
        "A table with a column z (elevation) and one per facies, headed by its code or name.",
        advanced=True,
    )
    zones = LayerInput(
        "Zones", "A raster of classes, or polygons, each with a training image of its own.", advanced=True
    )
    zone_field = Parameter(
        "Zone field", "The field that names the polygons' zones. By default each is a zone.", advanced=True
    )
    zone_images = RasterInputs(
        "Zone images",
        "One per zone, in the zones' rising order. With one fewer, the first zone keeps the training image, "
        "as cells outside all zones do.",
        advanced=True,
    )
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


class Simulation(RunParameters, GridParameters, WellParameters, ImageParameters, MapParameters, Tool):
    group = "Simulation"
    workflow = "mpscore.workflows.simulate:run"
    results: ClassVar[dict[str, str]] = {"seed_used": "Seed used"}

    scheduler = Parameter(
        "Dask scheduler", "Its address, such as tcp://head:8786, to draw on its workers.", advanced=True
    )
    resume = Switch(
        "Resume or extend", "Keep what an interrupted run or the existing output has of this job.", advanced=True
    )
    output = RasterOutput(
        "Ensemble", "A GeoTIFF with all layers of realization 1, then of 2, and so on.", required=True, short="-o"
    )
    summary = RasterOutput(
        "Probabilities or mean", "One band per facies by rising code, or the mean of continuous values."
    )
    well_report = VectorOutput("Well report", "A point for each row of the wells: used, merged or dropped, and why.")


def simulation_tool(method: type[Method]) -> type[Tool]:
    settings = {
        name: replace(parameter, advanced=bool(method.module)) for name, parameter in method.parameters().items()
    }
    about: dict[str, object] = {
        "__doc__": method.__doc__,
        "id": method.id,
        "title": method.title,
        "page": method.id,
        "method": method,
    }
    # A dialog leaves out what the method would refuse.
    unused = {name for name in MapParameters.parameters() if COMPANIONS.get(name, name) not in method.takes}
    if not method.module:  # outside the groups, it comes first in the toolbox
        about.update(group="", page="methods")
    if "model" in method.takes:
        settings["training_image"] = ModelInput("Model", "A file from Train a GAN.", required=True, positional=True)
        about["results"] = {**Simulation.results, "wells_met": "Share of wells met before mending"}
        unused.add("type")
    return type(method.__name__, (Simulation,), {**settings, **about, "hidden": frozenset(unused)})
