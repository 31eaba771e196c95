"""One Processing algorithm for any tool of the catalog."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
)

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Output, Parameter, RasterOutput, VectorOutput
from mpscore.model.errors import InputError

from .bundle import help_url
from .definitions import definitions, is_map
from .engine import run_job
from .interpreter import find_interpreter
from .messages import in_users_terms
from .results import forget_layers, load_on_completion, load_only_the_layer, picture_page, reload_layers
from .styles import attach_style
from .text import paragraphs, tr
from .values import JobValues, is_blank, is_literal


def _is_acceptable(definition: Any, parameter: Parameter | None, value: Any, context: Any) -> bool:
    if is_blank(value):
        return bool(definition.checkValueIsAcceptable(None, context))
    if isinstance(value, list) and parameter is not None and parameter.repeated:
        return True  # each is opened when the run begins
    if isinstance(value, QgsProcessingFeatureSourceDefinition) and is_map(parameter):
        return True
    return is_literal(parameter, value) or definition.checkValueIsAcceptable(value, context)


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

    def tags(self) -> list[str]:
        return tr(self._tool.keywords).split(",")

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
        for name, (file, label) in self._tool.files.items():
            kind = QgsProcessingOutputRasterLayer if file.endswith(".tif") else QgsProcessingOutputVectorLayer
            self.addOutput(kind(name.upper(), tr(label)))
        for picture in self._pictures():
            self.addOutput(QgsProcessingOutputHtml(f"{picture.name.upper()}_PAGE", tr(picture.label)))

    def _pictures(self) -> list[Output]:
        return [one for one in self._tool.parameters().values() if isinstance(one, Output) and "png" in one.extensions]

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        declared = self._tool.parameters()
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name(), definition.defaultValue())
            if not _is_acceptable(definition, declared.get(definition.name().lower()), value, context):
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
            return self._run(self._values.export(context), context, feedback)
        except QgsProcessingException:
            forget_layers(self._values.outputs.values(), context)
            raise

    def _run(self, values: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        def reword(message: str) -> str:
            return in_users_terms(message, self._tool, self._values.names)

        try:
            job = self._tool(**values)
        except InputError as error:
            raise QgsProcessingException(reword(str(error))) from None
        job.sources = self._values.sources
        for warning in self._values.warnings:
            feedback.pushWarning(warning)
        feedback.pushInfo(tr("The same job in a shell:"))
        feedback.pushCommandInfo(job.command_line())
        self._results = run_job(self._python, job, feedback, reword)
        self._present(context, feedback)
        return {name.upper(): value for name, value in self._results.items()}

    def _present(self, context: Any, feedback: Any) -> None:
        results, declared = self._results, self._tool.parameters()
        for name, path in list(results.items()):
            if name in self._tool.files:
                load_on_completion(path, name, name.upper(), context)
            elif isinstance(declared.get(name), RasterOutput) and name not in self._values.outputs:
                load_on_completion(path, tr(declared[name].label), name.upper(), context)  # the tool chose it
            if name in self._tool.files or isinstance(declared.get(name), (RasterOutput, VectorOutput)):
                load_only_the_layer(path, context)
                attach_style(path, context, feedback)
            elif declared.get(name) in self._pictures():
                results[f"{name}_page"] = picture_page(path, tr(declared[name].label))

    def postProcessAlgorithm(self, _context: Any, _feedback: Any) -> dict[str, Any]:
        reload_layers([path for path in self._results.values() if isinstance(path, str)])
        return {name.upper(): value for name, value in self._results.items()}
