"""Packages that serve one format, and that some systems have no wheel of."""

import importlib
from typing import Any

from mpscore.model.errors import InputError


def package_for(format_name: str, module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{format_name} needs the package {module.partition('.')[0]}, which this Python lacks ({error}). "
            "Run Set up again, perhaps on another version of Python, or use another format."
        ) from error
