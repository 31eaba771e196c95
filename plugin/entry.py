"""The plugin as QGIS sees it: a provider, and on the desktop a panel."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProject

from .provider import Provider
from .styles import style_if_plain
from .text import tr

_MENU = "MPS Geostatistics"


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self.explorer: Any = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            self._provider.refreshAlgorithms()

    def initGui(self) -> None:
        from qgis.PyQt.QtCore import Qt

        from .explorer.panel import Explorer

        self.initProcessing()
        self.explorer = Explorer(self._iface)
        self._iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.explorer)
        self.explorer.hide()
        action = self.explorer.toggleViewAction()
        action.setText(tr("Explore an ensemble"))
        action.setIcon(self._provider.icon())  # type: ignore[union-attr]
        self._iface.addToolBarIcon(action)
        self._iface.addPluginToRasterMenu(_MENU, action)
        # Unlike layersAdded, this is not sent for a project that opens with its own styles.
        QgsProject.instance().legendLayersAdded.connect(self._welcome)

    def _welcome(self, layers: list[Any]) -> None:
        for layer in layers:
            style_if_plain(layer)

    def unload(self) -> None:
        if self.explorer is not None:
            QgsProject.instance().legendLayersAdded.disconnect(self._welcome)
            self._iface.removeToolBarIcon(self.explorer.toggleViewAction())
            self._iface.removePluginRasterMenu(_MENU, self.explorer.toggleViewAction())
            self._iface.removeDockWidget(self.explorer)
            self.explorer.release()
            self.explorer.deleteLater()
            self.explorer = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("mps")
            self._provider = None
