"""Scenes on QGIS's desktop, played with the mouse and the real dialogs. test_desktop.py checks what they return."""

import json
import os
import sys
import time
from pathlib import Path

import processing
from desk import (
    FLAGS,
    LEFT,
    add_vector,
    canvas,
    draw_line,
    layer,
    open_explorer,
    pick_place,
    project,
    registry,
    run_dialog,
    shoot,
    show_only,
    temporary,
    wait,
    window,
)
from mps_geostat import styles
from osgeo import gdal
from processing.core.ProcessingResults import resultsList
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerDialog import ModelerDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import core, gui, utils
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest


def tutorial_3d():
    run_dialog("sampledata", KIND="3d")
    dialogs = [{"WELLS": layer("logs"), "TERRAIN": layer("terrain"), "BASE_SURFACE": layer("bedrock")}]
    model, log = run_dialog("boreholemodel", "model_dialog", **dialogs[0], REALIZATIONS=10)
    ensemble, order = layer("Ensemble"), [one.name() for one in project.layerTreeRoot().layerOrder()]
    dialogs.append(
        {
            "ENSEMBLE": ensemble,
            "MIN_THICKNESS": 5,
            "VOLUMES": os.path.abspath("volumes.csv"),
            "THICKNESS_EXCEEDANCE": temporary(),
            "REPRESENTATIVES": temporary(),
        }
    )
    answers, _ = run_dialog("summarize", "summarize_dialog", **dialogs[1])
    dialogs.append({"INPUT": layer("Low, middle and high realization"), "REALIZATION": 2})
    dialogs[2]["OUTPUT"] = os.path.abspath("aquifer.ref")
    run_dialog("convert", **dialogs[2])

    show_only("Boreholes", "Ensemble")
    explorer = open_explorer(ensemble)
    explorer.controls.layer.setValue(6)
    section = draw_line(explorer, (570_050, 6_230_900), (571_950, 6_231_100))
    pick_place(explorer, 571_000, 6_231_400)
    shoot(window, "explorer")
    probability = layer("Probability of more than the thickness")
    show_only("logs", probability.name())
    explorer.close()
    wait()
    canvas.setExtent(probability.extent().buffered(100))
    canvas.refresh()
    shoot(window, "thickness")
    return {
        "fields": [len(values) for values in dialogs],
        "log": log[log.index("--output") :].partition("\n")[2].partition("Execution completed")[0],
        "volumes": [answers[f"VOLUME_P{level}"] for level in (10, 50, 90)],
        "order": [name for name in order if name in ("Boreholes", "Ensemble", "Probabilities")],
        "skill": model["SKILL"],
        "probability": probability.dataProvider().bandStatistics(1).mean,
        "bores": len({interval.well for interval in section.intervals}),
        "fills": sorted(name for name, _ in section.fills.values()),
        "pages": [result.name for result in resultsList.getResults()],
    }


