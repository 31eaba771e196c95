"""Plays the scene that SCENE names, in QGIS itself."""

import importlib
import json
import os
import sys
import traceback
from pathlib import Path

from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import QTimer

sys.path.insert(0, os.environ["SCENES"])
desk = importlib.import_module("desk")
errors = desk.errors


def dismiss_boxes():
    """Nobody is there to answer one."""
    box = QtWidgets.QApplication.activeModalWidget()
    if box is not None and not box.inherits("QgsProcessingAlgorithmProgressDialog"):  # that one asks nothing
        errors.append(" ".join(label.text() for label in box.findChildren(QtWidgets.QLabel)))
        box.reject()


def play():
    sys.excepthook = lambda *caught: errors.append("".join(traceback.format_exception(*caught)))
    value = None
    try:
        desk.window.resize(1300, 900)
        desk.clear_the_desk()
        modules = [importlib.import_module(f"{kind}_scenes") for kind in ("desktop", "drawing", "modeler")]
        value = next(vars(module)[os.environ["SCENE"]] for module in modules if os.environ["SCENE"] in vars(module))()
    except Exception:
        errors.append(traceback.format_exc())
    Path("answer.json").write_text(json.dumps({"value": value, "errors": errors}))
    os._exit(0)  # QGIS would ask whether to save the project


watchman = QTimer(interval=1000, timeout=dismiss_boxes)
watchman.start()
QTimer.singleShot(500, play)
