"""Running a job: where the catalog meets the workflows."""

import importlib
import logging
import os
from collections.abc import Callable
from typing import Any

from mpscore.catalog import job_file
from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Output, Path
from mpscore.io.outputs import KeptElsewhereError, free_path_beside, staged
from mpscore.model.errors import InputError, UnknownNamesError
from mpscore.model.options import split_options
from mpscore.model.progress import ReportProgress
from mpscore.workflows.run import Run


def load_job(path: str) -> Tool:
    """From a job file, or from the tags of an ensemble."""
    if not path.lower().endswith((".tif", ".tiff")):
        return job_file.read_job(path)
    from mpscore.io.rasters import read_sets

    return job_file.from_record(dict(read_sets(path, type="continuous").job), path)


def redirected(job: Tool, output: str) -> Tool:
    """With another main output. The others belong to the first run, and get names of their own."""
    values = {**job.values(), "output": output}
    if os.path.abspath(output) != job.values().get("output"):
        for name, path in job.outputs().items():
            if name != "output":
                values[name] = free_path_beside(output, name, os.path.splitext(path)[1])
    moved = type(job)(**values)
    moved.sources = job.sources
    return moved


def run_job(job: Tool, progress: ReportProgress, may_rename: bool = False) -> dict[str, Any]:
    """Returns the paths of the outputs and the tool's numbers, by name.

    A result whose file is locked at the end is kept under another name. Unless `may_rename`, that is
    an error, since a script would go on with the earlier file.
    """
    outputs = _outputs(job)
    if job.sources:
        from mpscore.workflows.provenance import check_unchanged

        check_unchanged(job)
    module, function = job.workflow.split(":")
    afterwards: list[Callable[[], None]] = []
    numbers, layers = None, dict[str, str]()
    try:
        with staged(outputs.values(), layers) as drafts:
            workflow = getattr(importlib.import_module(module), function)
            numbers = workflow(Run(progress, job_file.to_record(job), drafts, afterwards), job)
    except MemoryError as error:
        raise InputError("The job ran out of memory. Use fewer threads, or a smaller grid.") from error
    except UnknownNamesError as error:
        if not outputs:
            raise
        from mpscore.workflows.facies_draft import write_draft_beside

        advice = write_draft_beside(
            next(iter(outputs.values())), job.values()["facies_table"], error.names, error.facies
        )
        raise InputError(f"{error} {advice}") from error
    except KeptElsewhereError as locked:
        if numbers is None or not may_rename:
            raise
        logging.getLogger(__name__).warning("%s", locked)
        outputs = {name: locked.kept.get(path, path) for name, path in outputs.items()}
    outputs = {name: f"{path}|layername={layers[path]}" if path in layers else path for name, path in outputs.items()}
    for step in afterwards:
        step()
    progress(1.0)
    return {**outputs, **numbers}


def _outputs(job: Tool) -> dict[str, str]:
    outputs = {}
    taken: dict[str, str] = {}
    given = job.changed()
    for name in sorted(given, key=lambda name: isinstance(job.parameters()[name], Output)):
        parameter = job.parameters()[name]
        for named in parameter.paths(given[name]) if isinstance(parameter, Path) else []:
            path = split_options(named)[0]
            real = os.path.normcase(os.path.realpath(path))
            if isinstance(parameter, Output):
                if real in taken:
                    raise InputError(f"{path} is both {taken[real]} and {parameter.flag}. Choose another output.")
                outputs[name] = path
            taken[real] = parameter.flag
    return outputs