def tutorial_study():
    run_dialog("sampledata", KIND="study")
    logs = {"WELLS": layer("strata"), "UNITS": "unit", "TERRAIN": layer("ground")}
    run_dialog("boreholemodel", **logs, REALIZATIONS=20, SEED=1, REPORT=None)
    ensemble = layer("Ensemble")
    show_only("Boreholes", "Ensemble")
    explorer = open_explorer(ensemble)
    explorer.controls.layer.setValue(14)
    draw_line(explorer, (570_050, 6_230_900), (571_950, 6_231_100))
    pick_place(explorer, 571_000, 6_231_400)
    shoot(window, "units_explorer")
    explorer.close()
    sites, log = run_dialog("sites", "sites_dialog", ENSEMBLE=ensemble, POINTS=layer("candidates"), MIN_THICKNESS=8)
    show_only("Ranked sites", "Maps")
    canvas.setExtent(ensemble.extent().buffered(100))
    shoot(window, "sites")
    run_dialog("nextbore", ENSEMBLE=ensemble)
    show_only("Proposed bores", "Worth of a bore")
    shoot(window, "next_bore")
    updated, _ = run_dialog("update", ENSEMBLE=ensemble, WELLS=layer("drilled"))
    show_only("drilled", "Changes")
    shoot(window, "changes")
    ranked, lines = layer("Ranked sites"), layer("profiles")
    run_dialog("report", ENSEMBLE=ensemble, LINES=lines, SITES=ranked, OUTPUT=os.path.abspath("study.html"))
    show_only("Ranked sites", "Maps")
    sheet = {"HEADING": "Eastfield [% 1 + 1 %]", "OUTPUT": os.path.abspath("sheet.pdf")}
    lines.setLabelsEnabled(False)
    run_dialog("layout", MODEL=layer("Updated ensemble"), LINE=lines, **sheet)
    layouts = project.layoutManager().printLayouts()
    labels = [one for one in layouts[0].items() if isinstance(one, core.QgsLayoutItemLabel)]
    [view] = [one for one in layouts[0].items() if isinstance(one, core.QgsLayoutItemMap)]
    return {
        "labelled": [lines.labelsEnabled(), 'labelsEnabled="1"' in view.layerStyleOverrides()[lines.id()]],
        "log": log[log.index("--min-thickness") :].partition("\n")[2].partition("Execution completed")[0],
        "units": [name for name, _ in json.loads(gdal.Open(ensemble.source()).GetMetadataItem("MPS_UNITS"))],
        "ranks": sorted(one["rank"] for one in ranked.getFeatures()),
        "best": sites["BEST_PROBABILITY"],
        "proposed": layer("Proposed bores").featureCount(),
        "changed": updated["CHANGED"],
        "layouts": [one.name() for one in layouts],
        "titles": sorted(one.currentText() for one in labels),
    }


def tutorial_2d():
    run_dialog("sampledata")
    rows = len(layer("channels").renderer().classes())
    site = {"TRAINING_IMAGE": layer("channels"), "WELLS": layer("wells"), "LIKE": layer("site"), "REALIZATIONS": 50}
    run_dialog("auto", "dialog", **site)
    show_only("wells", "Ensemble")
    explorer = open_explorer(layer("Ensemble"))
    window.resizeDocks([explorer], [200], Qt.Orientation.Vertical)
    explorer.controls.realization.setValue(2)
    pick_place(explorer, 571_000, 6_231_400)
    shoot(window, "result")
    explorer.close()
    results, _ = run_dialog("summarize", ENSEMBLE=layer("Ensemble"))
    show_only("wells", "Probabilities or mean")
    canvas.setExtent(layer("site").extent().buffered(100))
    shoot(window, "probability")
    names = [entry.label for entry in layer("Ensemble").renderer().classes()]
    return {"rows": rows, "names": names, "summary": results["OUTPUT"] == layer("Probabilities or mean").source()}


