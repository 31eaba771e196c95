"""What an ensemble has stored of the job that made it."""

import os
from collections.abc import Mapping
from typing import Any

from mpscore.catalog.job_file import sources_in
from mpscore.model.options import split_options


def origin_of(record: Mapping[str, Any]) -> dict[str, Any]:
    """What a report tells of a job's record, which may be another program's."""
    seed = stored_parameters(record).get("seed")
    return {"version": record.get("version"), "tool": record.get("tool"), "seed": seed, "sources": sources_in(record)}


def stored_parameters(record: Mapping[str, Any]) -> dict[str, Any]:
    parameters = record.get("parameters")
    return parameters if isinstance(parameters, dict) else {}


def stored_path(record: Mapping[str, Any], name: str) -> str | None:
    """An input of the job, if it is still there."""
    path = stored_parameters(record).get(name)
    return path if isinstance(path, str) and os.path.exists(split_options(path)[0]) else None
