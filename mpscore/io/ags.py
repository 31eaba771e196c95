"""AGS4, in which ground investigations are exchanged."""

import csv
import io
import logging
from dataclasses import replace

from python_ags4 import AGS4

from mpscore.io.paths import Location
from mpscore.io.table import Table
from mpscore.io.text import read_text
from mpscore.model.errors import InputError

_COMPANIONS = {"collars": "LOCA", "survey": "HORN"}
_GRIDS = {"OSGB": "EPSG:27700", "OSI": "EPSG:29903", "ITM": "EPSG:2157"}  # by AGS4's codes for LOCA_GREF
# The other headings of a location hold dates, chainages and the like, and need no asking about.
_OF_LOCATIONS = ("LOCA_ID", "LOCA_NATE", "LOCA_NATN", "LOCA_GL", "LOCA_LOCX", "LOCA_LOCY", "LOCA_LOCZ", "LOCA_FDEP")

logging.getLogger("python_ags4").addHandler(logging.NullHandler())  # it logs what it also raises


def read_table(location: Location) -> Table:
    """The group GEOL or the one named, with the file's own collars and survey."""
    location.allow(["layername", "encoding"])
    path, text = location.file, read_text(location)
    if text.lstrip().startswith('"**'):
        raise InputError(f"{path} is AGS3. Convert it to AGS4, or export its groups HOLE and GEOL as CSV.")
    try:
        groups, *_ = AGS4.AGS4_to_dict(io.StringIO(text), get_line_numbers=True)
    except (AGS4.AGS4Error, csv.Error, KeyError, IndexError) as error:
        raise InputError(f"{path} cannot be read as AGS4 ({error}). Check the file.") from error
    tables = {name: _table(f"{path}, {name}", group) for name, group in groups.items() if "HEADING" in group}
    wanted = location.options.get("layername", "GEOL")
    if wanted not in tables:
        raise InputError(f"{path} has no group {wanted}. It has {', '.join(tables)}. Name one: {path}|layername=NAME.")
    if places := tables.get("LOCA"):
        grids = set(places.columns.get("LOCA_GREF", ())) - {""}
        columns = {name: cells for name, cells in places.columns.items() if name in _OF_LOCATIONS}
        is_national = any(columns.get("LOCA_NATE", ()))
        crs = _GRIDS.get(grids.pop()) if len(grids) == 1 and is_national else None
        tables["LOCA"] = replace(places, columns=places.columns if wanted == "LOCA" else columns, crs=crs)
    companions = {role: tables[name] for role, name in _COMPANIONS.items() if name != wanted and tables.get(name)}
    return replace(tables[wanted], companions=companions if wanted != "LOCA" else {})


def _table(source: str, group: dict[str, list[str]]) -> Table:
    kinds, lines = group.pop("HEADING"), group.pop("line_number")
    rows = [row for row, kind in enumerate(kinds) if kind == "DATA"]
    units = {name: cells[kinds.index("UNIT")] for name, cells in group.items()} if "UNIT" in kinds else {}
    columns = {name: [cells[row] for row in rows] for name, cells in group.items()}
    return Table(source, dict(columns), [int(lines[row]) for row in rows], decimal=".", units=units)