def exploring():
    """beds.tif and the files made from it are those of test_desktop.py."""
    for name in ("beds", "probabilities", "values", "flat"):
        utils.iface.addRasterLayer(os.path.abspath(f"{name}.tif"), name)
    add_vector("bores")
    beds, answer = layer("beds"), {}
    explorer = open_explorer(beds)
    controls, west, south = explorer.controls, 560_000, 6_200_000
    answer["classes"] = [entry.label for entry in beds.renderer().classes()]
    controls.realization.setValue(2)
    controls.layer.setValue(6)
    answer["band"] = beds.renderer().usesBands()
    answer["labels"] = [controls.realization_label.text(), controls.layer_label.text()]
    if hasattr(core.Qgis, "RasterElevationMode"):
        spans = beds.elevationProperties().fixedRangePerBand()
        answer["elevations"] = [min(spans), max(spans), spans[min(spans)].lower(), spans[min(spans)].upper()]

    section = draw_line(explorer, (west + 1, south + 25), (west + 39, south + 25))
    answer["columns"] = [section.columns[one.cell] for one in section.stretches]
    answer["bores"] = sorted({one.well for one in section.intervals})
    controls.realization.setValue(5)
    answer["after sliding"] = explorer.section_view.section.columns[(1, 0)]
    QtWidgets.QFileDialog.getSaveFileName = lambda *_: (os.path.abspath("saved.png"), "")
    QTest.mouseClick(controls.save, LEFT)
    answer["forecast"] = pick_place(explorer, west + 5, south + 5).layers
    shoot(window, "beds")

    QTest.mouseClick(controls.play_realizations, LEFT)
    wait(lambda: controls.realization.value() == 0)

    utils.iface.setActiveLayer(layer("probabilities"))
    answer["subjects"] = [controls.subjects.itemText(row) for row in range(controls.subjects.count())]
    answer["forecast of probabilities"] = explorer.forecast_view.forecast.layers
    shoot(window, "probabilities")
    controls.subjects.setCurrentIndex(0)
    answer["band of probabilities"] = layer("probabilities").renderer().usesBands()
    utils.iface.setActiveLayer(layer("values"))
    answer["range"] = explorer.forecast_view.forecast.layers[0]
    shoot(window, "values")
    utils.iface.setActiveLayer(layer("flat"))
    answer["flat"] = [controls.layer.isVisible(), controls.section.isEnabled(), controls.realization.isVisible()]

    canvas.setDestinationCrs(core.QgsCoordinateReferenceSystem("EPSG:4326"))
    utils.iface.setActiveLayer(beds)
    answer["in degrees"] = len(explorer.section_view.section.stretches)
    utils.iface.setActiveLayer(layer("probabilities"))
    styles.style_raster(layer("probabilities"))  # as when a result gets its style after it is loaded
    answer["restyled"] = [layer("probabilities").renderer().usesBands(), explorer.section_view.section.title]
    answer["scales"] = [explorer.section_view.section.unit, *explorer.section_view.section.ends]
    project.clear()
    wait()
    marks = [one for one in canvas.scene().items() if isinstance(one, gui.QgsRubberBand)]
    answer["marks"] = sum(one.numberOfVertices() for one in marks)
    answer["empty"] = explorer.section_view.is_empty and explorer.forecast_view.is_empty
    answer["imports"] = sorted({"numba", "rasterio", "mpscore.io"} & set(sys.modules))
    utils.unloadPlugin("mps_geostat")
    wait()
    return answer


def many_bands():
    """Seconds for each step."""
    model, seconds = utils.iface.addRasterLayer(os.path.abspath("many.tif"), "many"), {}
    explorer, box = open_explorer(model), model.extent()

    def timed(name, step):
        started = time.perf_counter()
        step()
        core.QgsApplication.processEvents()
        explorer.repaint()
        seconds[name] = time.perf_counter() - started

    corners = [core.QgsPointXY(box.xMinimum(), box.yMinimum()), core.QgsPointXY(box.xMaximum(), box.yMaximum())]
    timed("section", lambda: explorer.line_tool.sketch(core.QgsGeometry.fromPolylineXY(corners)))
    timed("slider", lambda: explorer.controls.realization.setValue(explorer.controls.realization.maximum()))
    timed("map", canvas.waitWhileRendering)
    timed("log", lambda: explorer.place_tool.sketch(core.QgsGeometry.fromPointXY(box.center())))
    assert not explorer.section_view.is_empty
    assert not explorer.forecast_view.is_empty
    return seconds


def modeler():
    problems = {}
    for path in Path(sys.modules["mps_geostat"].__file__).parent.glob("models/*"):
        model = core.QgsProcessingModelAlgorithm()
        model.fromFile(str(path))
        model.setProvider(registry.providerById("model"))
        problems[path.stem] = model.validate()[1] + ["no help"] * (len(model.shortHelpString()) < 200)
        dialog = ModelerDialog.create(model)
        dialog.resize(1400, 700)
        dialog.show()
        shoot(dialog, path.stem)
        dialog.hide()
    for algorithm in registry.providerById("mps").algorithms():
        if not isinstance(algorithm, core.QgsProcessingModelAlgorithm):
            model = core.QgsProcessingModelAlgorithm("new", "tests")
            step = ModelerParametersDialog(algorithm.create(), model).createAlgorithm()
            needed = [one for one in algorithm.parameterDefinitions() if not one.flags() & FLAGS.FlagOptional]
            for definition in needed:
                if definition.defaultValue() is None and not definition.isDestination():
                    given = definition.clone()
                    model.addModelParameter(given, core.QgsProcessingModelParameter(given.name()))
                    source = core.QgsProcessingModelChildParameterSource.fromModelParameter(given.name())
                    step.addParameterSources(given.name(), [source])
            problems[algorithm.name()] = model.validateChildAlgorithm(model.addChildAlgorithm(step))[1]
    return problems


