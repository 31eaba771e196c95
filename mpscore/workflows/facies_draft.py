"""Names in the logs that have no facies yet: listing them, and drafting the table that gives them one."""

from collections.abc import Collection, Mapping
from typing import Any

from mpscore.io.delimited import write_table
from mpscore.io.outputs import free_path_beside, staged
from mpscore.io.wells.descriptions import principal_soil
from mpscore.io.wells.lithology import FaciesTable
from mpscore.io.wells.names import NameTally

DRAFT_COLUMNS = ("metres", "count", "check", "name", "facies")  # a facies table is read by its last two


def draft_rows(
    facies_table: str | None, names: Mapping[str, NameTally], facies: Collection[str] = ()
) -> list[dict[str, Any]]:
    """Filled in by the rules, with those of the `facies` if any are given. The longest come first.

    The user's own rows follow, so that the draft can take their table's place.
    """
    table, rows = FaciesTable.read(facies_table) if facies_table else FaciesTable([], ""), []
    allowed = {name.casefold() for name in facies}
    for name, tally in names.items():
        soil, proposed = principal_soil(name), table.facies_of(name) or ""
        is_own = proposed.casefold() not in (soil.facies, "")
        check = "" if is_own else soil.caveat
        if soil.name and (not proposed or (allowed and proposed.casefold() not in allowed)):
            check, proposed = f"{soil.facies} is none of the facies", ""
        rows.append((round(tally.metres, 2), tally.rows, check, name, proposed))
    listed = {name.casefold() for name in names}
    own = [("", "", "", name, code) for name, code in table.rows if name.casefold() not in listed]
    return [dict(zip(DRAFT_COLUMNS, row, strict=True)) for row in (*rows, *own)]


def write_draft_beside(
    output: str, facies_table: str | None, names: Mapping[str, NameTally], facies: Collection[str] = ()
) -> str:
    """Returns what to tell the user. An earlier draft may have been edited, and is never replaced."""
    path, rows = free_path_beside(output, "facies", ".csv"), draft_rows(facies_table, names, facies)
    with staged([path]) as drafts:
        write_table(rows, drafts[path], DRAFT_COLUMNS)
    return (
        f"A draft of the facies table is in {path}, with {sum(bool(row['check']) for row in rows)} of its rows "
        "marked to check. Correct its last column, and give it as --facies-table."
    )
