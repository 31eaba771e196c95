"""The parameters that every simulation has, and the tool that each method makes with them."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.declaration import Method, Settings, Tool
from mpscore.catalog.parameters import (
    ABOVE_ZERO,
    Choice,
    Crs,
    Extent,
    Field,
    FieldNames,
    FieldPerLayer,
    Integer,
    LayerInput,
    LayerInputs,
    LegendText,
    ModelInput,
    Number,
    NumbersOrLayer,
    Parameter,
    Proportions,
    RasterInput,
    RasterOutput,
    Size,
    Switch,
    VectorInput,
    VectorInputs,
    VectorOutput,
)
from mpscore.catalog.support import COMPANIONS, FOR_ANY_METHOD
from mpscore.catalog.units import UnitParameters
from mpscore.model.limits import MAX_BANDS, MAX_ERROR_RATE


class ImageParameters(Settings):
    topic = "Image"
    training_image = LayerInput(
        "Training image",
        "What the ground looks like: polygons, or a raster, in 3D with one band per layer, top first.",
        required=True,
        positional=True,
    )
    image_field = Field(
        "Facies field of the image",
        "For polygons. By default one called facies, or the one that the layer is coloured by.",
        advanced=True,
        layer="training_image",
        example="unit",
    )
    background = Parameter(
        "Background facies",
        "The name or code of the ground between the polygons, or of a raster's no-data cells.",
        example="clay",
        advanced=True,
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
        "A colour may follow a name, as in 1=sand#e6a117. By default those of the training image.",
        example="0=clay,1=sand",
        advanced=True,
    )


def _well_field(label: str, help: str, other_layer: str = "") -> Field:
    return Field(label, help, advanced=True, layer="wells", other_layer=other_layer)


def _unit(label: str, help: str) -> Choice:
    return Choice(label, help, default="auto", choices=("auto", "m", "ft"), advanced=True)


class WellParameters(Settings):
    topic = "Wells"
    wells = VectorInputs(
        "Wells", "Points, 3D lines, a table of positions or of from-to intervals, or AGS4, LAS or GEF; one or several."
    )
    value = FieldPerLayer(
        "Value field",
        "It holds facies codes or names, or values; one for each layer of wells. By default a name such as facies.",
        layer="wells",
    )
    x_field = _well_field("X field", "By default the geometry, or a name such as x or easting.", "collars")
    y_field = _well_field("Y field", "By default the geometry, or a name such as y or northing.", "collars")
    z_field = _well_field(
        "Elevation field",
        "Of the point, or of the collar where there are depths. By default z or elevation.",
        "collars",
    )
    from_field = _well_field("From field", "The top of an interval. By default a name such as from or top.")
    to_field = _well_field(
        "To field",
        "The base of an interval. By default a name such as to or base. Given alone, each bed begins at the one above.",
    )
    id_field = _well_field("Well name field", "By default a name such as well or id.")
    intervals = Choice(
        "Intervals are in",
        "auto goes by the headings, or takes rising numbers for depths and falling ones for elevations. "
        "below-sea is for depths below sea level.",
        default="auto",
        choices=("auto", "depth", "elevation", "below-sea"),
        advanced=True,
    )
    collars = VectorInput(
        "Collars", "The position and elevation, or the 3D line, of each well that the intervals name.", advanced=True
    )
    facies_table = VectorInput(
        "Facies table",
        "Two columns: names, keywords or wildcards, and their facies. An empty facies skips the name.",
        advanced=True,
    )
    wells_crs = Crs("CRS of the wells", "By default the layer's own, or else the grid's.", advanced=True)
    survey = VectorInput(
        "Deviation survey", "For inclined holes: a table of well, depth, dip and azimuth.", advanced=True
    )
    dips = Choice(
        "Dips are",
        "From the horizontal with either sign, or from the vertical. auto takes holes to begin downwards.",
        default="auto",
        choices=("auto", "negative-down", "positive-down", "from-vertical"),
        advanced=True,
    )
    depth_unit = _unit("Unit of the depths", "auto goes by the headings, such as From (ft).")
    elevation_unit = _unit("Unit of the collar elevations", "auto goes by the heading.")
    vertical_unit = _unit("Unit of the model's elevations", "auto is the map's unit, or else metres.")
    ignore_fields = FieldNames(
        "Fields to leave out",
        "Those that only look like depths, dips or elevations, such as water_depth.",
        advanced=True,
        layer="wells",
    )


AS_GIVEN = Switch(
    "Take the inputs as given",
    "Go on although they disagree, as collars and a terrain in another unit would. No elevation is taken as unknown.",
    advanced=True,
    topic="Wells",
)

#: What belongs to reading a table. Of the dialogs, Prepare boreholes has it.
TABLE_READING = frozenset(WellParameters.parameters()) - {"wells", "value", "vertical_unit"}


# What the wells, or their collars, say of each row besides its value.
class RemarkParameters(Settings):
    topic = "Wells"
    trust = _well_field("Trust field", "The probability that a row is right, from 0 to 1. An empty cell is 1.")
    lower = _well_field("Lower bound field", "For continuous values, in rows that have none.")
    upper = _well_field("Upper bound field", "Likewise.")
    connected = _well_field("Connection field", "Rows that share a label lie in one body. An empty one or 0 is none.")
    error_field = _well_field("Error rate field", "Each log's own error rate. An empty cell takes that of all logs.")


ALSO_FIELDS = FieldNames(
    "Fields of the joint variables",
    "Their measurements, in the same order. By default the fields that are named as the rasters.",
    advanced=True,
    layer="wells",
    topic="Joint",
)


class GridParameters(Settings):
    topic = "Grid"
    like = RasterInput("Grid like this raster", "Take the grid from a raster. By default it is the training image's.")
    extent = Extent("Grid extent", "Cover this area, in the grid's CRS, instead.")
    cell_size = Number(
        "Cell size",
        "For the extent or a drawn image, in map units. By default the training image's.",
        minimum=ABOVE_ZERO,
    )
    crs = Crs("Grid CRS", "For the extent, such as EPSG:25832.", advanced=True)
    size = Size(
        "Grid size",
        "This many cells from the training image's south-west corner, instead.",
        advanced=True,
        example="200x150x20",
    )
    layers = Integer("Layers", "Layers of a 3D grid.", minimum=1, maximum=MAX_BANDS, advanced=True)
    top = Number(
        "Top elevation",
        "Of a 3D grid's first layer. By default they stand on 0, or else follow the wells.",
        advanced=True,
    )
    thickness = Number("Layer thickness", "Of a 3D grid's layers.", minimum=ABOVE_ZERO, advanced=True)
    top_surface = RasterInput(
        "Top surface", "Elevations of the model's top. The layers lie in proportion below it.", advanced=True
    )
    base_surface = RasterInput(
        "Base surface", "Elevations, such as the bedrock, down to which the layers go.", advanced=True
    )


def _map_field(layer: str, label: str, help: str, example: str) -> Field:
    return Field(label, help, advanced=True, layer=layer, example=example)


class MapParameters(Settings):
    topic = "Maps"
    mask = LayerInput(
        "Mask", "Simulate only inside these polygons, or where this raster has a value other than 0.", advanced=True
    )
    terrain = RasterInput(
        "Terrain",
        "Elevations of the ground. Logs without a collar elevation hang from it, and cells above it stay empty.",
        advanced=True,
        topic="Grid",
    )
    known = LayerInput(
        "Known cells",
        "Polygons, or a raster with gaps, whose values are kept. A raster is also the default grid.",
        advanced=True,
    )
    known_field = _map_field("known", "Field of the known cells", "By default one called facies.", "unit")
    rotation = NumbersOrLayer(
        "Rotation",
        "Lines for the bodies to follow, or points with an azimuth; or the degrees clockwise by which the bodies are "
        "turned, as a raster or polygons.",
        example="30",
    )
    rotation_field = _map_field(
        "rotation",
        "Rotation field",
        "By default one called rotation, which turns, or azimuth, which directs.",
        "strike",
    )
    image_azimuth = Number(
        "Direction in the training image",
        "Of its bodies, in degrees clockwise from north, to set against lines and azimuths. By default it is measured.",
        minimum=-360,
        maximum=360,
        advanced=True,
    )
    affinity = NumbersOrLayer(
        "Affinity",
        "Above 1 enlarges the image's bodies: polygons, points or a raster. One ratio, or one each for x, y and z.",
        example="2,1",
    )
    affinity_field = FieldNames(
        "Affinity field",
        "One, or one each for x, y and z. By default affinity, or affinity_x and affinity_y.",
        advanced=True,
        layer="affinity",
        example="scale",
    )
    ti_secondary = LayerInputs(
        "Secondary variables on the training image",
        "Continuous or classed rasters, or polygons, that cover the image.",
    )
    secondary = LayerInputs("Secondary variables on the grid", "The same variables, in the same order and units.")
    secondary_fields = FieldNames(
        "Secondary fields",
        "For polygons: one for each variable. By default the field that both layers have.",
        advanced=True,
        layer="secondary",
        example="distance",
    )
    soft = LayerInput(
        "Probability map",
        "A raster with one band per facies by rising code, polygons or points. Of two facies, the higher code's is "
        "enough.",
    )
    soft_fields = FieldNames(
        "Probability fields",
        "One per facies, by rising code. By default those named for the facies, such as sand or p_sand.",
        advanced=True,
        layer="soft",
        example="p_clay,p_sand",
    )
    soft_weight = Number(
        "Weight of the probabilities",
        "0 ignores them. By default 1, which takes them at their word.",
        minimum=0,
        maximum=10,
        advanced=True,
    )
    proportions = Proportions(
        "Target proportions",
        "For the mean of all realizations, such as 1=0.35. Facies that are not named share the rest.",
        example="sand=0.35",
        advanced=True,
    )
    vertical_proportions = VectorInput(
        "Vertical proportion curve",
        "A table with a column z (elevation) and one per facies, headed by its code or name.",
        advanced=True,
    )
    zones = LayerInput(
        "Zones", "A raster of classes, or polygons, each with a training image of its own.", advanced=True
    )
    zone_field = Field(
        "Zone field",
        "The field that names the polygons' zones. By default each is a zone.",
        advanced=True,
        layer="zones",
        example="zone",
    )
    zone_images = LayerInputs(
        "Zone images",
        "One per zone, in the zones' rising order. With one fewer, the first zone keeps the training image, "
        "as cells outside all zones do.",
        advanced=True,
    )
    section_x = LayerInput(
        "West-east section",
        "For a 3D grid from a 2D training image: an image of a vertical section, west at the left. "
        "By default the other section, or else the training image.",
        advanced=True,
    )
    section_y = LayerInput("South-north section", "Likewise, with south at the left.", advanced=True)
    region_map = LayerInput(
        "Region map", "For DisPAT: zones on the training image to keep to, such as Segment makes.", advanced=True
    )
    means = VectorInput("Known means", "Polygons over which a continuous variable has a known mean.", advanced=True)
    mean_field = Field("Mean field", "By default one called mean.", advanced=True, layer="means")
    error_rate = Number(
        "Error rate of the logs",
        "The fraction of their length that is wrong, such as 0.07 for drillers' logs. Realizations may overrule so "
        "much. By default 0, which meets them exactly.",
        minimum=0,
        maximum=MAX_ERROR_RATE,
        advanced=True,
        topic="Wells",
    )
    fit_error_rate = Switch("Fit the error rate", "From how far close bores disagree.", advanced=True, topic="Wells")


class RunParameters(Settings):
    topic = "Run"
    realizations = Integer(
        "Realizations", "How many equally likely models to draw.", default=10, minimum=1, maximum=MAX_BANDS, short="-n"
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


class Simulate(
    RunParameters,
    UnitParameters,
    MapParameters,
    GridParameters,
    RemarkParameters,
    WellParameters,
    ImageParameters,
    Tool,
):
    topic = "Run"
    group = "Simulation"
    keywords = "multiple-point,MPS,facies,realizations,training image,stochastic,wells,boreholes"
    workflow = "mpscore.workflows.simulate:run"
    results: ClassVar[dict[str, str]] = {"seed_used": "Seed used"}

    also = LayerInputs(
        "Joint variables",
        "Maps of the training image, such as its porosity, to simulate together with it.",
        advanced=True,
        topic="Joint",
    )
    also_fields = ALSO_FIELDS
    as_given = AS_GIVEN
    scheduler = Parameter(
        "Dask scheduler", "Its address, to draw on its workers.", advanced=True, example="tcp://head:8786"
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
    well_report = VectorOutput(
        "Well report", "A point for each row of the wells: used, merged or dropped, why, and how often overruled."
    )
    also_output = RasterOutput(
        "Ensemble of the joint variable", "Of several, the others go beside it under their own names.", advanced=True
    )
    source = RasterOutput(
        "Sources",
        "The index in the training image that each cell was copied from; patches show copying.",
        advanced=True,
    )

    def settings(self) -> Method:
        """Those of its method."""
        if self.method is None:
            raise TypeError("Only the tools that simulation_tool makes have a method.")
        return self.method(**self.pick(self.method.parameters()))


_NEEDED_BY = {
    "uncertain_wells": ("trust",),
    "continuous": ("lower", "upper"),
    "connected": ("connected",),
    "also": ("also", "also_fields", "also_output"),
    "source": ("source",),
}


def simulation_tool(method: type[Method]) -> type[Tool]:
    settings = {
        name: replace(parameter, advanced=bool(method.module), topic="Method")
        for name, parameter in method.parameters().items()
    }
    about: dict[str, object] = {
        "__doc__": method.description(),
        "id": method.id,
        "title": method.title,
        "page": method.id,
        "method": method,
    }
    # A dialog leaves out what the method would refuse.
    unused = {name for name in MapParameters.parameters() if COMPANIONS.get(name, name) not in method.takes}
    unused -= FOR_ANY_METHOD
    for need, names in _NEEDED_BY.items():
        unused.update(() if need in method.takes else names)
    if not method.module:  # outside the groups, it comes first in the toolbox
        about.update(group="", page="methods")
    if "model" in method.takes:
        settings["training_image"] = ModelInput("Model", "A file from Train a GAN.", required=True, positional=True)
        about["results"] = {**Simulate.results, "wells_met": "Fraction of wells met before mending"}
        unused.update(("type", "image_field", "background"))
    return type(method.__name__, (Simulate,), {**settings, **about, "hidden": TABLE_READING | unused})


def python_maps() -> list[Parameter]:
    """What `mpscore.simulate` takes besides the wells, the grid and the run. There, sources need no file."""
    source = Switch(Simulate.source.label, Simulate.source.help, name="source")
    return [*MapParameters.parameters().values(), Simulate.image_field, Simulate.background, Simulate.also, source]
