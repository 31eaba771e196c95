"""Scenes with layers that a geologist has drawn."""

import os
import shutil

import processing
from desk import add_vector, canvas, layer, project, run_dialog, shoot, show_only, temporary, window
from modeler_scenes import Source, add_output, new_step, opened_and_closed
from qgis import core, utils

SITE = "570000,572000,6230000,6232000 [EPSG:25832]"


def colour_by(vector, field, colours):
    categories = []
    for value, colour in colours.items():
        symbol = core.QgsSymbol.defaultSymbol(vector.geometryType())
        symbol.setColor(core.QgsSymbolLayerUtils.decodeColor(colour))
        categories.append(core.QgsRendererCategory(value, symbol, value))
    vector.setRenderer(core.QgsCategorizedSymbolRenderer(field, categories))
    utils.iface.layerTreeView().refreshLayerSymbology(vector.id())


def into(name):
    return core.QgsProcessingOutputLayerDefinition(os.path.abspath(name), project)


def drawing():
    processing.run("mps:sampledata", {"KIND": "drawn", "OUTPUT": os.getcwd()})
    affinity, valley, bores = map(add_vector, ("affinity", "valley", "bores"))
    channels = core.QgsVectorLayer(os.path.abspath("drawing.gpkg")).materialize(core.QgsFeatureRequest())
    channels.setName("My channels")
    colour_by(project.addMapLayer(channels), "facies", {"sand": "242,193,78"})
    colour_by(bores, "facies", {"clay": "120,120,120", "sand": "200,80,42"})
    affinity.renderer().setSymbol(core.QgsFillSymbol.createSimple({"color": "#cfe3f0"}))
    valley.renderer().setSymbol(core.QgsLineSymbol.createSimple({"color": "#1f4478", "width": "0.6"}))
    for one in (affinity, valley):
        utils.iface.layerTreeView().refreshLayerSymbology(one.id())
    window.resize(1300, 620)
    canvas.setDestinationCrs(channels.crs())
    canvas.setExtent(core.QgsRectangle(567_600, 6_229_900, 572_100, 6_232_100))
    canvas.refresh()
    shoot(window, "drawn_layers")

    maps = {"TRAINING_IMAGE": channels, "WELLS": bores, "EXTENT": SITE, "ROTATION": valley, "AFFINITY": affinity}
    made, log = run_dialog(
        "auto", "drawn_dialog", **maps, REALIZATIONS=20, SEED=1, OUTPUT=temporary(), SUMMARY=temporary()
    )
    ensemble, probabilities = layer("Ensemble"), layer("Probabilities or mean")
    run_dialog("compare", TRAINING_IMAGE=channels, ENSEMBLES=[ensemble.id()], OUTPUT=os.path.abspath("report.html"))
    shutil.copy(made["OUTPUT"], "toolbox.tif")
    show_only("bores", "valley", "My channels", "Ensemble")
    shoot(window, "drawn_result")
    return {
        "log": log[log.index("--output") :].partition("\n")[2].partition("Execution completed")[0],
        "classes": [[int(one.value), one.label, one.color.name()] for one in ensemble.renderer().classes()],
        "probability": [probabilities.renderer().type(), probabilities.renderer().usesBands()],
        "outputs": _edited_model({"drawing": channels, "valley": valley, "affinity": affinity, "bores": bores}),
    }


def _edited_model(layers):
    """Runs it, and returns the ids of its outputs."""
    model = core.QgsProcessingModelAlgorithm("drawn", "tests")
    for name in layers:
        model.addModelParameter(
            core.QgsProcessingParameterVectorLayer(name, name), core.QgsProcessingModelParameter(name)
        )
    given = {name: Source.fromModelParameter(name) for name in layers}
    fixed = {"EXTENT": SITE, "REALIZATIONS": 10, "SEED": 2}
    maps = {"TRAINING_IMAGE": "drawing", "ROTATION": "valley", "AFFINITY": "affinity", "WELLS": "bores"}
    ensemble = Source.fromChildOutput("auto", "OUTPUT")
    for algorithm, sources, label in (
        (
            "auto",
            {name: given[one] for name, one in maps.items()}
            | {name: Source.fromStaticValue(value) for name, value in fixed.items()},
            "Ensemble",
        ),
        ("summarize", {"ENSEMBLE": ensemble}, "Probabilities"),
        ("compare", {"TRAINING_IMAGE": given["drawing"], "ENSEMBLES": ensemble}, "Report"),
    ):
        step = new_step(model, f"mps:{algorithm}")
        for name, source in sources.items():
            step.addParameterSources(name, [source])
        add_output(step, "OUTPUT", label)
        model.addChildAlgorithm(step)
    model = opened_and_closed(model, "edited")
    ids = {one.description(): one.name() for one in model.destinationParameterDefinitions()}
    files = {"Ensemble": "modeler.tif", "Probabilities": "modeler_probability.tif", "Report": "modeler.html"}
    processing.run(model, layers | {ids[label]: os.path.abspath(name) for label, name in files.items()})
    return ids


def as_the_map_shows():
    """known.gpkg has sand, clay that lies over half of it, and sand apart."""
    image, known, logs = utils.iface.addRasterLayer(os.path.abspath("ti.tif"), "image"), add_vector("known"), {}

    def run(name, **more):
        logs[name] = run_dialog("vqmps", TRAINING_IMAGE=image, KNOWN=known, SEED=1, OUTPUT=into(f"{name}.tif"), **more)[
            1
        ]
        known.setRenderer(core.QgsFeatureRenderer.defaultRenderer(known.geometryType()))

    run("plain")
    known.renderer().setOrderBy(core.QgsFeatureRequest.OrderBy([core.QgsFeatureRequest.OrderByClause("rank")]))
    known.renderer().setOrderByEnabled(True)
    run("ordered")
    colour_by(known, "facies", {"clay": "1,1,1", "sand": "2,2,2"})
    known.renderer().updateCategoryRenderState(0, False)
    run("hidden")
    known.selectByExpression("rank = 1")
    run("selected", SELECTED_ONLY=True)
    known.setSubsetString("rank < 3")
    run("filtered")
    known.setSubsetString("")
    known.startEditing()
    known.changeAttributeValue(3, known.fields().indexOf("facies"), "clay")
    run("edited")
    known.rollBack()
    wells = {"WELLS": add_vector("one"), "WELLS_2": add_vector("two"), "VALUE_2": "rock"}
    # A raster in a box that has a field beside it.
    run_dialog("vqmps", TRAINING_IMAGE=image, **wells, SOFT=image, SOFT_WEIGHT=0, OUTPUT=into("wells.tif"))
    return logs


def into_the_users_geopackage():
    own = project.addMapLayer(core.QgsVectorLayer(os.path.abspath("site.gpkg") + "|layername=site", "site"))
    own.startEditing()
    own.addFeature(core.QgsFeature(own.fields()))
    run_dialog("checkboreholes", "check_dialog", WELLS=add_vector("logs"), OUTPUT=into("site.gpkg"))
    [result] = [one for one in project.mapLayers().values() if one.name() not in ("site", "logs")]
    return {
        "saved": own.commitChanges() and own.featureCount(),
        "wells": [feature["well"] for feature in result.getFeatures()],
        "classes": [one.value() for one in result.renderer().categories()],
    }
