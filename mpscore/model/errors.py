"""The error that users are meant to see."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any


class InputError(ValueError):
    """Something that the user can put right. The message names the input, the cause and the remedy."""


class UnknownNamesError(InputError):
    """The wells name facies that the image lacks. With `names`, whoever knows a place for it can draft a table."""

    def __init__(self, message: str, names: Mapping[str, Any] | None = None, facies: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names, self.facies = names or {}, facies