def dialogs():
    """What each shows, and what the toolbox finds."""
    shown = {}
    for algorithm in registry.providerById("mps").algorithms():
        shown[algorithm.name()] = {
            one.name(): [one.type(), one.description(), bool(one.flags() & FLAGS.FlagAdvanced)]
            for one in algorithm.parameterDefinitions()
            if not one.flags() & FLAGS.FlagHidden
        }
    for name in ("objects", "boreholes", "gosim", "section"):
        dialog = processing.createAlgorithmDialog(f"mps:{name}")
        dialog.resize(900, 900)
        dialog.show()
        shoot(dialog, name)
        dialog.close()
    tree, found = gui.QgsProcessingToolboxProxyModel(None, registry), {}

    def ids(parent):
        for index in (tree.index(row, 0, parent) for row in range(tree.rowCount(parent))):
            algorithm = tree.toolboxModel().algorithmForIndex(tree.mapToSource(index))
            yield from ids(index) if algorithm is None else [algorithm.id()]

    for word in ("", "borehole", "lithology", "MODFLOW", "volume", "cross-section"):
        tree.setFilterString(word)
        found[word] = [one for one in ids(tree.index(-1, -1)) if one.startswith("mps:")]
    formats = registry.algorithmById("mps:convert").parameterDefinition("OUTPUT").fileFilter()
    return {"shown": shown, "found": found, "formats": formats}


def mishaps():
    image, answer = utils.iface.addRasterLayer(os.path.abspath("ti.tif"), "my image"), {}
    answer["rows"] = len(image.renderer().classes())
    logs = core.QgsVectorLayer(
        "None?field=well:string&field=from:double&field=to:double&field=rock:string", "my logs", "memory"
    )
    feature = core.QgsFeature(logs.fields())
    feature.setAttributes(["A", 0, 2, "sand"])
    logs.dataProvider().addFeature(feature)
    answer["no collars"] = run_dialog("boreholes", WELLS=project.addMapLayer(logs), VALUE="rock")[1]
    answer["wrong facies"] = run_dialog("objects", PROPORTIONS="peat=0.2")[1]
    answer["draft"] = run_dialog("vqmps", TRAINING_IMAGE=image, WELLS=add_vector("strangers"))[1]
    answer["draft rows"] = layer("Draft of the facies table").featureCount()
    answer["range"] = run_dialog("objects", WIDTH="10,20", DEPTH="3,4", SIZE="60x60")[1]

    output = core.QgsProcessingOutputLayerDefinition(os.path.abspath("again.tif"), project)
    answer["again"] = []
    for count in (2, 5):
        run_dialog("vqmps", TRAINING_IMAGE=image, REALIZATIONS=count, OUTPUT=output)
        showing = [one for one in project.mapLayers().values() if one.source().endswith("again.tif")]
        answer["again"].append(sorted({one.bandCount() for one in showing}))

    batch = BatchAlgorithmDialog(registry.createAlgorithmById("mps:vqmps"), window)
    panel = batch.mainWidget()
    panel.wrappers[0][panel.parameter_to_column["TRAINING_IMAGE"]].setParameterValue(image, core.QgsProcessingContext())
    panel.tblParameters.cellWidget(1, panel.parameter_to_column["OUTPUT"]).setValue(os.path.abspath("batch.tif"))
    panel.checkLoadLayersOnCompletion.setChecked(True)
    batch.runAlgorithm()
    batch_log = batch.findChild(QtWidgets.QTextEdit, "txtLog")
    wait(lambda: "Batch execution completed" in batch_log.toPlainText())
    answer["batch"] = batch_log.toPlainText()

    line = add_vector("line")
    beds = utils.iface.addRasterLayer(os.path.abspath("beds.tif"), "beds")
    answer["section"] = run_dialog("section", MODEL=beds, LINE=line, FACIES="sand", OUTPUT=os.path.abspath("s.svg"))[1]
    answer["pages"] = [result.name for result in resultsList.getResults()]
    return answer
