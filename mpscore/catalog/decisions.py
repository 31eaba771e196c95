"""Tools for the loop of a study: choose a site, drill it, update the model, and tell the client."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.analysis import LAYERS, Summarize
from mpscore.catalog.declaration import Tool
from mpscore.catalog.flow import CONDUCTIVITY
from mpscore.catalog.parameters import (
    ABOVE_ZERO,
    Choice,
    Integer,
    Number,
    Output,
    Parameter,
    RasterInput,
    RasterOutput,
    VectorInput,
    VectorOutput,
)
from mpscore.catalog.simulation import AS_GIVEN, TABLE_READING, RunParameters, Simulate, WellParameters
from mpscore.catalog.units import UnitParameters

_FACIES = replace(
    Summarize.facies, help="Codes or names. By default sand and gravel, or of two facies the higher code."
)
_EXCLUDE = VectorInput("Excluded areas", "Polygons where nobody may drill.")


class Sites(Tool):
    """Rank candidate sites by the probability of one unbroken bed of a given thickness, and predict their logs.

    It gives the depth to that bed, its thickness and its cover, each with P10 to P90, at points and as maps.
    """

    id = "sites"
    title = "Rank drilling sites"
    group = "Decisions"
    page = "drilling"
    workflow = "mpscore.workflows.sites:run"
    keywords = "well siting,candidates,aquifer,thickness,transmissivity,predicted log,success,drill"
    results: ClassVar[dict[str, str]] = {"best_probability": "Probability at the best site"}

    ensemble = Summarize.ensemble
    points = VectorInput("Candidate sites", "Points, or a table with x and y.")
    facies = _FACIES
    min_thickness = Number("Thickness needed", "Of one unbroken bed.", minimum=0, required=True)
    max_depth = Number("Greatest depth", "Below the ground, that a bore would go to.", minimum=ABOVE_ZERO)
    cover_facies = replace(Summarize.cover_facies, help="By default clay, or else all that do not count.")
    conductivity = replace(CONDUCTIVITY, help="In metres a day, by facies, for the transmissivity.")
    exclude = _EXCLUDE
    threshold = Summarize.threshold
    layers = LAYERS
    layer_thickness = Summarize.layer_thickness
    output = Output("Table", "A row per point, with its fields and its rank.", short="-o", extensions=("csv",))
    ranked = VectorOutput("Ranked sites", "The same, as points.", usual=True)
    maps = RasterOutput("Maps", "The same measures everywhere, a band each.", usual=True)
    logs = Output("Predicted logs", "For each point, each facies' probability by depth.", extensions=("csv",))
    picture = Output("Picture of the logs", "Those of the best sites.", extensions=("png", "pdf", "svg"))


class NextBore(Tool):
    """Map how much one more bore would narrow the range of a volume, or the uncertainty in an area.

    It also proposes the best few sites taken together. Give it 50 realizations or more.
    """

    id = "next-bore"
    title = "Where to drill next"
    group = "Decisions"
    page = "drilling"
    workflow = "mpscore.workflows.next_bore:run"
    keywords = "value of information,data worth,survey design,investigation,uncertainty,drill"
    results: ClassVar[dict[str, str]] = {"narrowing": "Fraction by which all the bores narrow it"}

    ensemble = Summarize.ensemble
    facies = _FACIES
    goal = Choice(
        "To narrow",
        "The range of the volume, or that of the net thickness from place to place.",
        default="volume",
        choices=("volume", "thickness"),
    )
    area = VectorInput("Area of interest", "Polygons. By default the whole model.")
    exclude = _EXCLUDE
    count = Integer("Bores", "How many to propose.", default=5, minimum=1, maximum=100)
    threshold = Summarize.threshold
    layers = LAYERS
    layer_thickness = Summarize.layer_thickness
    output = RasterOutput("Worth of a bore", "The fraction by which it narrows the range.", short="-o", usual=True)
    proposed = VectorOutput("Proposed bores", "In order, with what they narrow together.", usual=True)


class Update(WellParameters, Tool):
    """Add new bores to a model. Each realization changes only as far as they reach, and the old ensemble is kept.

    It tells how well the old model predicted them. The inputs that it was made from must still be there.
    """

    id = "update"
    title = "Update with new bores"
    group = "Decisions"
    page = "drilling"
    workflow = "mpscore.workflows.update:run"
    keywords = "new wells,recondition,local update,validation,logs"
    hidden = TABLE_READING - {"collars"}
    topic = "Run"
    results: ClassVar[dict[str, str]] = {
        **Simulate.results,
        "skill": "Skill of the old model at the new bores",
        "changed": "Fraction of the cells that changed",
    }

    ensemble = replace(Summarize.ensemble, help="From Simulate, 3D model from boreholes, Surfaces of units, or here.")
    wells = replace(
        WellParameters.wells,
        label="New bores",
        help="They are read as the model's own were, unless you say otherwise.",
        required=True,
    )
    unit_logs = replace(UnitParameters.unit_logs, help="Of the new bores, if the model had such a table.")
    reach = Number(
        "Reach", "Of a change, in map units. By default as far as the bodies carry.", minimum=ABOVE_ZERO, advanced=True
    )
    as_given = AS_GIVEN
    seed = RunParameters.seed
    threads = RunParameters.threads
    output = replace(Simulate.output, label="Updated ensemble", help="Realization 1 is still realization 1.")
    changes = RasterOutput(
        "Changes", "The fraction of the cells that changed, and the change in each mean.", usual=True
    )
    predictions = Output("Predictions", "What the old model said of each new bore.", extensions=("csv",), usual=True)


class Report(Tool):
    """Write one report of a whole study, in plain words, as a single HTML file that prints well.

    It tells of the data, the assumptions, the cross-validation, sections, volumes, sites, capture zones and limits.
    """

    id = "report"
    title = "Study report"
    group = "Decisions"
    page = "printing"
    workflow = "mpscore.workflows.report:run"
    keywords = "client,print,PDF,summary,document"

    ensemble = Summarize.ensemble
    heading = Parameter("Title", "At the head of the first page.", example="The aquifer at Eastfield")
    facies = _FACIES
    lines = VectorInput("Section lines", "By default two, where the bores are densest.")
    sites = VectorInput("Ranked sites", "A result of Rank drilling sites.")
    capture = RasterInput("Capture map", "A result of Capture zones.")
    threshold = Summarize.threshold
    threads = RunParameters.threads
    output = Output("Report", "One HTML page.", required=True, short="-o", extensions=("html",))
