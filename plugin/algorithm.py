"""One Processing algorithm for any tool of the catalog."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException, QgsProcessingOutputNumber

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import RasterOutput, VectorOutput
from mpscore.model.errors import InputError

from .bundle import help_url
from .definitions import definitions
from .engine import run_job
from .interpreter import find_interpreter
from .styles import attach_style
from .text import paragraphs, tr
from .values import JobValues, is_literal


class ToolAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, tool: type[Tool]) -> None:
        super().__init__()
        self._tool = tool

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self._tool)

    def name(self) -> str:
        return self._tool.id.replace("-", "")

    def displayName(self) -> str:
        return tr(self._tool.title)

    def group(self) -> str:
        return tr(self._tool.group)

    def groupId(self) -> str:
        return self._tool.group.lower().replace(" ", "")

    def icon(self) -> Any:
        return self.provider().icon() if self.provider() else super().icon()

    def shortHelpString(self) -> str:
        return paragraphs(tr(self._tool.description()))

    def helpUrl(self) -> str:
        return help_url(self._tool.page)

    def initAlgorithm(self, _configuration: Any = None) -> None:
        for definition in definitions(self._tool):
            self.addParameter(definition)
        for name, label in self._tool.results.items():
            self.addOutput(QgsProcessingOutputNumber(name.upper(), tr(label)))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        declared = self._tool.parameters()
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name(), definition.defaultValue())
            if not (
                is_literal(declared.get(definition.name().lower()), value)
                or definition.checkValueIsAcceptable(value, context)
            ):
                return False, tr("{} ({}) cannot be {!r}").format(definition.description(), definition.name(), value)
        return True, ""

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        # QGIS garbles an exception that is raised here, so it waits for the run.
        self._failure: QgsProcessingException | None = None
        try:
            self._python = find_interpreter()
            self._values = JobValues(self._tool, self, parameters, context)
        except QgsProcessingException as error:
            self._failure = error
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        if self._failure:
            raise self._failure
        try:
            job = self._tool(**self._values.export(context))
        except InputError as error:
            raise QgsProcessingException(str(error)) from None
        feedback.pushInfo(tr("The same job in a shell:"))
        feedback.pushCommandInfo(job.command_line())
        results = run_job(self._python, job, feedback)
        for name, parameter in self._tool.parameters().items():
            if isinstance(parameter, (RasterOutput, VectorOutput)) and name in results:
                attach_style(results[name], context, feedback)
        return {name.upper(): value for name, value in results.items()}
