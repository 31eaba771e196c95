"""The tool that turns a geophysical survey into probabilities."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import ABOVE_ZERO, FieldNames, Number, Output, RasterInputs, RasterOutput, VectorInput
from mpscore.catalog.simulation import AS_GIVEN, TABLE_READING, GridParameters, ImageParameters, WellParameters


class Geophysics(WellParameters, Tool):
    """Learn from wells how a geophysical survey tells the facies apart, and map their probabilities.

    Give the result to a simulation as its probability map. The report shows whether the survey tells anything.
    """

    id = "geophysics"
    title = "Probabilities from geophysics"
    group = "Preparation"
    page = "geophysics"
    workflow = "mpscore.workflows.geophysics:run"
    keywords = "resistivity,seismic,TEM,AEM,soundings,soft data,calibrate"
    hidden = TABLE_READING
    results: ClassVar[dict[str, str]] = {"skill": "Skill on wells that were left out", "well_count": "Wells used"}

    wells = replace(WellParameters.wells, required=True, positional=True)
    rasters = RasterInputs("Rasters or volumes", "One for each attribute, such as resistivity.")
    soundings = VectorInput("Soundings", "Points, with depths or elevations for a volume. They need a grid.")
    sounding_fields = FieldNames("Measured fields", "The soundings' attributes.", layer="soundings")
    like = replace(GridParameters.like, help="Best that of the simulation. By default the first raster's.")
    reach = Number(
        "Reach",
        "A sounding speaks for the cells this near. By default from their spacing.",
        minimum=ABOVE_ZERO,
        advanced=True,
    )
    extent = replace(GridParameters.extent, advanced=True)
    cell_size = replace(GridParameters.cell_size, help="For the extent, in map units.", advanced=True)
    crs = GridParameters.crs
    as_given = AS_GIVEN
    layers = GridParameters.layers
    top = replace(GridParameters.top, help="Of a 3D grid's first layer.")
    thickness = GridParameters.thickness
    top_surface = GridParameters.top_surface
    base_surface = GridParameters.base_surface
    legend = replace(ImageParameters.legend, help="By default from the wells.")
    output = RasterOutput("Probability map", "One set of layers per facies, by rising code.", required=True, short="-o")
    report = Output("Report", "One HTML page, with a plot for each attribute.", extensions=("html",), usual=True)
