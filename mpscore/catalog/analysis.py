"""Tools that take ensembles and tell what follows from them."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import (
    Integer,
    Names,
    Number,
    Numbers,
    Output,
    Point,
    RasterInput,
    RasterInputs,
    RasterOutput,
    VectorOutput,
)
from mpscore.catalog.simulation import (
    GridParameters,
    ImageParameters,
    MapParameters,
    RunParameters,
    Simulation,
    WellParameters,
)
from mpscore.model.measures import MEASURES

LAYERS = replace(GridParameters.layers, help="Of each realization, for a 3D ensemble from another tool.")


class Summarize(Tool):
    """Turn an ensemble into maps: probabilities, means, net thickness, or the chance of being connected to a point.

    Give a file for each map that you want.
    """

    id = "summarize"
    title = "Summarize an ensemble"
    group = "Analysis"
    page = "analysis"
    workflow = "mpscore.workflows.summarize:run"

    ensemble = RasterInput("Ensemble", "Realizations, from here or from another tool.", required=True, positional=True)
    facies = Names(
        "Facies that count",
        "Codes or names, for net thickness and connection. Of two facies, by default the higher code.",
    )
    threshold = Number("Threshold", "For continuous values: those above it count.")
    point = Point("Point", "For connection, in the ensemble's CRS. Without an elevation it is open in every layer.")
    levels = Numbers("Quantile levels", "From 0 to 1.", default=[0.1, 0.5, 0.9], minimum=0, maximum=1, advanced=True)
    layers = LAYERS
    type = ImageParameters.type
    probability = RasterOutput("Probability of each facies", "One band per facies, by rising code.")
    most_likely = RasterOutput("Most likely facies", "A tie goes to the lower code.")
    entropy = RasterOutput("Entropy", "0 where all realizations agree, 1 where all facies are equally likely.")
    mean = RasterOutput("Mean", "Of continuous values.")
    deviation = RasterOutput("Standard deviation", "Of continuous values.")
    quantiles = RasterOutput("Quantiles", "One band per level.")
    exceedance = RasterOutput("Probability above the threshold", "Of continuous values.")
    thickness = RasterOutput("Net thickness", "Of a 3D ensemble: the mean in band 1, the standard deviation in band 2.")
    connection = RasterOutput("Probability of connection", "To the point, face to face through cells that count.")


class Compare(WellParameters, ImageParameters, Tool):
    """Measure one or more ensembles against a training image, and give a verdict on each.

    The numbers that it returns are those of the best ensemble.
    """

    id = "compare"
    title = "Quality report"
    group = "Analysis"
    page = "analysis"
    workflow = "mpscore.workflows.compare:run"
    results: ClassVar[dict[str, str]] = {"best": "Number of the best ensemble", **MEASURES}

    ensembles = RasterInputs("Ensembles", "From here or from another tool.", required=True, positional=True)
    names = Names("Names", "One for each ensemble. By default those of the layers or files.", advanced=True)
    layers = LAYERS
    output = Output("Report", "One HTML page.", short="-o", extensions=("html",), usual=True)
    csv = Output("Numbers", "One row per ensemble.", extensions=("csv",))


class Crossvalidate(RunParameters, MapParameters, GridParameters, WellParameters, Tool):
    """Foretell each well from the others, to learn which training image or method suits the site.

    Skill above 0 beats the wells' plain proportions. The numbers and the points are those of the best candidate.
    """

    id = "crossvalidate"
    title = "Cross-validate"
    group = "Analysis"
    page = "analysis"
    workflow = "mpscore.workflows.crossvalidate:run"
    results: ClassVar[dict[str, str]] = {
        "best": "Number of the best candidate",
        "score": "Brier score or CRPS",
        "skill": "Skill",
        **Simulation.results,
    }

    training_images = RasterInputs("Training images", "Each is tried with each method.", required=True, positional=True)
    wells = replace(WellParameters.wells, required=True)
    methods = Names("Methods", "Such as vqmps,gosim; each runs with its defaults.", default=["auto"])
    folds = Integer(
        "Folds",
        "The wells are dealt into so many sets, and each set is left out once.",
        default=5,
        minimum=2,
        maximum=1000,
    )
    realizations = replace(RunParameters.realizations, help="For each fold.", default=20, minimum=2)
    names = replace(Compare.names, help="One for each image. By default those of the layers or files.")
    type = ImageParameters.type
    legend = ImageParameters.legend
    output = VectorOutput(
        "Predictions", "A point for each cell with a well, foretold or missed.", short="-o", usual=True
    )
    csv = Output("Ranking", "One row per image and method.", extensions=("csv",))
