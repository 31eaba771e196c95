"""The units that logs name: their order, and the beds that keep to it."""

import difflib
import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mpscore.catalog.parameters import as_list
from mpscore.io.headings import quoted
from mpscore.io.table import text_of
from mpscore.io.tables import read_table
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.sites import some_of
from mpscore.model.errors import InputError
from mpscore.model.limits import MAX_FACIES
from mpscore.model.problem import Array
from mpscore.model.wells import Wells
from mpscore.strata.order import in_order, infer_order

log = logging.getLogger(__name__)

UNIT_FIELDS = ("unit", "formation", "stratigraphy", "horizon", "surface", "geol_geol")
_ALIKE, _RARE = 0.8, 0.2  # of a misspelt name: its likeness to the right one, and its part of that one's bores
_MAX_CONTRADICTING = 0.4  # of the bores; beyond, the order is wrong or the field holds no units


def read_unit_logs(paths: Any, field: str | None, options: WellOptions, crs: str | None) -> Wells:
    if field is None:
        table = read_table(as_list(paths)[0])
        if (field := next(filter(None, map(table.match, UNIT_FIELDS)), None)) is None:
            raise InputError(f"{table.source} has no field 'unit'. Name one of {quoted(table.columns)} (--units).")
    return read_all_logs(paths, replace(options, value=field, facies_table=None, tops=True), crs).wells


def key_of(name: object) -> str:
    """Letter case, blanks and hyphens make no difference."""
    return re.sub(r"[\s_-]+", "", text_of(name).casefold())


def find_unit(name: object, units: Sequence[str], flag: str) -> int:
    keys = list(map(key_of, units))
    if key_of(name) not in keys:
        raise InputError(f"{flag} names the unit {name!r}, but there are only {quoted(units)}. Correct it.")
    return keys.index(key_of(name))


def ranks_of(values: Array, units: Sequence[str]) -> Array:
    """Of each value among the units, or -1."""
    ranks, (texts, which) = {key_of(name): rank for rank, name in enumerate(units)}, _distinct(values)
    return np.array([ranks.get(key_of(text), -1) for text in texts], np.int64)[which]


def _distinct(values: Array) -> tuple[list[str], Array]:
    distinct, which = np.unique(values if values.dtype.kind == "f" else values.astype(str), return_inverse=True)
    return list(map(text_of, distinct.tolist())), which


class Beds(NamedTuple):
    """Each run of a unit in a bore, or each pick of a top; by bore and then downwards."""

    units: list[str]  # from the highest
    names: Array  # per bore
    bore: Array
    unit: Array
    tops: Array  # (bed, 3)
    bases: Array  # NaN for a pick
    findings: list[str]

    @classmethod
    def of(cls, wells: Wells, order: Sequence[str] | None) -> "Beds":
        """The wells have their elevations, in the grid's CRS."""
        starts = np.column_stack([wells.x, wells.y, wells.z])
        ends = starts if wells.ends is None else wells.ends
        tops, bases = np.where(starts[:, 2:] >= ends[:, 2:], [starts, ends], [ends, starts])
        placed = np.isfinite(starts + ends).all(axis=1)
        units = _checked_order(order, wells, placed) if order else _names_in(wells, placed)
        ranks = ranks_of(wells.values, units)
        rows = np.flatnonzero(placed & (ranks >= 0))
        names, bore = np.unique(wells.names[rows], return_inverse=True)
        if not order:
            found, is_open = infer_order(bore, ranks[rows], (tops + bases)[rows, 2] / 2)
            for upper, lower in is_open:
                log.warning(
                    "No log shows whether %r lies above %r, as is assumed. Give --order", units[upper], units[lower]
                )
            units, ranks = [units[rank] for rank in found], np.argsort(found)[ranks]
        findings = [f"From the highest, the units are {', '.join(units)}" + " by the logs (--order)" * (not order)]
        down = np.lexsort([ranks[rows], -tops[rows, 2], bore])
        rows, bore = rows[down], bore[down]
        lengths = (tops - bases)[rows, 2]
        is_pick = (np.bincount(bore, lengths) == 0)[bore]
        kept = _keeping_order(bore, ranks[rows], lengths, is_pick)
        repeats = np.append(False, (np.diff(bore) == 0) & (np.diff(ranks[rows]) == 0) & (np.diff(tops[rows, 2]) == 0))
        if len(odd := np.unique(bore[~kept & ~repeats])):
            findings.append(_contradicting(wells.source, names, odd, units, bool(order)))
        rows, bore, is_pick = rows[kept], bore[kept], is_pick[kept]
        first = np.flatnonzero((np.diff(bore, prepend=-1) != 0) | (np.diff(ranks[rows], prepend=-1) != 0))
        last = np.append(first[1:], len(rows)) - 1
        bases = np.where(is_pick[first, None], np.nan, bases[rows[last]])
        return cls(units, names, bore[first], ranks[rows[first]], tops[rows[first]], bases, findings)

    def of_bores(self, kept: Array) -> "Beds":
        """`kept` has a boolean per bore."""
        rows = kept[self.bore]
        return self._replace(bore=self.bore[rows], unit=self.unit[rows], tops=self.tops[rows], bases=self.bases[rows])


