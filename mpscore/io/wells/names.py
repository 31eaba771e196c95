"""The names that logs give to their intervals, and how much is logged under each."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpscore.io.projection import map_unit_of, metres_per_unit
from mpscore.io.wells.descriptions import is_free_text
from mpscore.model.wells import Wells

_LISTED = 60  # in a message; the draft has all


class NameTally(NamedTuple):
    metres: float
    rows: int


def tally_names(wells: Wells) -> dict[str, NameTally]:
    """The commonest first, each in the spelling that it first has."""
    lengths, goes_on = np.zeros(len(wells)), np.zeros(len(wells), np.bool_)
    if wells.ends is not None and len(wells):
        starts, plain = np.column_stack([wells.x, wells.y, wells.z]), map_unit_of(wells.crs) or 1.0
        sideways = metres_per_unit(wells.crs, float(np.nan_to_num(wells.y).mean())) if wells.crs else (1.0, 1.0)
        lengths = np.nan_to_num(np.linalg.norm((wells.ends - starts) * (*sideways, wells.z_unit or plain), axis=1))
        # The pieces of one bent interval count once.
        goes_on[1:] = (starts[1:] == wells.ends[:-1]).all(axis=1) & (wells.values[1:] == wells.values[:-1])
    spellings: dict[str, str] = {}
    tallies: dict[str, NameTally] = {}
    for text, length, repeats in zip(wells.values.tolist(), lengths.tolist(), goes_on.tolist(), strict=True):
        if name := str(text).strip():
            name = spellings.setdefault(name.casefold(), name)
            metres, rows = tallies.get(name, (0.0, 0))
            tallies[name] = NameTally(metres + length, rows + (not repeats))
    return dict(sorted(tallies.items(), key=lambda entry: entry[1], reverse=True))


def list_names(names: Mapping[str, NameTally], most: int = _LISTED) -> str:
    def size(tally: NameTally) -> str:
        return f"{tally.metres:.6g} m" if tally.metres else f"{tally.rows} row{'s' * (tally.rows != 1)}"

    listed = [f"{name[:60]!r} ({size(tally)})" for name, tally in itertools.islice(names.items(), most)]
    rest = list(names.values())[most:]
    more = NameTally(sum(tally.metres for tally in rest), sum(tally.rows for tally in rest))
    return ", ".join(listed) + f" and {len(rest)} more ({size(more)})" * bool(rest)


def is_described(wells: Wells) -> bool:
    """Whether its values are descriptions or symbols, and not yet facies."""
    if wells.values.dtype.kind == "f":
        return False
    return is_free_text({name: tally.metres or tally.rows for name, tally in tally_names(wells).items()})
