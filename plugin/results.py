"""Bringing what a job has made into the project, beyond what Processing does by itself."""

from __future__ import annotations

import base64
import html
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, pyqtSignal

from .styles import style_path

_PICTURE_TYPES = {".png": "image/png", ".svg": "image/svg+xml", ".pdf": "application/pdf"}


def is_temporary(path: str) -> bool:
    return Path(QgsProcessingUtils.tempFolder()) in Path(path).parents


def load_on_completion(path: str, name: str, output: str, context: Any) -> None:
    if context.project() is not None:
        details = QgsProcessingContext.LayerDetails(name, context.project(), output)
        details.forceName = True
        context.addLayerToLoadOnCompletion(path, details)


def load_only_the_layer(path: str, context: Any) -> None:
    """For a result that has joined other layers in a GeoPackage. QGIS would load the first of them."""
    file, waiting = path.partition("|layername=")[0], context.layersToLoadOnCompletion()
    if file != path and file in waiting:
        context.setLayersToLoadOnCompletion({path if key == file else key: details for key, details in waiting.items()})


def forget_layers(paths: Iterable[str], context: Any) -> None:
    """After a failure, newer QGIS would still try to load them, and bury our message under its own."""
    failed, waiting = set(paths), context.layersToLoadOnCompletion()
    context.setLayersToLoadOnCompletion({path: details for path, details in waiting.items() if path not in failed})


def picture_page(path: str, title: str) -> str:
    """The Results Viewer shows only pages."""
    kind, content = _PICTURE_TYPES[Path(path).suffix.lower()], base64.b64encode(Path(path).read_bytes()).decode()
    tag = 'embed height="800"' if kind == "application/pdf" else "img"
    page = str(QgsProcessingUtils.generateTempFilename("picture.html"))
    Path(page).write_text(
        f'<!doctype html><meta charset="utf-8"><title>{html.escape(title)}</title>'
        f'<{tag} style="max-width:100%" width="1200" src="data:{kind};base64,{content}">',
        encoding="utf-8",
    )
    return page


def reload_layers(paths: list[str]) -> None:
    """Layers keep their files open, and would go on showing the ones that were replaced."""
    written = {os.path.normcase(os.path.abspath(path)) for path in paths}  # of a shared file, only the one layer
    stale = [
        layer
        for layer in QgsProject.instance().mapLayers().values()
        if {os.path.normcase(os.path.abspath(one)) for one in (layer.source(), layer.source().partition("|")[0])}
        & written
    ]
    for layer in stale:
        layer.reload()
        layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
        if os.path.isfile(style_path(layer.source())):
            layer.loadNamedStyle(style_path(layer.source()))
        layer.triggerRepaint()


class DraftLoader(QObject):
    """Opens drafts of facies tables that lie in the temporary folder, where the user would not find them.

    It is made on the main thread, and its signal brings the work there, also from a run that fails.
    """

    _found = pyqtSignal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self._found.connect(self._load)

    def open_any_in(self, message: str, name: str) -> dict[str, str]:
        """Returns the layers' names by path."""
        folder = re.escape(os.path.abspath(QgsProcessingUtils.tempFolder()))
        paths = [path for path in re.findall(rf"{folder}\S*_facies(?:-\d+)?\.csv", message) if os.path.isfile(path)]
        for path in paths:
            self._found.emit(path, name)
        return dict.fromkeys(paths, name)

    def _load(self, path: str, name: str) -> None:
        QgsProject.instance().addMapLayer(QgsVectorLayer(path, name, "ogr"))
