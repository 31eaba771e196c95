"""Tools that start from borehole logs."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Choice, Number, Output, Parameter, RasterOutput, VectorOutput
from mpscore.catalog.simulation import (
    ALSO_FIELDS,
    AS_GIVEN,
    TABLE_READING,
    GridParameters,
    ImageParameters,
    MapParameters,
    RemarkParameters,
    RunParameters,
    Simulate,
    WellParameters,
)
from mpscore.catalog.units import UnitParameters


class LogParameters(WellParameters):
    wells = replace(
        WellParameters.wells,
        label="Logs",
        help="A row for each interval: a table, a layer, or an AGS4, LAS or GEF file.",
        required=True,
        positional=True,
    )
    collars = replace(WellParameters.collars, advanced=False)
    facies_table = replace(WellParameters.facies_table, advanced=False)


class Boreholes(RemarkParameters, LogParameters, Tool):
    """Turn borehole logs, collars and a survey into one layer of 3D lines, which any tool takes as its wells.

    It follows inclined holes, converts feet, turns drillers' words for the lithology into facies, and lists gaps and
    overlaps. The log tells which field was taken for what.
    """

    id = "boreholes"
    title = "Prepare boreholes"
    group = "Preparation"
    page = "wells"
    workflow = "mpscore.workflows.boreholes:run"
    keywords = "lithology,logs,drillholes,wells,collars,survey,AGS,LAS,GEF"
    results: ClassVar[dict[str, str]] = {
        "well_count": "Wells",
        "interval_count": "Intervals",
        "flaw_count": "Gaps, overlaps and other flaws",
        "unmatched_count": "Names that the facies table lacks",
    }

    survey = replace(WellParameters.survey, advanced=False)
    wells_crs = replace(WellParameters.wells_crs, advanced=False)
    also_fields = replace(
        ALSO_FIELDS, label="Further fields", help="Measurements to keep, such as porosity.", topic="Wells"
    )
    output = VectorOutput(
        "Boreholes",
        "A 3D line for each interval, with its well and its value.",
        required=True,
        short="-o",
        points_only=False,
    )
    flaws = Output("Gaps and overlaps", "All flaws in the logs, by well and row.", extensions=("csv",))
    facies_draft = Output(
        "Draft of the facies table",
        "The names that have no facies yet. By default beside the output.",
        extensions=("csv",),
    )


class CheckBoreholes(LogParameters, Tool):
    """Find what is wrong with borehole logs, and put a point on each bore that needs mending.

    It holds collars against their neighbours and the terrain, logs against their total depths, and coordinates against
    their CRS. It also lists gaps and overlaps. Every tool makes the same checks before it begins.
    """

    id = "check-boreholes"
    title = "Check boreholes"
    group = "Preparation"
    page = "checks"
    workflow = "mpscore.workflows.check_boreholes:run"
    keywords = "logs,drillholes,wells,collars,validate,quality,errors,terrain"
    results: ClassVar[dict[str, str]] = {"well_count": "Wells", "error_count": "Errors", "warning_count": "Warnings"}

    terrain = replace(MapParameters.terrain, help="Elevations of the ground.", advanced=False, topic="Surfaces")
    top_surface = replace(GridParameters.top_surface, help="Elevations of the model's top.", topic="Surfaces")
    base_surface = replace(GridParameters.base_surface, topic="Surfaces")
    output = VectorOutput(
        "Findings", "A point for each finding at each bore, with its kind and size.", required=True, short="-o"
    )


class BoreholeModel(UnitParameters, LogParameters, Tool):
    """Make equally likely 3D models of the facies from borehole logs alone, with probabilities and a report.

    It fits the bodies and the error rate to the logs, and chooses a grid. The log tells each choice and its setting.
    For thickness maps and volumes, give the ensemble to Summarize.
    """

    id = "borehole-model"
    title = "3D model from boreholes"
    group = ""  # outside the groups, it comes first in the toolbox
    page = "borehole-model"
    workflow = "mpscore.workflows.borehole_model:run"
    keywords = "lithology,logs,drillholes,wells,volume,aquifer,sand,geological model"
    hidden = TABLE_READING - {"collars", "facies_table", "survey", "wells_crs"}
    topic = "Model"
    results: ClassVar[dict[str, str]] = {
        **Simulate.results,
        "skill": "Skill on logs that were left out",
        "kriging_skill": "Skill of kriging",
        **{f"volume_p{level}": f"Volume, P{level}" for level in (10, 50, 90)},
    }

    units = replace(UnitParameters.units, advanced=False)
    facies_table = replace(
        LogParameters.facies_table,
        help="Two columns: names or keywords, and their facies. Without it, free text becomes clay, sand or rock.",
    )
    terrain = replace(
        MapParameters.terrain,
        help="Elevations of the ground. By default they are interpolated between the collars.",
        advanced=False,
    )
    top_surface = replace(
        GridParameters.top_surface,
        help="Elevations of the model's top, such as a buried contact. By default the ground.",
    )
    base_surface = replace(
        GridParameters.base_surface,
        label="Bedrock",
        help="Elevations of the model's base. By default it ends where nearly all bores have.",
        advanced=False,
    )
    mask = replace(
        MapParameters.mask,
        label="Study area",
        help="Polygons, or a raster's cells other than 0. By default a box around the bores.",
        advanced=False,
    )
    setting = Choice(
        "Setting",
        "The shape of the bodies. auto weighs sheets against channels by cross-validation.",
        default="auto",
        choices=("auto", "sheets", "channels", "lobes"),
    )
    azimuth = Number(
        "Direction",
        "In which beds carry furthest, in degrees clockwise from north. By default from the logs, if they show one.",
        minimum=-360,
        maximum=360,
    )
    realizations = replace(RunParameters.realizations, default=40)
    facies = Parameter(
        "Facies of interest",
        "It forms the channels or lobes, and its volume is given. By default sand, or the second commonest.",
        example="gravel",
        advanced=True,
    )
    cell_size = replace(
        GridParameters.cell_size, help="In map units. By default from the bores' spacing.", advanced=True
    )
    extent = replace(GridParameters.extent, help="In the grid's CRS. By default the study area's.", advanced=True)
    crs = replace(
        GridParameters.crs, help="By default the logs'. One in degrees, or Web Mercator, gives way to its UTM zone."
    )
    size = replace(GridParameters.size, help="Divide the extent into so many cells, instead of giving their size.")
    like = replace(GridParameters.like, help="Take the grid from a raster instead.", advanced=True)
    layers = replace(GridParameters.layers, help="By default about four to a bed.")
    thickness = replace(GridParameters.thickness, help="Instead of their number; between surfaces, the usual one.")
    top = replace(GridParameters.top, help="Giving it makes the layers level. By default the logs decide.")
    as_given = AS_GIVEN
    trust = RemarkParameters.trust
    connected = RemarkParameters.connected
    error_rate = replace(
        MapParameters.error_rate,
        help="The fraction of their length that is wrong; realizations may overrule so much. 0 meets them exactly. "
        "By default it is fitted to close bores.",
    )
    error_field = RemarkParameters.error_field
    known = MapParameters.known
    known_field = MapParameters.known_field
    rotation = replace(MapParameters.rotation, advanced=True)
    rotation_field = MapParameters.rotation_field
    affinity = replace(MapParameters.affinity, advanced=True)
    affinity_field = MapParameters.affinity_field
    soft = replace(MapParameters.soft, advanced=True)
    soft_fields = MapParameters.soft_fields
    soft_weight = MapParameters.soft_weight
    proportions = MapParameters.proportions
    vertical_proportions = MapParameters.vertical_proportions
    legend = replace(
        ImageParameters.legend, help="A colour may follow a name, as in 1=sand#e6a117. By default from the logs."
    )
    simulator = Choice(
        "Method",
        "auto draws straight from the fit, or by GOSIM with a rotation, an affinity or given proportions. The others "
        "copy the patterns of an image that is drawn from the fit.",
        default="auto",
        choices=("auto", "vqmps", "gosim"),
        advanced=True,
    )
    seed = RunParameters.seed
    threads = RunParameters.threads
    scheduler = Simulate.scheduler
    resume = Simulate.resume
    output = Simulate.output
    summary = replace(
        Simulate.summary, label="Probabilities", help="One set of layers per facies, by rising code.", usual=True
    )
    report = Output(
        "Report", "One HTML page: volumes, a map, a section and a verdict.", extensions=("html",), usual=True
    )
    boreholes = replace(
        Boreholes.output,
        help="The logs as 3D lines with their facies, for sections.",
        required=False,
        short="",
        usual=True,
    )
    image = RasterOutput("Training image", "The one that was fitted to the logs.", advanced=True)
    well_report = replace(Simulate.well_report, advanced=True)
