"""Models that go through the modeler's own dialogs, are saved, opened again and run."""

import os

import processing
from desk import FLAGS, project, registry
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import core
from qgis.PyQt import sip

Source = core.QgsProcessingModelChildParameterSource
_METHODS = ("auto", "vqmps", "snesim", "gosim", "rpafsim", "filtersim", "dispat")
_RUN_WHEN_FED = ("auto", "boreholes", "summarize", "sites", "update")  # they take every kind of layer between them
_SIMULATION = {"WELLS": "wells.gpkg", "VALUE": "facies", "LIKE": "ti.tif", "MASK": "area.gpkg", "SEED": 3}
_SURVEYS = {"TI_SECONDARY": ["survey.tif"], "SECONDARY": ["survey.tif"]}
_WELLS = {"WELLS": "wells.gpkg", "VALUE": "facies"}
#: For each algorithm what it needs, and optional inputs that go together.
JOBS = {
    **{
        name: (
            {"TRAINING_IMAGE": "ti.tif", "REALIZATIONS": 1},
            {**_SIMULATION, **_SURVEYS, "ROTATION": "line.gpkg", "AFFINITY": "area.gpkg"},
        )
        for name in _METHODS
    },
    "gan": ({"TRAINING_IMAGE": "gan.safetensors", "REALIZATIONS": 1}, {**_SIMULATION, "ITERATIONS": 2}),
    "sampledata": ({}, {"KIND": "drawn"}),
    "segment": ({"TRAINING_IMAGE": "ti.tif"}, {"REGIONS": 2}),
    "rotationfield": ({"LINES": "line.gpkg", "LIKE": "ti.tif"}, {"AZIMUTH": 45}),
    "objects": ({"SIZE": "40x40"}, {"KIND": "ellipses", "WIDTH": "4,6", "AZIMUTH": "30,60", "SEED": 3}),
    "traingan": ({"TRAINING_IMAGE": "ti.tif", "STEPS": 1, "CHANNELS": 2}, {"CROP": "16x16", "SEED": 3}),
    "boreholes": ({"WELLS": "logs.gpkg"}, {"VALUE": "facies", "FROM_FIELD": "top", "WELLS_CRS": "EPSG:25832"}),
    "checkboreholes": ({"WELLS": "logs.gpkg"}, {"VALUE": "facies", "TERRAIN": "terrain.tif"}),
    "boreholemodel": (
        {"WELLS": "logs.gpkg", "REALIZATIONS": 1, "SETTING": "sheets", "CELL_SIZE": 20},
        {"TERRAIN": "terrain.tif", "MASK": "area.gpkg", "VALUE": "facies", "SEED": 3},
    ),
    "surfaces": (
        {"WELLS": "units.gpkg", "REALIZATIONS": 1, "CELL_SIZE": 20},
        {"UNITS": "unit", "TERRAIN": "terrain.tif", "ORDER": "upper,valley", "SEED": 3},
    ),
    "geophysics": ({"WELLS": "wells.gpkg", "RASTERS": ["survey.tif"]}, {"VALUE": "facies", "LIKE": "ti.tif"}),
    "summarize": ({"ENSEMBLE": "beds.tif"}, {"FACIES": "sand", "AREAS": "area.gpkg", "DEPTHS": "1,5", "VOLUMES": None}),
    "compare": ({"TRAINING_IMAGE": "ti.tif", "ENSEMBLES": ["flat.tif"]}, {**_WELLS, "ROTATION": "line.gpkg"}),
    "crossvalidate": (
        {"TRAINING_IMAGES": ["ti.tif"], "WELLS": "wells.gpkg", "METHODS": "rpafsim", "FOLDS": 2, "REALIZATIONS": 2},
        {"VALUE": "facies", "LIKE": "ti.tif", **_SURVEYS},
    ),
    "flow": (
        {
            "ENSEMBLE": "beds.tif",
            "PUMPING": "pump.gpkg",
            "THICKNESS": 1,
            "CONDUCTIVITY": "5",
            "POROSITY": "1",
            "GRADIENT": 1,
            "TOWARDS": 90,
        },
        {"RIVERS": "line.gpkg", "HEAD": 12, "YEARS": "2,5", "ZONES": None},
    ),
    "sites": (
        {"ENSEMBLE": "beds.tif", "POINTS": "pump.gpkg", "MIN_THICKNESS": 3},
        {"MAX_DEPTH": 10, "CONDUCTIVITY": "5", "RANKED": None},
    ),
    "nextbore": ({"ENSEMBLE": "many.tif"}, {"AREA": "area.gpkg", "COUNT": 2, "PROPOSED": None}),
    "update": ({"ENSEMBLE": "flat.tif", "WELLS": "wells.gpkg"}, {"VALUE": "facies", "REACH": 100, "SEED": 3}),
    "report": ({"ENSEMBLE": "beds.tif"}, {"LINES": "line.gpkg", "FACIES": "sand", "HEADING": "Eastfield"}),
    "layout": ({"MODEL": "beds.tif", "LINE": "line.gpkg"}, {"MAP": ["terrain.tif"], "FACIES": "sand"}),
    "convert": ({"INPUT": "beds.tif"}, {"REALIZATION": 2}),
    "section": (
        {"MODEL": "beds.tif", "LINE": "line.gpkg"},
        {"WELLS": "logs.gpkg", "TERRAIN": "terrain.tif", "FACIES": "sand"},
    ),
}


