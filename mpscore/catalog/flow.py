"""The tool that runs water through an ensemble."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.analysis import LAYERS, Summarize
from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import (
    ABOVE_ZERO,
    ByFacies,
    Choice,
    FileInput,
    Integer,
    Number,
    Numbers,
    NumbersOrLayer,
    Output,
    RasterOutput,
    Switch,
    VectorInput,
    VectorOutput,
)
from mpscore.catalog.simulation import RunParameters, Simulate

CONDUCTIVITY = ByFacies(
    "Conductivity",
    "In metres a day, by facies; 0 is impermeable. An ensemble of conductivities needs none.",
    example="sand=20,clay=0.01",
)


class Flow(Tool):
    """Run steady groundwater flow through each realization with MODFLOW 6, and map where a well's water comes from.

    Give the pumped wells and a regional gradient, or rivers, drains, fixed heads and recharge; or give a model of your
    own. It needs Set up's part Flow.
    """

    id = "flow"
    title = "Capture zones (MODFLOW 6)"
    group = "Decisions"
    page = "flow"
    workflow = "mpscore.workflows.flow:run"
    keywords = "groundwater,wellhead protection,catchment,travel time,drawdown,heads,particles,pumping,flopy"
    results: ClassVar[dict[str, str]] = {
        "solved_count": "Realizations that were solved",
        "failed_count": "Realizations that did not converge",
        "dry_count": "Realizations in which a well runs dry",
        "edge_count": "Realizations whose zone touches the edge",
    }

    ensemble = Summarize.ensemble
    pumping = VectorInput(
        "Pumped wells",
        "Points with a rate in cubic metres a day, positive when pumped. Depths from and to give the screen.",
    )
    conductivity = CONDUCTIVITY
    porosity = ByFacies("Effective porosity", "One, or by facies.", example="0.25", minimum=ABOVE_ZERO, maximum=1)
    anisotropy = ByFacies(
        "Vertical anisotropy",
        "Horizontal over vertical conductivity: one, or by facies. By default 1.",
        example="10",
        minimum=ABOVE_ZERO,
        advanced=True,
    )
    properties = VectorInput(
        "Properties", "Instead, a table as for Convert, with K and perhaps Kv and porosity.", advanced=True
    )
    years = Numbers("Travel times", "In years.", default=[1.0, 10.0], minimum=ABOVE_ZERO, example="0.137,1,10")
    gradient = Number("Regional gradient", "The heads on the model's edge then lie on a plane.", minimum=0, maximum=1)
    towards = Number(
        "Direction of the flow", "Of the gradient, in degrees clockwise from north.", minimum=-360, maximum=360
    )
    head = Number("Head in the middle", "The plane's elevation there. By default heads count from it.", advanced=True)
    rivers = VectorInput(
        "Rivers", "Lines with a stage, and perhaps a bottom and a conductance. By default at the ground."
    )
    drains = VectorInput("Drains", "Lines with an elevation or a depth, and perhaps a conductance.", advanced=True)
    bed_conductance = Number(
        "Conductance of their beds",
        "In square metres a day for each metre of line, where it has none of its own.",
        default=5.0,
        minimum=ABOVE_ZERO,
        advanced=True,
    )
    fixed_heads = VectorInput("Fixed heads", "Points, lines or polygons with a head, which holds in all layers.")
    recharge = NumbersOrLayer("Recharge", "In millimetres a year: a raster, or polygons.", example="150")
    aquifer = Choice(
        "Aquifer",
        "auto is confined with a gradient, or where the given heads lie above the model.",
        default="auto",
        choices=("auto", "confined", "unconfined"),
        advanced=True,
    )
    observed = VectorInput("Observed heads", "Points with a head, and perhaps the screen's depths.", advanced=True)
    observed_at_rest = Switch("They were observed without pumping", "Otherwise, while the wells pump.", advanced=True)
    own_model = FileInput(
        "Your own model",
        "The mfsim.nam of a steady MODFLOW 6 model, whose conductivities are replaced. Its folder stays as it is.",
        advanced=True,
        extension="nam",
    )
    levels = Numbers(
        "Probabilities to outline",
        "From 0 to 1.",
        default=[0.05, 0.5, 0.95],
        minimum=ABOVE_ZERO,
        maximum=1,
        advanced=True,
        example="0.1,0.5",
    )
    layers = LAYERS
    thickness = replace(Summarize.layer_thickness, help="Of a 2D aquifer, or of the layers from another tool.")
    keep = Integer("Realization to keep", "Whose model is kept. By default the first.", minimum=1, advanced=True)
    seed = replace(RunParameters.seed, help="For properties that vary. By default the ensemble's.")
    threads = RunParameters.threads
    scheduler = replace(Simulate.scheduler, help="Its address. Each worker needs MODFLOW 6.", topic="")
    resume = replace(
        Simulate.resume, label="Resume", help="Keep what an interrupted run of this job has solved.", topic=""
    )
    output = RasterOutput(
        "Capture map",
        "A band per travel time: the probability that water at any depth arrives in time.",
        short="-o",
        usual=True,
    )
    zones = VectorOutput(
        "Capture zones", "Its outlines, by travel time and probability.", usual=True, points_only=False
    )
    capture = RasterOutput("Capture by cell", "Likewise for each cell, layer by layer.", advanced=True)
    heads = RasterOutput("Heads", "Their mean and standard deviation, as in a bore that is open to all layers.")
    drawdown = RasterOutput("Drawdown", "Likewise.")
    balance = Output(
        "Water balances",
        "A row per realization, with its status and its misfit to the observed heads.",
        extensions=("csv",),
        usual=True,
    )
    kept_model = Output("Kept model", "The files of one realization's model.", extensions=("zip",), advanced=True)
