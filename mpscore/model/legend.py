"""The names and colours of facies."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

# Told apart under the common kinds of colour blindness; the first suits a background.
_COLOURS = (
    "#d9d5c9",
    "#e6a117",
    "#2f7fb8",
    "#2a9d78",
    "#c8502a",
    "#b779a8",
    "#7cc0e6",
    "#5b4a3a",
    "#efe04e",
    "#808080",
)
#: The names by which a layer of polygons' field of facies is found.
FACIES_FIELDS = ("facies", "lithology")
#: The name of the ground above the first unit, where that is buried. It has no facies.
COVER = "cover"


class Facies(NamedTuple):
    name: str = ""
    colour: str = ""  # as #rrggbb


Legend = Mapping[int, Facies]


def complete(legend: Legend, codes: Iterable[int]) -> dict[int, Facies]:
    """A name and a colour for exactly these codes, in rising order."""
    entries = {}
    for rank, code in enumerate(sorted(map(int, codes))):
        name, colour = legend.get(code, Facies())
        spare = _COLOURS[rank] if rank < len(_COLOURS) else f"#{rank * 0x9E3779 % 0xFFFFFF:06x}"
        entries[code] = Facies(name or str(code), colour or spare)
    return entries


def unit_legend(names: Sequence[str]) -> dict[int, Facies]:
    """Units are numbered from 1 at the top."""
    return complete({code: Facies(name) for code, name in enumerate(names, 1)}, range(1, len(names) + 1))


def overlay(legend: Legend, changes: Mapping[int, Iterable[str]]) -> dict[int, Facies]:
    """`legend` with the names and colours that `changes` gives."""
    entries = dict(legend)
    for code, (name, colour) in changes.items():
        old = entries.get(code, Facies())
        entries[code] = Facies(name or old.name, colour or old.colour)
    return entries


def facies_to_show(names: Sequence[str]) -> int:
    """Whose probability a map or a section begins with: sand's, or the second, since the first is the background."""
    return next((rank for rank, name in enumerate(names) if name.casefold() == "sand"), min(1, len(names) - 1))


def legend_changes(legend: Mapping[str, str] | None) -> dict[int, tuple[str, str]]:
    changes = {}
    for code, entry in (legend or {}).items():
        name = re.sub(r"#[0-9a-fA-F]{6}$", "", entry)
        changes[int(code)] = (name.strip(), entry[len(name) :].lower())
    return changes
