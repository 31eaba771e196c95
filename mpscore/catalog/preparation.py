"""Tools that make inputs for a simulation."""

from __future__ import annotations

from dataclasses import replace

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Integer, Number, RasterOutput, VectorInput
from mpscore.catalog.simulation import GridParameters, ImageParameters


class Segment(Tool):
    """Divide a training image into regions of like texture.

    Look at the result, edit it if you like, and give it to DisPAT as its region map.
    """

    id = "segment"
    title = "Segment a training image"
    group = "Preparation"
    page = "dispat"
    workflow = "mpscore.workflows.segment:run"

    training_image = ImageParameters.training_image
    regions = Integer("Regions", "How many to find.", default=3, minimum=2, maximum=64)
    type = ImageParameters.type
    output = RasterOutput("Region map", "A GeoTIFF with the regions numbered from 1.", required=True, short="-o")


class RotationField(Tool):
    """Make a rotation field from drawn lines, such as valley axes.

    Give the result to a simulation as its rotation, and the image's bodies will follow the lines. If the
    image has an upstream end, draw the lines downstream.
    """

    id = "rotation-field"
    title = "Rotation field from lines"
    group = "Preparation"
    page = "constraints"
    workflow = "mpscore.workflows.rotation_field:run"

    lines = VectorInput("Lines", "The directions that bodies should follow.", required=True, positional=True)
    azimuth = Number(
        "Direction in the training image",
        "Of its bodies, in degrees clockwise from north.",
        default=90.0,
        minimum=-360,
        maximum=360,
    )
    like = replace(GridParameters.like, help="Take the grid from a raster.")
    extent = GridParameters.extent
    cell_size = replace(GridParameters.cell_size, help="For the extent, in map units.")
    crs = GridParameters.crs
    output = RasterOutput("Rotation", "A GeoTIFF of degrees clockwise.", required=True, short="-o")
