"""Write the example models. Needs QGIS's Python: /usr/bin/python3 -m tools.build_models"""

import os
import sys
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QPointF

import plugin

FOLDER = Path(plugin.__file__).parent / "models"
Source = core.QgsProcessingModelChildParameterSource
_SURFACES = {"terrain": "TERRAIN", "bedrock": "BASE_SURFACE"}


def write_model(
    name: str, title: str, about: str, inputs: list[Any], steps: list[tuple[str, dict[str, Any], dict[str, str]]]
) -> None:
    """A step's input is "@name" for one of the model's, "#algorithm" for an earlier step's output, or a value."""
    model = core.QgsProcessingModelAlgorithm(title, "Examples")
    for rank, definition in enumerate(inputs):
        box = core.QgsProcessingModelParameter(definition.name())
        box.setPosition(QPointF(130 + 230 * rank, 60))
        model.addModelParameter(definition, box)
    help_texts: dict[str, str] = {}
    model.setParameterOrder([definition.name() for definition in inputs])
    for rank, (algorithm, values, outputs) in enumerate(steps):
        step = core.QgsProcessingModelChildAlgorithm(f"mps:{algorithm}")
        step.setChildId(algorithm)
        step.setDescription(step.algorithm().displayName())
        step.setPosition(QPointF(250 + 120 * rank, 190 + 150 * rank))
        for parameter, value in values.items():
            if str(value).startswith("@"):
                source = Source.fromModelParameter(value[1:])
            else:
                source = (
                    Source.fromChildOutput(value[1:], "OUTPUT")
                    if str(value).startswith("#")
                    else Source.fromStaticValue(value)
                )
            step.addParameterSources(parameter, [source])
            if str(value).startswith("@"):
                help_texts.setdefault(value[1:], step.algorithm().parameterDefinition(parameter).help())
        boxes = {}
        for place, (parameter, label) in enumerate(outputs.items()):
            boxes[label] = core.QgsProcessingModelOutput(label, label)
            boxes[label].setChildId(algorithm)
            boxes[label].setChildOutputName(parameter)
            boxes[label].setPosition(step.position() + QPointF(330, 30 + 50 * place))
        step.setModelOutputs(boxes)
        model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    model.setHelpContent({"ALG_DESC": about, "SHORT_DESCRIPTION": about.partition(". ")[0], **help_texts})
    model.toFile(str(FOLDER / f"{name}.model3"))


