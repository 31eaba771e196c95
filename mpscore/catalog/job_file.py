"""Jobs as JSON: in a file of their own, and in the tags of what they made."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import Path
from mpscore.catalog.tools import TOOLS
from mpscore.model.errors import InputError

FORMAT = 1


def to_record(job: Tool) -> dict[str, Any]:
    values = {name: value for name, value in job.values().items() if value is not None}
    return {"format": FORMAT, "tool": job.id, "parameters": values, **({"sources": job.sources} if job.sources else {})}


def from_record(record: Any, source: str) -> Tool:
    """Relative paths start from the folder of `source`."""
    if not (isinstance(record, dict) and isinstance(record.get("parameters"), dict) and "format" in record):
        raise InputError(f'{source} holds no job. A job has the entries "format", "tool" and "parameters".')
    if record["format"] != FORMAT:
        raise InputError(f"{source} has job format {record['format']!r}; this version reads {FORMAT}. Upgrade it.")
    tool = TOOLS.get(str(record.get("tool")))
    if tool is None:
        raise InputError(f"{source} asks for the tool {record.get('tool')!r}. Use one of: {', '.join(TOOLS)}.")
    values = dict(record["parameters"])
    for name, parameter in tool.parameters().items():
        if isinstance(parameter, Path) and values.get(name):
            values[name] = parameter.within(os.path.dirname(source), values[name])
    try:
        job = tool(**values)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error
    job.sources = sources_in(record)
    return job


def sources_in(record: Mapping[str, Any]) -> list[dict[str, str]]:
    """Entries that someone has damaged are passed over: a job runs without them."""
    entries = record.get("sources")
    return [
        entry
        for entry in (entries if isinstance(entries, list) else ())
        if isinstance(entry, dict) and "path" in entry and all(isinstance(text, str) for text in entry.values())
    ]


def read_job(path: str) -> Tool:
    try:
        with open(path, "rb") as file:
            record = json.load(file)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from error
    return from_record(record, path)


def write_job(job: Tool, path: str) -> None:
    with open(path, "w", encoding="utf-8") as file:
        json.dump(to_record(job), file, indent=2)
