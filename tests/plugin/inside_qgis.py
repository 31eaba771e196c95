"""Scenes that need QGIS's Python. Each returns what test_layers.py then checks."""

import json
import os
import sys
from collections import Counter
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QEventLoop, QSize
from qgis.PyQt.QtGui import QColor

application = core.QgsApplication([], False)
application.initQgis()
sys.path += [os.path.join(application.pkgDataPath(), "python", "plugins"), os.environ["QGIS_PLUGINPATH"]]

import mps_geostat  # noqa: E402
import processing  # noqa: E402
from processing.core.Processing import Processing  # noqa: E402
from processing.gui.Postprocessing import handleAlgorithmResults  # noqa: E402

Processing.initialize()
plugin = mps_geostat.classFactory(None)
plugin.initProcessing()
project = core.QgsProject.instance()
WEST, SOUTH = 560_000, 6_200_000


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings, self.percents = [], []
        self.progressChanged.connect(self.percents.append)

    def pushWarning(self, text):
        self.warnings.append(text)


def simulate(output, feedback=None, run=processing.run, **values):
    values = {"TRAINING_IMAGE": "ti.tif", "REALIZATIONS": 6, "SEED": 1, "OUTPUT": os.path.abspath(output), **values}
    return run("mps:vqmps", values, feedback=feedback or Feedback())


def in_background(name, values, feedback):
    """As a dialog runs it: on another thread, and then loading the results."""
    context = processing.tools.dataobjects.createContext(feedback)
    values["OUTPUT"] = core.QgsProcessingOutputLayerDefinition(values["OUTPUT"], project)
    algorithm = application.processingRegistry().createAlgorithmById(name)
    task = core.QgsProcessingAlgRunnerTask(algorithm, values, context, feedback)
    loop = QEventLoop()
    task.executed.connect(loop.quit)
    application.taskManager().addTask(task)
    loop.exec()
    handleAlgorithmResults(algorithm, context, feedback)


def memory_wells():
    """Sand at column 5 of the bottom row, clay at column 25, and one well far outside."""
    layer = core.QgsVectorLayer("Point?crs=EPSG:25832&field=facies:integer&field=fid:integer", "my wells/ø", "memory")
    for east, facies in ((55, 1), (255, 0), (-500, 0)):
        feature = core.QgsFeature(layer.fields())
        feature.setGeometry(core.QgsGeometry.fromPointXY(core.QgsPointXY(WEST + east, SOUTH + 5)))
        feature.setAttributes([facies, 1])
        layer.dataProvider().addFeature(feature)
    return project.addMapLayer(layer)


def boreholes_on_the_map():
    """Counts the pixels of each class's colour."""
    logs = core.QgsVectorLayer(os.path.abspath("logs.csv"), "logs")
    values = {"WELLS": logs, "WELLS_CRS": "EPSG:25832", "OUTPUT": os.path.abspath("boreholes.gpkg")}
    in_background("mps:boreholes", values, Feedback())
    [layer] = project.mapLayers().values()
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setExtent(layer.extent().buffered(200))
    settings.setOutputSize(QSize(600, 500))
    scopes = core.QgsExpressionContext()
    scopes.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(scopes)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    picture = job.renderedImage()
    picture.save("map.png")
    pixels = Counter(picture.pixelColor(x, y).name() for x in range(600) for y in range(500))
    return {one.label(): pixels[one.symbol().color().name()] for one in layer.renderer().categories()}


def kinds_of_wells():
    wells, answers = memory_wells(), {}

    def attempt(name, source):
        feedback = Feedback()
        simulate(f"{name}.tif", feedback, WELLS=source, VALUE="facies")
        answers[name] = {"warnings": feedback.warnings}

    attempt("memory", wells)
    wells.selectByExpression("facies = 1")
    attempt("selected", core.QgsProcessingFeatureSourceDefinition(wells.id(), True))
    core.QgsVectorFileWriter.writeAsVectorFormat(wells, "wells.shp", "utf-8", wells.crs(), "ESRI Shapefile")
    stored = core.QgsVectorLayer("wells.shp", "stored")
    stored.setSubsetString("facies = 1")
    attempt("filtered", stored)
    Path("wells.prj").write_text(core.QgsCoordinateReferenceSystem("EPSG:25833").toWkt())
    mislabelled = core.QgsVectorLayer("wells.shp", "mislabelled")
    mislabelled.setCrs(wells.crs())
    attempt("relabelled", mislabelled)
    return answers


