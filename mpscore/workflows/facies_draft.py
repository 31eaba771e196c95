"""Names in the logs that have no facies yet: listing them, and drafting the table that gives them one."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mpscore.io.delimited import write_table
from mpscore.io.outputs import free_path_beside, staged
from mpscore.io.projection import map_unit_of, metres_per_unit
from mpscore.io.wells.lithology import FaciesTable
from mpscore.model.wells import Wells

DRAFT_COLUMNS = ("metres", "count", "name", "facies")  # a facies table is read by its last two
MANY_NAMES = 8  # more are drillers' words, and not yet facies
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


def draft_rows(facies_table: str | None, names: Mapping[str, NameTally]) -> list[dict[str, Any]]:
    """The user's own rows come along, so that the draft can take their table's place."""
    rows = [("", "", *row) for row in FaciesTable.read(facies_table).rows] if facies_table else []
    open_rows = [(round(tally.metres, 2), tally.rows, name, "") for name, tally in names.items()]
    return [dict(zip(DRAFT_COLUMNS, row, strict=True)) for row in (*rows, *open_rows)]


def write_draft_beside(output: str, facies_table: str | None, names: Mapping[str, NameTally]) -> str:
    """Returns what to tell the user. An earlier draft may be half filled in, and is never replaced."""
    path = free_path_beside(output, "facies", ".csv")
    with staged([path]) as drafts:
        write_table(draft_rows(facies_table, names), drafts[path], DRAFT_COLUMNS)
    return f"A draft of the facies table is in {path}. Fill in its last column, and give it as --facies-table."
