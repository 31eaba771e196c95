"""Tools that take ensembles and tell what follows from them."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import (
    ABOVE_ZERO,
    Field,
    Integer,
    LayerInputs,
    Names,
    Number,
    Numbers,
    Output,
    Point,
    Range,
    RasterInput,
    RasterInputs,
    RasterOutput,
    Switch,
    VectorInput,
    VectorOutput,
)
from mpscore.catalog.simulation import (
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
from mpscore.model.measures import MEASURES

LAYERS = replace(GridParameters.layers, help="Of each realization, for a 3D ensemble from another tool.")


class Summarize(Tool):
    """Turn an ensemble into answers: probabilities, volumes, thicknesses, depths, or connection to a point.

    Give a file for each that you want. With none, it gives the probabilities, or the mean of continuous values.
    """

    id = "summarize"
    title = "Summarize an ensemble"
    group = "Analysis"
    page = "analysis"
    workflow = "mpscore.workflows.summarize:run"
    keywords = "volume,P10,P50,P90,probability,net thickness,sand,cover,depth,entropy,connectivity"
    results: ClassVar[dict[str, str]] = {
        **{f"volume_p{level}": f"Volume, P{level}" for level in (10, 50, 90)},
        **{f"realization_p{level}": f"Realization nearest P{level}" for level in (10, 50, 90)},
    }

    ensemble = RasterInput("Ensemble", "Realizations, from here or from another tool.", required=True, positional=True)
    facies = Names(
        "Facies that count",
        "Codes or names, for volumes, thicknesses, depths and connection. Of two facies, by default the higher code.",
        example="sand,gravel",
    )
    threshold = Number("Threshold", "For continuous values: those above it count.", advanced=True)
    point = Point(
        "Point", "For connection, in the ensemble's CRS. Without an elevation it is open in every layer.", advanced=True
    )
    min_thickness = Number(
        "Thickness to exceed", "For its probability: of all cells that count in a column.", minimum=0
    )
    depths = Range(
        "Between depths",
        "For volumes and thicknesses: from and to, below the ground. One number counts from 0.",
        minimum=0,
        advanced=True,
    )
    areas = VectorInput("Areas", "Polygons, to count the volumes inside them and in each.", advanced=True)
    area_field = Field(
        "Area name field", "By default one called name, or else their numbers.", layer="areas", advanced=True
    )
    min_bed = Number("Thinnest bed", "For depth and cover: thinner beds are passed over.", minimum=0, advanced=True)
    cover_facies = Names(
        "Facies that cover", "Such as clay. By default all that do not count.", advanced=True, example="clay"
    )
    levels = Numbers(
        "Quantile levels",
        "From 0 to 1.",
        default=[0.1, 0.5, 0.9],
        minimum=0,
        maximum=1,
        advanced=True,
        example="0.05,0.95",
    )
    layers = LAYERS
    layer_thickness = replace(GridParameters.thickness, help="For a 3D ensemble from another tool. By default 1.")
    type = ImageParameters.type
    output = RasterOutput("Probabilities or mean", "Whichever suits the ensemble.", short="-o", usual=True)
    volumes = Output(
        "Volumes", "In cubic map units: a row per realization, then P10, P50 and P90.", extensions=("csv",)
    )
    representatives = RasterOutput("Low, middle and high realization", "Those nearest the P10, P50 and P90 volume.")
    thickness_exceedance = RasterOutput("Probability of more than the thickness", "Of a 3D ensemble.")
    depth_to_bed = RasterOutput(
        "Depth to the first bed", "The mean, the standard deviation, and the probability of any bed."
    )
    cover = RasterOutput("Cover above the first bed", "Its mean thickness, and the standard deviation.")
    probability = RasterOutput("Probability of each facies", "One band per facies, by rising code.", advanced=True)
    most_likely = RasterOutput("Most likely facies", "A tie goes to the lower code.")
    entropy = RasterOutput(
        "Entropy", "0 where all realizations agree, 1 where all facies are equally likely.", advanced=True
    )
    mean = RasterOutput("Mean", "Of continuous values.", advanced=True)
    deviation = RasterOutput("Standard deviation", "Of continuous values.", advanced=True)
    quantiles = RasterOutput("Quantiles", "One band per level.", advanced=True)
    exceedance = RasterOutput("Probability above the threshold", "Of continuous values.", advanced=True)
    thickness = RasterOutput("Net thickness", "Of a 3D ensemble: the mean in band 1, the standard deviation in band 2.")
    connection = RasterOutput(
        "Probability of connection", "To the point, face to face through cells that count.", advanced=True
    )
    unit_tops = RasterOutput("Tops of the units", "P10, P50 and P90 of each one's elevation.", advanced=True)
    unit_depths = RasterOutput("Depths to the units", "P10, P50 and P90, below the ground.", advanced=True)
    unit_thickness = RasterOutput("Thicknesses of the units", "P10, P50 and P90 of each.", advanced=True)
    unit_presence = RasterOutput("Presence of the units", "The probability that each is there.", advanced=True)
    unit_volumes = Output(
        "Volumes of the units", "A row per realization, then P10, P50 and P90.", extensions=("csv",), advanced=True
    )


class Compare(WellParameters, ImageParameters, Tool):
    """Measure one or more ensembles against a training image, and give a verdict on each.

    The numbers that it returns are those of the best ensemble.
    """

    id = "compare"
    title = "Quality report"
    group = "Analysis"
    page = "analysis"
    workflow = "mpscore.workflows.compare:run"
    keywords = "compare,check,verdict,variogram,ANODI"
    hidden = TABLE_READING
    results: ClassVar[dict[str, str]] = {"best": "Number of the best ensemble", **MEASURES}

    ensembles = RasterInputs("Ensembles", "From here or from another tool.", required=True, positional=True)
    names = Names(
        "Names",
        "One for each ensemble. By default those of the layers or files.",
        advanced=True,
        example="first try,second try",
    )
    facies = Names(
        "Facies that carry water",
        "Codes or names, for the measures of flow. By default sand and gravel, or else all but the commonest.",
        advanced=True,
        example="sand,gravel",
    )
    layers = LAYERS
    rotation = replace(
        MapParameters.rotation, help="That the ensembles were made with. By default what each records.", advanced=True
    )
    rotation_field = MapParameters.rotation_field
    image_azimuth = MapParameters.image_azimuth
    affinity = replace(MapParameters.affinity, help=rotation.help, advanced=True)
    affinity_field = MapParameters.affinity_field
    output = Output("Report", "One HTML page.", short="-o", extensions=("html",), usual=True)
    csv = Output("Numbers", "One row per ensemble.", extensions=("csv",))


class Crossvalidate(RunParameters, MapParameters, GridParameters, RemarkParameters, WellParameters, Tool):
    """Predict each well from the others, to learn which training image or method suits the site.

    Skill above 0 beats the wells' plain proportions, and kriging is ranked too, as the one to beat. The numbers and
    the points are those of the best simulation.
    """

    id = "crossvalidate"
    title = "Cross-validate"
    group = "Analysis"
    page = "analysis"
    workflow = "mpscore.workflows.crossvalidate:run"
    keywords = "skill,kriging,rank,validation,wells"
    hidden = TABLE_READING
    results: ClassVar[dict[str, str]] = {
        "best": "Number of the best candidate",
        "score": "Brier score or CRPS",
        "skill": "Skill",
        "kriging_skill": "Skill of kriging",
        **Simulate.results,
    }

    training_images = LayerInputs("Training images", "Each is tried with each method.", required=True, positional=True)
    wells = replace(WellParameters.wells, required=True)
    as_given = AS_GIVEN
    methods = Names("Methods", "Each runs with its defaults.", default=["auto"], example="vqmps,gosim")
    folds = Integer(
        "Folds",
        "The wells are split into so many sets, and each set is left out once.",
        default=5,
        minimum=2,
        maximum=1000,
    )
    blocks = Switch(
        "Split the wells in blocks",
        "Leave out neighbouring wells together. Use it for clustered wells, which would predict each other.",
    )
    block_size = Number(
        "Block size",
        "The side of a block in map units; giving it turns blocks on. By default from the gaps between the wells.",
        minimum=ABOVE_ZERO,
        advanced=True,
    )
    realizations = replace(RunParameters.realizations, help="For each fold.", default=20, minimum=2)
    names = replace(Compare.names, help="One for each image. By default those of the layers or files.")
    image_field = replace(ImageParameters.image_field, layer="training_images")
    background = ImageParameters.background
    type = ImageParameters.type
    legend = ImageParameters.legend
    output = VectorOutput(
        "Predictions", "A point for each cell with a well, predicted or missed.", short="-o", usual=True
    )
    report = Output("Report", "One HTML page, with a reliability diagram.", extensions=("html",), usual=True)
    csv = Output("Ranking", "One row per image and method, and one for kriging.", extensions=("csv",))
