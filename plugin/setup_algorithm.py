"""`mps:setup`: a Python environment for the core, inside the QGIS profile."""

from __future__ import annotations

import os
import shutil
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
)

from .bundle import help_url
from .environment import CORE, EXTRAS, Builder
from .host import Host
from .interpreter import environment_python
from .text import paragraphs, tr

_ABOUT_EXTRAS = {
    "gan": "Also install PyTorch: a download of up to {} MB.",
    "cluster": "Also install Dask, to use a scheduler: a download of up to {} MB.",
    "flow": "Also install flopy, for capture zones: a download of up to {} MB.",
}


class SetupAlgorithm(QgsProcessingAlgorithm):
    def createInstance(self) -> SetupAlgorithm:
        return SetupAlgorithm()

    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return tr("Set up")

    def group(self) -> str:
        return tr("Setup")

    def groupId(self) -> str:
        return "setup"

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Run this once, and again after upgrading the plugin or QGIS. It downloads the packages that the "
                "methods need, up to {} MB, into your QGIS profile, and compiles the methods for this computer. "
                "The GAN takes up to {} MB more.\n\n"
                "QGIS's own Python is left as it is."
            ).format(*(part.megabytes(Host.here()) for part in (CORE, EXTRAS["gan"])))
        )

    def helpUrl(self) -> str:
        return help_url("install")

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for name, part in EXTRAS.items():
            extra = QgsProcessingParameterBoolean(name.upper(), tr(part.label), False)
            extra.setHelp(tr(_ABOUT_EXTRAS[name]).format(part.megabytes(Host.here())))
            self.addParameter(extra)
        modflow = QgsProcessingParameterBoolean("MODFLOW", tr("Fetch MODFLOW 6"), False)
        modflow.setHelp(tr("For Flow: the program, from its makers. Leave it if you have version 6.6 or later."))
        self.addParameter(modflow)
        file, folder = QgsProcessingParameterFile.Behavior.File, QgsProcessingParameterFile.Behavior.Folder
        for name, label, kind, about in (
            ("PYTHON", "Python to build on", file, "Python 3.10 or later. By default the first found that can serve."),
            ("WHEELS", "Install from a folder of wheels", folder, "For a computer without the internet."),
            ("SAVE_WHEELS", "Save the wheels in a folder", folder, "For others with the same system and Python."),
        ):
            path = QgsProcessingParameterFile(name, tr(label), kind, optional=True)
            path.setHelp(tr(about))
            if name == "SAVE_WHEELS":
                path.setFlags(path.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
            self.addParameter(path)
        self.addOutput(QgsProcessingOutputString("ENVIRONMENT", tr("Python of the environment")))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        base, wheels, save_to = (
            self.parameterAsFile(parameters, name, context) for name in ("PYTHON", "WHEELS", "SAVE_WHEELS")
        )
        # pip runs in a folder of its own, so paths must be absolute. The Python may be a name on PATH.
        base, wheels, save_to = (
            path and os.path.abspath(path) for path in (shutil.which(base) or base, wheels, save_to)
        )
        if wheels and not any(Path(wheels).glob("*.whl")):
            raise QgsProcessingException(tr("{} holds no wheels (.whl). Help tells how to save them.").format(wheels))
        extras = [name for name in EXTRAS if self.parameterAsBoolean(parameters, name.upper(), context)]
        with_modflow = self.parameterAsBoolean(parameters, "MODFLOW", context)
        Builder(Host.here(), feedback, wheels).set_up(Path(base) if base else None, extras, save_to, with_modflow)
        feedback.setProgress(100)
        feedback.pushInfo(tr("MPS Geostatistics is ready."))
        return {"ENVIRONMENT": str(environment_python())}
