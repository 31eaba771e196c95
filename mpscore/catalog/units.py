"""The parameters of stratigraphic units, which `surfaces` and the simulations share."""

from __future__ import annotations

from dataclasses import replace

from mpscore.catalog.declaration import Settings
from mpscore.catalog.parameters import (
    Field,
    LayerInputs,
    Names,
    NumbersOrLayer,
    Pairs,
    Parameter,
    RasterInput,
    VectorInput,
)


class SurfaceParameters(Settings):
    topic = "Units"
    units = Field(
        "Unit field",
        "It names the stratigraphic unit of each row. Each realization then has surfaces of its own.",
        layer="wells",
        advanced=True,
    )
    order = Names(
        "Order of the units",
        "From the highest. By default it is worked out from the logs. Other names are left out.",
        example="till,sand,bedrock",
        advanced=True,
    )
    onlap = Names(
        "Units that lap on",
        "They fill the relief of older ones, and end against it. By default each contact erodes what lies below.",
        example="lake clay",
        advanced=True,
    )
    geological_map = VectorInput("Geological map", "Polygons of the unit at the ground.", advanced=True)
    unit_extents = VectorInput(
        "Extents of units", "Polygons. A unit that is named here is absent outside its own.", advanced=True
    )
    contacts = VectorInput(
        "Contacts and contours",
        "Lines or points on a unit's top, with a field elevation or depth, or in 3D. Without those they are outcrops.",
        advanced=True,
    )
    map_unit_field = Parameter(
        "Unit field of these three", "By default that of the logs, or one called unit.", example="unit", advanced=True
    )
    depth_map = RasterInput(
        "Depth map", "From geophysics: the depth to one unit's top, below the ground.", advanced=True
    )
    depth_map_unit = Parameter("Unit of the depth map", "By default the lowest.", example="bedrock", advanced=True)
    depth_map_error = NumbersOrLayer(
        "Error of the depth map", "Its standard deviation, as a raster or a number.", example="5", advanced=True
    )


class UnitParameters(SurfaceParameters):
    topic = "Units"
    units = replace(SurfaceParameters.units, other_layer="unit_logs")
    unit_logs = VectorInput("Unit logs", "Intervals or tops of the units, if the wells lack them.", advanced=True)
    fill = Pairs(
        "Fill of the units",
        "For each: a facies, a setting such as channels, or image1, image2 and so on. By default its logs decide.",
        example="till=clay,valley=channels",
        advanced=True,
    )
    unit_images = LayerInputs("Images of the units", "3D training images, which the fill counts from 1.", advanced=True)
