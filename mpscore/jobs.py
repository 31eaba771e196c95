"""Running a job: where the catalog meets the workflows."""

import importlib
import os
from collections.abc import Callable
from typing import Any

from mpscore.catalog import job_file
from mpscore.catalog.declaration import Tool
from mpscore.catalog.methods import METHODS, recipe_for
from mpscore.catalog.parameters import Output, Path
from mpscore.io.outputs import staged
from mpscore.model.errors import InputError
from mpscore.model.progress import Tick
from mpscore.workflows.run import Run


def load_job(path: str) -> Tool:
    """From a job file, or from the tags of an ensemble."""
    if not path.lower().endswith((".tif", ".tiff")):
        return job_file.read_job(path)
    from mpscore.io.rasters import read_ensemble

    return job_file.from_record(dict(read_ensemble(path, type="continuous").job), path)


def run_job(job: Tool, tick: Tick) -> dict[str, Any]:
    """Returns the paths of the outputs and the tool's numbers, by name."""
    values = job.values()
    recipes = dict(recipe_for(METHODS[0]()).others)
    if job.method:
        recipes[job.id] = recipe_for(job.method(**{name: values.pop(name) for name in job.method.parameters()}))
    outputs = _outputs(job)
    module, function = job.workflow.split(":")
    afterwards: list[Callable[[], None]] = []
    with staged(outputs.values()) as drafts:
        workflow = getattr(importlib.import_module(module), function)
        try:
            numbers = workflow(Run(tick, job_file.to_record(job), drafts, recipes, afterwards), **values)
        except MemoryError as error:
            raise InputError("The job ran out of memory. Use fewer threads, or a smaller grid.") from error
    for step in afterwards:
        step()
    tick(1.0)
    return {**outputs, **numbers}


def _outputs(job: Tool) -> dict[str, str]:
    outputs = {}
    taken: dict[str, str] = {}
    given = job.changed()
    for name in sorted(given, key=lambda name: isinstance(job.parameters()[name], Output)):
        parameter = job.parameters()[name]
        for path in parameter.files(given[name]) if isinstance(parameter, Path) else []:
            real = os.path.normcase(os.path.realpath(path))
            if isinstance(parameter, Output):
                if real in taken:
                    raise InputError(f"{path} is both {taken[real]} and {parameter.flag}. Choose another output.")
                outputs[name] = path
            taken[real] = parameter.flag
    return outputs