def reported_percents():
    """Of many batches, each of which reports however fast the machine is."""
    simulate("out.tif", feedback := Feedback(), REALIZATIONS=150, THREADS=1)
    return feedback.percents


def restyled_image():
    image = project.addMapLayer(core.QgsRasterLayer("three.tif", "image"))
    image.setCrs(core.QgsCoordinateReferenceSystem("EPSG:25833"))
    image.dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(2, 2)])
    entry = core.QgsPalettedRasterRenderer.Class
    classes = [entry(0, QColor("#102030"), "till, <b>"), entry(1, QColor("#a0b0c0"), "gravel")]
    image.setRenderer(core.QgsPalettedRasterRenderer(image.dataProvider(), 1, classes))
    simulate("out.tif", run=in_background, TRAINING_IMAGE=image)
    [loaded] = [layer for layer in project.mapLayers().values() if layer is not image]
    return [[entry.value, entry.label, entry.color.name()] for entry in loaded.renderer().classes()]


def names_in_a_report():
    named = [project.addMapLayer(core.QgsRasterLayer("ti.tif", name)) for name in ("<script>alert(1)</script>", "=1+1")]
    processing.run(
        "mps:compare",
        {
            "TRAINING_IMAGE": "ti.tif",
            "ENSEMBLES": named,
            "OUTPUT": os.path.abspath("report.html"),
            "CSV": os.path.abspath("numbers.csv"),
        },
    )


def cancel():
    feedback = Feedback()
    feedback.progressChanged.connect(feedback.cancel)
    try:
        simulate("out.tif", feedback, REALIZATIONS=60_000, SIZE="100x100")
    except core.QgsProcessingException:
        return {"children": Path(f"/proc/self/task/{os.getpid()}/children").read_text()}
    return "it ran to the end"


def failing_style():
    os.mkdir("out.qml")
    feedback = Feedback()
    return {**simulate("out.tif", feedback), "warnings": feedback.warnings}


def chain_model():
    """Simulation, fed by one native algorithm and feeding another."""
    model = core.QgsProcessingModelAlgorithm("chain", "tests")
    source = core.QgsProcessingModelChildParameterSource
    for definition in (core.QgsProcessingParameterRasterLayer("ti"), core.QgsProcessingParameterFeatureSource("wells")):
        model.addModelParameter(definition, core.QgsProcessingModelParameter(definition.name()))
    steps = {
        "degrees": (
            "native:reprojectlayer",
            {"INPUT": source.fromModelParameter("wells"), "TARGET_CRS": source.fromStaticValue("EPSG:4326")},
        ),
        "simulate": (
            "mps:vqmps",
            {
                "TRAINING_IMAGE": source.fromModelParameter("ti"),
                "WELLS": source.fromChildOutput("degrees", "OUTPUT"),
                "VALUE": source.fromStaticValue("facies"),
                "REALIZATIONS": source.fromExpression("1 + 2"),
            },
        ),
        "sample": (
            "native:rastersampling",
            {"INPUT": source.fromModelParameter("wells"), "RASTERCOPY": source.fromChildOutput("simulate", "OUTPUT")},
        ),
    }
    for name, (algorithm, inputs) in steps.items():
        step = core.QgsProcessingModelChildAlgorithm(algorithm)
        step.setChildId(name)
        step.setDescription(name)
        for parameter, value in inputs.items():
            step.addParameterSources(parameter, [value])
        if name == "sample":
            output = core.QgsProcessingModelOutput("result", "result")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            step.setModelOutputs({"result": output})
        model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    model.toFile("chain.model3")
    return model.destinationParameterDefinitions()[0].name()


def parameter_ids():
    algorithms = application.processingRegistry().providerById("mps").algorithms()
    return {one.id(): [parameter.name() for parameter in one.parameterDefinitions()] for one in algorithms}


def outputs_of_models():
    """For each model in the folder, the ids of its outputs by their labels."""
    found = {}
    for path in Path().glob("*.model3"):
        model = core.QgsProcessingModelAlgorithm()
        model.fromFile(str(path))
        found[path.name] = {one.description(): one.name() for one in model.destinationParameterDefinitions()}
    return found


Path("answer.json").write_text(json.dumps(globals()[sys.argv[1]]()))
os._exit(0)  # QGIS may crash while Python takes it apart
