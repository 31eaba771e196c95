"""Giving the columns of a table their roles. A guess is logged, and an uncertain one refused."""

import logging
import re
from collections.abc import Mapping, Sequence

import numpy as np

from mpscore.io.headings import METRES, fitting, parse_heading, quoted
from mpscore.io.table import Table
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_FLAGS = {
    "well": "--id-field",
    "x": "--x-field",
    "y": "--y-field",
    "elevation": "--z-field",
    "top": "--from-field",
    "base": "--to-field",
    "value": "--value",
}
_NO_LENGTH = (-999, -999.25, -9999, -99999, -999999)  # what databases write for an unknown length


class Fields:
    def __init__(self, table: Table, ignored: Sequence[str] = (), reserved: Sequence[str | None] = ()) -> None:
        """`reserved` are the fields that the user gave a role, and which can therefore have no other."""
        self.table, self.source = table, table.source
        self._closed = {table.match(name) for name in (*ignored, *reserved) if name}
        self._roles: dict[str, str] = {}

    def free(self) -> list[str]:
        return [name for name in self.table.columns if name not in self._closed and name not in self._roles]

    def free_numbers(self) -> list[str]:
        return [name for name in self.free() if self.table.holds_numbers(name) and not self.table.is_empty(name)]

    def candidates(self, role: str) -> list[list[str]]:
        """In groups from the likeliest on. Empty columns, and copies of another, are left out."""
        groups: list[list[str]] = []
        for group in fitting(self.free(), role):
            filled = [name for name in group if not self.table.is_empty(name)]
            distinct = [name for rank, name in enumerate(filled) if not self._is_copy(name, filled[:rank])]
            groups += [distinct] * bool(distinct)
        return groups

    def ambiguity(self, role: str, names: Sequence[str]) -> str:
        remedy = f"Name the one to use ({_FLAGS[role]})" if role in _FLAGS else "Leave one out (--ignore-fields)"
        return f"{self.source}: {' and '.join(map(repr, names))} could each be {role}. {remedy}."

    def find(self, role: str, given: str | None = None) -> str | None:
        if given:
            return self.table.require(given)
        group = next(iter(self.candidates(role)), [])
        if len(group) > 1:
            raise InputError(self.ambiguity(role, group))
        return next(iter(group), None)

    def need(self, role: str, given: str | None = None) -> str:
        """An empty column of the right name will do, since its rows are then counted as incomplete."""
        column = self.find(role, given) or next((group[0] for group in fitting(self.free(), role)), None)
        if column is None:
            ask = f"say which field holds the {role} ({_FLAGS[role]})" if role in _FLAGS else f"no field is the {role}"
            raise InputError(f"{self.source}: {ask}. Its fields are {quoted(self.table.columns)}.")
        return column

    def use(self, column: str, role: str) -> str:
        """`role` is for the log."""
        self._roles[column] = role
        return column

    def unit(self, column: str) -> str | None:
        stated = self.table.units.get(column)
        return parse_heading(f"_ ({stated})").unit if stated else parse_heading(column).unit

    def check_unit_of_length(self, column: str) -> None:
        """A note in a heading may be anything, but a unit that stands apart must be one that we know."""
        stated, unit = self.table.units.get(column, ""), self.unit(column)
        is_unknown = stated.strip(" -") and not unit and not parse_heading(f"_ ({stated})").datum
        if is_unknown or (unit and unit not in METRES):
            raise InputError(
                f"{self.source}: {column!r} is in {stated or unit}, which is no unit of length that we know. "
                "Convert it, or give its unit (--depth-unit, --elevation-unit)."
            )
        note = re.search(r"[(\[]\s*([^\W\d_]+)\s*[)\]]", column)
        if note and not (unit or parse_heading(f"_ ({note[1]})").datum or note[1].lower() in ("md", "tvd", "depth")):
            log.warning("%s: the %r in %r is no unit that we know, and is passed over", self.source, note[1], column)

    def lengths(self, column: str) -> Array:
        numbers = self.table.numbers(column)
        if count := np.sum(unknown := np.isin(numbers, _NO_LENGTH)):
            log.warning("%s: %d values such as -999 in %r are taken as unknown", self.source, count, column)
        return np.where(unknown, np.nan, numbers)

    def log_roles(self, notes: Mapping[str, str] | None = None) -> None:
        """`notes` go after the roles of their columns."""
        roles = [f"{name!r} is {role}{(notes or {}).get(name, '')}" for name, role in self._roles.items()]
        if roles:
            log.info("%s: %s", self.source, "; ".join(roles))

    def _is_copy(self, name: str, others: Sequence[str]) -> bool:
        return any(np.array_equal(self.table.texts(name), self.table.texts(other)) for other in others)
