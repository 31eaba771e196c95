"""The mouse, the dialogs and the project of QGIS's desktop, for its scenes."""

import os
import time

import processing
from qgis import core, utils
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

project, registry = core.QgsProject.instance(), core.QgsApplication.processingRegistry()
window, canvas = utils.iface.mainWindow(), utils.iface.mapCanvas()
FLAGS, LEFT = core.QgsProcessingParameterDefinition.Flag, Qt.MouseButton.LeftButton
errors = []


def wait(until=lambda: not canvas.isDrawing()):
    deadline = time.monotonic() + 200
    QTest.qWait(300)
    while not until():
        assert time.monotonic() < deadline
        QTest.qWait(50)


def shoot(widget, name):
    wait()
    widget.grab().save(f"{name}.png")


def layer(name):
    return project.mapLayersByName(name)[0]


def add_vector(name):
    return project.addMapLayer(core.QgsVectorLayer(os.path.abspath(f"{name}.gpkg"), name))


def run_dialog(algorithm, shot=None, **values):
    """Only `values` are filled in. Returns the results and the log."""
    dialog = processing.createAlgorithmDialog(f"mps:{algorithm}")
    dialog.resize(900, 760)
    dialog.show()
    for name, value in values.items():
        dialog.mainWidget().wrappers[name].setParameterValue(value, processing.tools.dataobjects.createContext())
    if shot:
        shoot(dialog, shot)
    dialog.runButton().click()
    wait(dialog.runButton().isEnabled)
    answer = dialog.results(), dialog.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText()
    dialog.close()
    clear_the_desk()
    return answer


def temporary():
    return core.QgsProcessingOutputLayerDefinition(core.QgsProcessing.TEMPORARY_OUTPUT, project)


def open_explorer(model):
    explorer = utils.plugins["mps_geostat"].explorer
    utils.iface.setActiveLayer(model)
    if not explorer.isVisible():
        explorer.toggleViewAction().trigger()
    window.resizeDocks([explorer], [300], Qt.Orientation.Vertical)
    wait()
    canvas.setExtent(model.extent().buffered(model.extent().width() / 20))
    canvas.refresh()
    wait()
    return explorer


def click_map(x, y, button=LEFT):
    at = canvas.getCoordinateTransform().transform(x, y)
    QTest.mouseClick(canvas.viewport(), button, pos=QPoint(round(at.x()), round(at.y())))


def draw_line(explorer, *places):
    QTest.mouseClick(explorer.controls.section, LEFT)
    for place in places:
        click_map(*place)
    click_map(*places[-1], Qt.MouseButton.RightButton)
    wait()
    return explorer.section_view.section


def pick_place(explorer, *place):
    QTest.mouseClick(explorer.controls.log, LEFT)
    click_map(*place)
    return explorer.forecast_view.forecast


def show_only(*names):
    root = project.layerTreeRoot()
    for node in root.findLayers():
        node.setItemVisibilityChecked(node.name() in names)
        node.setExpanded(node.name() in names)
    root.setHasCustomLayerOrder(True)
    root.setCustomLayerOrder([*map(layer, names), *(one for one in root.layerOrder() if one.name() not in names)])


def clear_the_desk():
    utils.iface.messageBar().clearWidgets()
    for dock in window.findChildren(QtWidgets.QDockWidget):
        if dock.objectName() not in ("Layers", "MpsExplorer"):
            dock.hide()
