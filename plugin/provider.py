"""The Processing provider."""

from __future__ import annotations

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from mpscore.catalog.tools import TOOLS

from .algorithm import ToolAlgorithm
from .bundle import PLUGIN
from .interpreter import MODFLOW_SETTING, PYTHON_SETTING
from .layout_algorithm import LayoutAlgorithm
from .setup_algorithm import SetupAlgorithm
from .text import tr


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "mps"

    def name(self) -> str:
        return "MPS Geostatistics"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(PLUGIN / "icon.svg")

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        for name, label in (
            (PYTHON_SETTING, "Python with the packages that mpscore needs (leave empty to use Set up's)"),
            (MODFLOW_SETTING, "MODFLOW 6 program (leave empty to use Set up's, or that on the path)"),
        ):
            ProcessingConfig.addSetting(Setting(self.name(), name, tr(label), "", valuetype=Setting.STRING))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        for name in (PYTHON_SETTING, MODFLOW_SETTING):
            ProcessingConfig.removeSetting(name)

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(SetupAlgorithm())
        self.addAlgorithm(LayoutAlgorithm())
        for tool in TOOLS.values():
            self.addAlgorithm(ToolAlgorithm(tool))
        # A model looks its steps up in the registry, so it can load only once we are there.
        if QgsApplication.processingRegistry().providerById(self.id()):
            for path in sorted((PLUGIN / "models").glob("*.model3")):
                model = QgsProcessingModelAlgorithm()
                if model.fromFile(str(path)):
                    model.setSourceFilePath(str(path))
                    self.addAlgorithm(model)

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this instead."""
        return [("GTiff", extension) for extension in self.supportedOutputRasterLayerExtensions()]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False
