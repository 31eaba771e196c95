"""What an ensemble has stored of the job that made it."""

import os
from collections.abc import Mapping
from typing import Any

from mpscore.catalog.job_file import sources_in
from mpscore.model.options import split_options


def origin_of(record: Mapping[str, Any]) -> dict[str, Any]:
    """What a report tells of a job's record, which may be another program's."""
    seed = stored_parameters(record).get("seed")
    first = first_job(record)
    sources = sources_in(first) + (sources_in(record) if first is not record else [])
    return {"version": record.get("version"), "tool": first.get("tool"), "seed": seed, "sources": sources}


def first_job(record: Mapping[str, Any]) -> Mapping[str, Any]:
    """For an updated ensemble, the job that first made it."""
    return first if isinstance(first := record.get("made_with"), dict) else record


def added_wells(record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The parameters with which each update read its wells."""
    added = record.get("added")
    return [one for one in added if isinstance(one, dict)] if isinstance(added, list) else []


def stored_parameters(record: Mapping[str, Any]) -> dict[str, Any]:
    parameters = first_job(record).get("parameters")
    return parameters if isinstance(parameters, dict) else {}


def stored_path(record: Mapping[str, Any], name: str) -> str | None:
    """An input of the job, if it is still there."""
    path = stored_parameters(record).get(name)
    return path if isinstance(path, str) and os.path.exists(split_options(path)[0]) else None
