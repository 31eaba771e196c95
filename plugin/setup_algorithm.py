"""`mps:setup`: a Python environment for the core, inside the QGIS profile."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
)

from .bundle import help_url
from .engine import run_python
from .interpreter import Interpreter, environment_folder, environment_python, qgis_python, ready_mark, requirements
from .text import paragraphs, tr

_EXTRAS = {
    "gan": ("GAN", "Also install PyTorch, which can take several gigabytes."),
    "cluster": ("Cluster", "Also install Dask, to use a scheduler."),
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
                "Run this once after installing or upgrading the plugin. It downloads the packages that the "
                "methods need into your QGIS profile, and compiles the methods for this computer.\n\n"
                "QGIS's own Python is left as it is."
            )
        )

    def helpUrl(self) -> str:
        return help_url("install")

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for name, (label, about) in _EXTRAS.items():
            extra = QgsProcessingParameterBoolean(name.upper(), tr(label), False)
            extra.setHelp(tr(about))
            self.addParameter(extra)
        base = QgsProcessingParameterFile("PYTHON", tr("Python to build on"), optional=True)
        base.setHelp(tr("Python 3.10 or later. By default QGIS's own."))
        self.addParameter(base)
        self.addOutput(QgsProcessingOutputString("ENVIRONMENT", tr("Python of the environment")))

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        chosen = self.parameterAsFile(parameters, "PYTHON", context)
        base = Interpreter(chosen) if chosen else qgis_python()
        if base is None:
            raise QgsProcessingException(tr("QGIS's Python was not found. Pick one under 'Python to build on'."))
        built = Interpreter(str(environment_python()))

        def step(percent: int, python: Interpreter, arguments: list[str], remedy: str) -> None:
            if run_python(python, arguments, feedback, feedback.pushConsoleInfo):
                raise QgsProcessingException(remedy)
            feedback.setProgress(percent)

        too_old = tr("{} is older than Python 3.10. Pick a newer one under 'Python to build on'.").format(base.path)
        step(1, base, ["-c", "import sys; sys.exit(sys.version_info < (3, 10))"], too_old)
        if chosen or not (ready_mark().exists() and environment_python().exists()):
            feedback.pushInfo(tr("Making an environment in {}").format(environment_folder()))
            no_venv = tr("The environment could not be made. On Debian and Ubuntu, install the package python3-venv.")
            step(5, base, ["-m", "venv", "--clear", str(environment_folder())], no_venv)
        feedback.pushInfo(tr("Installing packages"))
        install = ["-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--progress-bar", "off"]
        no_packages = tr(
            "pip failed; its messages are above. Check the connection, and behind a proxy set HTTPS_PROXY."
        )
        lists = ["core", *(name for name in _EXTRAS if self.parameterAsBoolean(parameters, name.upper(), context))]
        step(50, built, [*install, *(f"--requirement={requirements(name)}" for name in lists)], no_packages)
        step(100, built, ["-m", "mpscore", "warm-up"], tr("Compiling failed; the messages are above."))
        ready_mark().touch()
        feedback.pushInfo(tr("MPS Geostatistics is ready."))
        return {"ENVIRONMENT": built.path}