def _closed_with_ok(dialog):
    step = dialog.createAlgorithm()
    sip.delete(dialog)  # its lists of layers would go on listening to the project, and slow all that follows
    return step


def new_step(model, algorithm, name=None):
    """As when an algorithm is dropped into the model, and its dialog closed with OK."""
    step = _closed_with_ok(ModelerParametersDialog(registry.createAlgorithmById(algorithm), model))
    step.setChildId(name or algorithm.partition(":")[2])
    return step


def add_output(step, parameter, label):
    output = core.QgsProcessingModelOutput(label, label)
    output.setChildId(step.childId())
    output.setChildOutputName(parameter)
    step.setModelOutputs({**step.modelOutputs(), label: output})


def opened_and_closed(model, name):
    """Each step is opened and closed with OK; then the model is saved and opened again."""
    for child in model.childAlgorithms().values():
        if child.algorithmId().startswith("mps:"):
            dialog = ModelerParametersDialog(child.algorithm(), model, child.childId(), child.configuration())
            step = _closed_with_ok(dialog)
            step.setChildId(child.childId())
            model.setChildAlgorithm(step)
    model.updateDestinationParameters()
    assert model.toFile(os.path.abspath(f"{name}.model3"))
    again = core.QgsProcessingModelAlgorithm()
    assert again.fromFile(os.path.abspath(f"{name}.model3"))
    return again


def _fed(model, path):
    """By an earlier step, whose result is temporary."""
    name, is_raster = f"feed{len(model.childAlgorithms())}", path.endswith(".tif")
    step = core.QgsProcessingModelChildAlgorithm("gdal:translate" if is_raster else "native:fixgeometries")
    step.setChildId(name)
    step.setDescription(name)
    step.addParameterSources("INPUT", [Source.fromStaticValue(os.path.abspath(path))])
    return Source.fromChildOutput(model.addChildAlgorithm(step), "OUTPUT")


def _given(model, definition, path, inputs):
    """As one of the model's own inputs."""
    name = f"input{len(inputs)}"
    kind = core.QgsProcessingParameterRasterLayer if path.endswith(".tif") else core.QgsProcessingParameterFeatureSource
    if definition.type() in ("layer", "multilayer", "vector") and path.endswith(".gpkg"):
        kind = core.QgsProcessingParameterVectorLayer
    model.addModelParameter(kind(name, name), core.QgsProcessingModelParameter(name))
    inputs[name] = os.path.abspath(path)
    return Source.fromModelParameter(name)


class Commands(core.QgsProcessingFeedback):
    def __init__(self, cancels):
        super().__init__()
        self.lines, self._cancels = [], cancels

    def pushCommandInfo(self, text):
        self.lines.append(text)
        if self._cancels and text.startswith("mpscore "):
            self.cancel()

    def reportError(self, text, fatal=False):
        self.lines.append(text)


def _try(algorithm, values, how):
    """What went wrong, if anything."""
    model, inputs = core.QgsProcessingModelAlgorithm("test", "tests"), {}
    step = new_step(model, algorithm.id())
    for name, value in values.items():
        definition, items = algorithm.parameterDefinition(name), value if isinstance(value, list) else [value]
        if definition.isDestination():
            add_output(step, name, name)
        elif str(items[0]).endswith((".tif", ".gpkg")):
            step.addParameterSources(
                name, [_fed(model, one) if how == "fed" else _given(model, definition, one, inputs) for one in items]
            )
        else:
            step.addParameterSources(
                name, [Source.fromStaticValue(os.path.abspath(value) if "." in str(value) else value)]
            )
    if algorithm.parameterDefinition("OUTPUT"):
        add_output(step, "OUTPUT", "result")
    model.addChildAlgorithm(step)
    # Every algorithm runs to its end once. Repeats stop when their command has been made, which is then checked.
    is_repeat = how == "filled" or (how == "fed" and algorithm.name() not in _RUN_WHEN_FED)
    model, feedback = opened_and_closed(model, "test"), Commands(is_repeat)
    if problems := model.validateChildAlgorithm(step.childId())[1]:
        return problems
    if algorithm.name() == "setup":  # it would fetch packages
        return None
    outputs = {one.name(): core.QgsProcessing.TEMPORARY_OUTPUT for one in model.destinationParameterDefinitions()}
    try:
        results = processing.run(model, inputs | outputs, feedback=feedback)
    except core.QgsProcessingException as error:
        if not feedback.isCanceled():
            return [str(error), *feedback.lines]
    [command] = [line for line in feedback.lines if line.startswith("mpscore ")]
    flags = {
        "--" + name.lower().replace("_", "-")
        for name in values
        if algorithm.parameterDefinition(name).flags() & FLAGS.FlagOptional
    }
    lost = [flag for flag in flags - {"--kind", "--map"} if f" {flag} " not in command]
    return lost + [name for name in outputs if not is_repeat and not os.path.exists(results[name])]


def every_algorithm_in_the_modeler():
    faults = {}
    for algorithm in registry.providerById("mps").algorithms():
        if not isinstance(algorithm, core.QgsProcessingModelAlgorithm):
            needed, optional = JOBS[algorithm.name()] if algorithm.name() != "setup" else ({}, {})
            for how, values in (("empty", needed), ("filled", needed | optional), ("fed", needed | optional)):
                faults[f"{algorithm.name()} {how}"] = _try(algorithm, values, how)
    project.clear()
    return faults
