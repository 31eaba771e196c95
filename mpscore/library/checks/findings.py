"""What a check of the inputs finds, and how it is reported."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_MAX_NAMED = 10  # bores in one message


@dataclass(frozen=True, eq=False)
class Finding:
    """One kind of disagreement. In `text`, {bores} stands for the bores' names, each with its size."""

    kind: str
    severity: Literal["note", "warning", "error"]
    source: str
    text: str
    bores: Array = field(default_factory=lambda: np.zeros(0, np.int64))  # indices of the collars
    sizes: Array = field(default_factory=lambda: np.zeros(0))  # per bore, in the unit of elevations; or NaN

    def message(self, names: Array, chosen: slice = slice(None)) -> str:
        pairs = list(zip(names[self.bores[chosen]].tolist(), self.sizes[chosen].tolist(), strict=True))
        listed = ", ".join(
            f"{name!r}" + f" (by {size:.4g})" * bool(np.isfinite(size)) for name, size in pairs[:_MAX_NAMED]
        )
        more = f" and {len(pairs) - _MAX_NAMED} more" * (len(pairs) > _MAX_NAMED)
        return f"{self.source}: " + (listed + more).join(self.text.rsplit("{bores}", 1))


def report(findings: Iterable[Finding], names: Array, refuse: bool) -> None:
    errors = []
    for one in findings:
        if one.severity == "error" and refuse:
            errors.append(one.message(names))
        else:
            log.log(logging.INFO if one.severity == "note" else logging.WARNING, "%s", one.message(names))
    if errors:
        raise InputError(f"{'. '.join(errors)}. If the inputs are right, give --as-given.")
