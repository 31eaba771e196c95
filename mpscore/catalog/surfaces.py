"""The tool that models the surfaces of stratigraphic units."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.analysis import Summarize
from mpscore.catalog.boreholes import BoreholeModel, LogParameters
from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Output, RasterOutput
from mpscore.catalog.simulation import AS_GIVEN, TABLE_READING, RunParameters, Simulate
from mpscore.catalog.units import SurfaceParameters


class Surfaces(SurfaceParameters, LogParameters, Tool):
    """Make equally likely surfaces of stratigraphic units from logs or a table of tops, with maps and volumes.

    All surfaces are modelled together. They meet the bores and never cross, units may pinch out, and a bore that stops
    short is a bound. To fill the units with facies, give the unit field to 3D model from boreholes.
    """

    id = "surfaces"
    title = "Surfaces of units"
    group = ""
    page = "units"
    workflow = "mpscore.workflows.surfaces:run"
    keywords = "stratigraphy,formation,tops,horizons,bedrock,isopach,thickness,depth,structure,geological model"
    hidden = TABLE_READING - {"collars", "survey", "wells_crs"}
    topic = "Grid"
    results: ClassVar[dict[str, str]] = {
        **Simulate.results,
        "error": "Mean error at bores that were left out",
        "kriging_error": "That of kriging",
        "covered": "Fraction of their tops within P10 to P90",
    }

    wells = replace(LogParameters.wells, help="A row for each interval of a unit, or for each top.")
    value = None
    facies_table = None
    units = replace(
        SurfaceParameters.units, help="It names the unit of each row. By default unit or formation.", advanced=False
    )
    order = replace(SurfaceParameters.order, advanced=False)
    geological_map = replace(SurfaceParameters.geological_map, advanced=False)
    terrain = BoreholeModel.terrain
    mask = BoreholeModel.mask
    realizations = replace(RunParameters.realizations, default=50)
    base_surface = replace(
        BoreholeModel.base_surface,
        label="Base",
        help="Elevations down to which the lowest unit counts. By default level, below the bores.",
        advanced=True,
    )
    cell_size = BoreholeModel.cell_size
    extent = BoreholeModel.extent
    crs = BoreholeModel.crs
    size = BoreholeModel.size
    like = BoreholeModel.like
    as_given = AS_GIVEN
    seed = RunParameters.seed
    threads = RunParameters.threads
    output = RasterOutput(
        "Surfaces", "A band for each unit's top, highest first; then the next realization.", required=True, short="-o"
    )
    unit_tops = replace(Summarize.unit_tops, advanced=False)
    unit_depths = replace(Summarize.unit_depths, advanced=False)
    unit_thickness = replace(Summarize.unit_thickness, advanced=False, usual=True)
    unit_presence = replace(Summarize.unit_presence, advanced=False, usual=True)
    unit_volumes = replace(Summarize.unit_volumes, advanced=False)
    report = Output(
        "Report",
        "One HTML page: volumes, maps, sections, and a cross-validation beside kriging.",
        extensions=("html",),
        usual=True,
    )
