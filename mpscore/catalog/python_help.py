"""Parameters as `help()` shows them. `tools/signatures.py` writes the same down for editors and type checkers."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Iterable

from mpscore.catalog.parameters import Number, Parameter

_WIDTH = 108  # leaves room for the indentation of a docstring


def keywords(parameters: Iterable[Parameter]) -> list[inspect.Parameter]:
    kind = inspect.Parameter.KEYWORD_ONLY
    return [inspect.Parameter(one.name, kind, default=one.default, annotation=one.annotation) for one in parameters]


def explained(parameters: Iterable[Parameter]) -> str:
    """A paragraph for each, as the entries under a docstring's "Args:"."""
    entries = []
    for one in parameters:
        limits = f" It is {one.expected}." if isinstance(one, Number) else ""
        entry = f"{one.name}: {one.label}. {one.help}{limits}"
        entries.append(textwrap.fill(entry, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8))
    return "\n".join(entries)