def main() -> None:
    def image() -> Any:
        return core.QgsProcessingParameterMapLayer("image", "Training image")

    def grid() -> Any:
        return core.QgsProcessingParameterRasterLayer("grid", "Grid like this raster")

    def count() -> Any:
        return core.QgsProcessingParameterNumber("realizations", "Realizations", defaultValue=20, minValue=1)

    simulation = {"TRAINING_IMAGE": "@image", "LIKE": "@grid", "REALIZATIONS": "@realizations"}
    wells = core.QgsProcessingParameterFeatureSource("wells", "Wells", [core.QgsProcessing.SourceType.TypeVector])
    field = core.QgsProcessingParameterField("value", "Facies field", parentLayerParameterName="wells")
    write_model(
        "wells_to_probability",
        "Wells to probability map",
        "Simulates facies between wells, and maps how likely each is. Try it on the 2D sample data.",
        [image(), wells, field, grid(), count()],
        [
            ("auto", {**simulation, "WELLS": "@wells", "VALUE": "@value"}, {}),
            ("summarize", {"ENSEMBLE": "#auto"}, {"PROBABILITY": "Probability", "MOST_LIKELY": "Likeliest"}),
        ],
    )
    axes = core.QgsProcessingParameterFeatureSource(
        "axes", "Valley axes", [core.QgsProcessing.SourceType.TypeVectorLine]
    )
    write_model(
        "axes_to_report",
        "Valley axes to report",
        "Turns the training image's bodies along lines that you have drawn, and checks the result. "
        "The image's bodies should run from west to east.",
        [axes, image(), grid(), count()],
        [
            ("rotationfield", {"LINES": "@axes", "LIKE": "@grid"}, {}),
            ("auto", {**simulation, "ROTATION": "#rotationfield"}, {"OUTPUT": "Ensemble"}),
            ("compare", {"TRAINING_IMAGE": "@image", "ENSEMBLES": "#auto"}, {"OUTPUT": "Report"}),
        ],
    )
    layers = core.QgsProcessingParameterNumber("layers", "Layers", defaultValue=15, minValue=2)
    write_model(
        "objects_to_thickness",
        "Generated image to net thickness",
        "Makes a 3D training image of channels, simulates it on your grid, and maps the thickness of sand. "
        "It needs no data but a raster for the grid.",
        [grid(), layers, count()],
        [
            ("objects", {"KIND": "channels", "LIKE": "@grid", "LAYERS": 30}, {}),
            (
                "auto",
                {**simulation, "TRAINING_IMAGE": "#objects", "LAYERS": "@layers", "QUALITY": "quick"},
                {"OUTPUT": "Ensemble"},
            ),
            ("summarize", {"ENSEMBLE": "#auto"}, {"THICKNESS": "Thickness"}),
        ],
    )
    logs = core.QgsProcessingParameterFeatureSource("logs", "Logs", [core.QgsProcessing.SourceType.TypeVector])
    terrain, bedrock = (core.QgsProcessingParameterRasterLayer(name, name.title(), optional=True) for name in _SURFACES)
    least = core.QgsProcessingParameterNumber(
        "thickness", "Thickness to exceed", core.QgsProcessingParameterNumber.Type.Double, 5, minValue=0
    )
    realizations = count()
    realizations.setDefaultValue(40)
    surfaces = {parameter: f"@{name}" for name, parameter in _SURFACES.items()}
    write_model(
        "boreholes_to_volumes",
        "Boreholes to volumes",
        "From drillers' logs to the range of the volume of sand, and the probability of more than some thickness. "
        "Try it on the 3D sample data. For more than two facies, name those that count in the last step.",
        [logs, terrain, bedrock, least, realizations],
        [
            (
                "boreholemodel",
                {"WELLS": "@logs", **surfaces, "REALIZATIONS": "@realizations"},
                {"OUTPUT": "Ensemble", "REPORT": "Report"},
            ),
            (
                "summarize",
                {"ENSEMBLE": "#boreholemodel", "MIN_THICKNESS": "@thickness"},
                {"VOLUMES": "Volumes", "THICKNESS_EXCEEDANCE": "Chance"},
            ),
        ],
    )
    pumping = core.QgsProcessingParameterFeatureSource(
        "pumping", "Pumped wells", [core.QgsProcessing.SourceType.TypeVector]
    )
    rivers = core.QgsProcessingParameterFeatureSource(
        "rivers", "Rivers", [core.QgsProcessing.SourceType.TypeVectorLine]
    )
    units = core.QgsProcessingParameterField("units", "Unit field", parentLayerParameterName="strata", optional=True)
    numbers = {"conductivity": "sand=20,clay=0.02,rock=0", "porosity": "0.25", "recharge": "150"}
    labels = {
        "conductivity": "Conductivity (m/day)",
        "porosity": "Effective porosity",
        "recharge": "Recharge (mm/year)",
    }
    write_model(
        "boreholes_to_zones",
        "Boreholes to protection zones",
        "From drillers' logs to the land that a pumped well draws its water from in 1 and in 10 years. "
        "Try it on the sample data called study.",
        [
            core.QgsProcessingParameterFeatureSource("strata", "Logs", [core.QgsProcessing.SourceType.TypeVector]),
            units,
            core.QgsProcessingParameterRasterLayer("terrain", "Terrain", optional=True),
            pumping,
            rivers,
            *(
                core.QgsProcessingParameterString(name, f"{labels[name]}, such as {usual}", usual)
                for name, usual in numbers.items()
            ),
            count(),
        ],
        [
            (
                "boreholemodel",
                {"WELLS": "@strata", "UNITS": "@units", "TERRAIN": "@terrain", "REALIZATIONS": "@realizations"},
                {"OUTPUT": "Ensemble"},
            ),
            (
                "flow",
                {
                    "ENSEMBLE": "#boreholemodel",
                    **{name.upper(): f"@{name}" for name in ("pumping", "rivers", "conductivity", "porosity")},
                    "RECHARGE_VALUE": "@recharge",
                },
                {"OUTPUT": "Capture map", "ZONES": "Capture zones", "BALANCE": "Water balances"},
            ),
        ],
    )


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = core.QgsApplication([], False)
    application.initQgis()
    sys.path.append(os.path.join(application.pkgDataPath(), "python", "plugins"))
    loaded = plugin.classFactory(None)
    loaded.initProcessing()
    FOLDER.mkdir(exist_ok=True)
    main()
    os._exit(0)  # QGIS may crash while Python takes it apart
