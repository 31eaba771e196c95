"""Gaps, overlaps and empty intervals in logs."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpscore.io.table import Table
from mpscore.io.wells.holes import Holes
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_TOUCHING = 1e-3  # in the logs' unit
_BEYOND_END = 0.02  # of a total depth, which is often rounded
_LISTED = 10
#: Each kind, how grave it is, and what is done about it.
_KINDS = {
    "gap": (logging.INFO, "gaps, which are simulated"),
    "overlap": (logging.WARNING, "overlaps, where both intervals count"),
    "empty": (logging.WARNING, "empty intervals, which are skipped"),
    "upside down": (logging.WARNING, "intervals with the base above the top, which are skipped"),
    "below total depth": (logging.WARNING, "intervals that reach below their well's total depth, and are cut there"),
    "no depth": (logging.WARNING, "rows without a top or a base, which are skipped"),
    "no position": (logging.WARNING, "rows without a position, which are skipped"),
}


class Flaw(NamedTuple):
    kind: str
    well: str
    row: int
    other_row: int | None  # the interval above a gap, or the one that is overlapped
    top: float
    base: float

    @property
    def severity(self) -> str:
        return "note" if _KINDS[self.kind][0] == logging.INFO else "warning"


def find_flaws(
    holes: Holes, names: Array, rows: Sequence[int], limits: Array, placed: Array, sign: float
) -> list[Flaw]:
    """`limits` grow downwards, and times `sign` they are as the user wrote them."""
    flaws = []
    hole = deepest = None
    tops, bases = limits[[0, -1]].tolist()
    for index in np.lexsort([limits[-1], limits[0], holes.of]).tolist():
        top, base, kind, other = tops[index], bases[index], None, None
        if not placed[index]:
            kind = "no position"
        elif np.isnan(top + base):
            kind = "no depth"
        elif len(limits) == 1:
            continue
        elif base - top < 1e-9:
            kind = "upside down" if base < top - 1e-9 else "empty"
        elif holes.of[index] != hole or deepest is None:
            hole, deepest = holes.of[index], index
        else:
            reach, other = bases[deepest], rows[deepest]
            deepest = index if base > reach else deepest
            if abs(top - reach) > _TOUCHING:
                kind, top, base = ("gap", reach, top) if top > reach else ("overlap", top, min(reach, base))
        if kind:
            flaws.append(Flaw(kind, str(names[index]), rows[index], other, sign * top + 0, sign * base + 0))
    return sorted(flaws, key=lambda flaw: flaw.row)


def cut_at_total_depths(
    holes: Holes, names: Array | None, table: Table, limits: Array, totals: Array
) -> tuple[Array, list[Flaw]]:
    """The limits, and a flaw from the total depth to the base for each row that was cut."""
    with np.errstate(invalid="ignore"):
        beyond = (totals > 0) & (limits[-1] > totals * (1 + _BEYOND_END) + _TOUCHING)
    wells, known = np.unique(holes.of[beyond]), np.unique(holes.of[totals > 0])
    if len(wells) > max(len(known) / 2, 2):
        ratio = np.median((holes.most(limits[-1]) / holes.most(totals))[wells])
        raise InputError(
            f"{table.source}: {len(wells)} of {len(known)} logs reach below their total depths, to about {ratio:.3g} "
            "times those. Check the units of both, or leave the total depth out (--ignore-fields)."
        )
    flaws = [
        Flaw(
            "below total depth",
            "" if names is None else str(names[row]),
            table.row_numbers[row],
            None,
            totals[row],
            limits[-1, row],
        )
        for row in np.flatnonzero(beyond).tolist()
    ]
    cut = np.where(beyond, np.minimum(limits, totals) if len(limits) == 2 else np.nan, limits)
    return cut, flaws


def log_flaws(flaws: Sequence[Flaw], source: str) -> None:
    for kind, (level, words) in _KINDS.items():
        if some := [flaw for flaw in flaws if flaw.kind == kind]:
            more = f"; and {len(some) - _LISTED} more" * (len(some) > _LISTED)
            log.log(level, "%s has %d %s: %s%s", source, len(some), words, "; ".join(map(_place, some[:_LISTED])), more)


def describe_flaw(flaw: Flaw) -> str:
    return f"{flaw.kind.capitalize()}: {_place(flaw)}"


def _place(flaw: Flaw) -> str:
    rows = f"rows {flaw.other_row} and {flaw.row}" if flaw.other_row else f"row {flaw.row}"
    if flaw.kind == "below total depth":
        return f"well {flaw.well}, {rows}, a base of {flaw.base:g} for a total depth of {flaw.top:g}"
    return f"well {flaw.well}, {rows}" + f", {flaw.top:g} to {flaw.base:g}" * bool(np.isfinite(flaw.top + flaw.base))