def _keeping_order(bore: Array, ranks: Array, lengths: Array, is_pick: Array) -> Array:
    kept, weights = np.ones(len(bore), np.bool_), np.where(is_pick, 1, lengths + 1e-9)
    for one in np.unique(bore[1:][(np.diff(bore) == 0) & (np.diff(ranks) < is_pick[1:])]):
        own = slice(*np.searchsorted(bore, [one, one + 1]))
        kept[own] = in_order(ranks[own], weights[own], not is_pick[own][0])
    return kept


def _contradicting(source: str, names: Array, odd: Array, units: Sequence[str], is_given: bool) -> str:
    if len(odd) > max(_MAX_CONTRADICTING * len(names), 1):
        remedy = "Give --order from the highest" if is_given else "Units lie in one order: check --units"
        raise InputError(
            f"{source}: {len(odd)} of {len(names)} bores contradict the order {quoted(units)}, such as "
            f"{some_of(names[odd])}. {remedy}."
        )
    finding = f"A unit is repeated or out of order in {some_of(names[odd])}. Those beds are left out"
    log.warning("%s: %s", source, finding)
    return finding


def _bores_by_name(wells: Wells, placed: Array) -> dict[str, set[str]]:
    """Each name in its commonest spelling."""
    (texts, which), spellings, bores = _distinct(wells.values), dict[str, str](), dict[str, set[str]]()
    for index in np.argsort(-np.bincount(which), kind="stable"):
        if texts[index] and len(own := wells.names[placed & (which == index)]):
            bores.setdefault(spellings.setdefault(key_of(texts[index]), texts[index]), set()).update(own.tolist())
    return bores


def _is_misspelling(name: str, other: str) -> bool:
    """Units that differ in a number, or in the letter that ends them, are often meant to."""
    ours, theirs = key_of(name), key_of(other)
    is_numbered = re.sub(r"\D", "", ours) != re.sub(r"\D", "", theirs)
    is_lettered = name.split()[:-1] == other.split()[:-1] != [] and len(name.split()[-1]) <= 2
    is_swapped = sorted(ours) == sorted(theirs) and len(ours) > 3
    likeness = difflib.SequenceMatcher(None, ours, theirs).ratio()
    return not (is_numbered or is_lettered) and (is_swapped or likeness >= _ALIKE)


def _names_in(wells: Wells, placed: Array) -> list[str]:
    bores = _bores_by_name(wells, placed)
    if not 0 < len(bores) <= MAX_FACIES:
        raise InputError(
            f"{wells.source} names {len(bores)} units at a depth, and 1 to {MAX_FACIES} can be modelled. Check "
            "--units, or choose some with --order."
        )
    for name, own in bores.items():
        for other, theirs in bores.items():
            if len(own) <= _RARE * len(theirs) and not own & theirs and _is_misspelling(name, other):
                raise InputError(
                    f"{wells.source}: {name!r}, in {some_of(np.array(list(own)))}, looks like a misspelling of "
                    f"{other!r}. Correct it. If it is a unit of its own, name all units in --order."
                )
    return list(bores)


def _checked_order(order: Sequence[str], wells: Wells, placed: Array) -> list[str]:
    keys, bores = list(map(key_of, order)), _bores_by_name(wells, placed)
    if len(set(keys) - {""}) < len(keys) or len(keys) > MAX_FACIES:
        raise InputError(f"--order must name each unit once, and at most {MAX_FACIES}. Correct it.")
    if len(others := [name for name in bores if key_of(name) not in keys]) == len(bores):
        raise InputError(f"{wells.source} has none of the units in --order, but {quoted(others[:12])}. Check --units.")
    hints = [f"{name!r} may be {unit!r}" for name in others for unit in order if _is_misspelling(name, unit)]
    if others:
        listed = f"{some_of(np.array(others))}" + f" ({'; '.join(hints[:6])})" * bool(hints)
        log.warning("%s: these are not in --order, and are left out: %s", wells.source, listed)
    return list(order)
