"""Tools that make inputs for a simulation."""

from __future__ import annotations

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Integer, RasterOutput
from mpscore.catalog.simulation import ImageParameters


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
