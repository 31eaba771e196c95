"""AGS4, in which ground investigations are exchanged."""

import csv
import io
import logging
import re
from dataclasses import replace

import numpy as np

from mpscore.io.optional import package_for
from mpscore.io.paths import Location
from mpscore.io.table import Table
from mpscore.io.text import read_text
from mpscore.model.errors import InputError

log = logging.getLogger(__name__)
AGS4 = package_for("AGS4", "python_ags4.AGS4")

_COMPANIONS = {"collars": "LOCA", "survey": "HORN"}
_GRIDS = {"OSGB": "EPSG:27700", "OSI": "EPSG:29903", "ITM": "EPSG:2157"}  # by AGS4's codes for LOCA_GREF
# The other headings of a location hold dates, chainages and the like, and need no asking about.
_OF_LOCATIONS = ("LOCA_ID", "LOCA_NATE", "LOCA_NATN", "LOCA_GL", "LOCA_LOCX", "LOCA_LOCY", "LOCA_LOCZ", "LOCA_FDEP")
_PLACEHOLDER = '"JOINED"'  # a line that the reader passes over; an empty one would end the group
_KINK = 1e-4  # metres over which a hole turns from one straight section into the next

logging.getLogger("python_ags4").addHandler(logging.NullHandler())  # it logs what it also raises


def read_table(location: Location) -> Table:
    """The group GEOL or the one named, with the file's own collars and survey."""
    location.allow(["layername", "encoding"])
    path, text = location.file, read_text(location)
    if text.lstrip().startswith('"**'):
        raise InputError(f"{path} is AGS3. Convert it to AGS4, or export its groups HOLE and GEOL as CSV.")
    try:
        groups, *_ = AGS4.AGS4_to_dict(io.StringIO(_with_lines_joined(text, path)), get_line_numbers=True)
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
        if not (is_national or any(columns.get("LOCA_LOCX", ()))) and any(places.columns.get("LOCA_LAT", ())):
            columns |= {name: _degrees(places, name) for name in ("LOCA_LON", "LOCA_LAT")}
            if strangers := set(places.columns.get("LOCA_LLZ", ())) - {"", "WGS84", "WGS 84", "ETRS89"}:
                log.warning("%s: LOCA_LLZ names %r. If that is not WGS 84, give --wells-crs", path, min(strangers))
        tables["LOCA"] = replace(places, columns=places.columns if wanted == "LOCA" else columns, crs=crs)
    if wanted != "HORN" and "HORN" in tables:
        tables["HORN"] = _as_stations(tables["HORN"])
    companions = {role: tables[name] for role, name in _COMPANIONS.items() if name != wanted and tables.get(name)}
    return replace(tables[wanted], companions=companions if wanted != "LOCA" else {})


def _with_lines_joined(text: str, path: str) -> str:
    """AGS4 allows no line break within quotes, but descriptions have them. Later lines keep their numbers."""
    lines, broken, start = text.split("\n"), [], None
    for number, line in enumerate(lines):
        if start is not None and not re.match(r'\s*"(GROUP|HEADING|UNIT|TYPE|DATA)"\s*,', line):
            lines[start], lines[number] = f"{lines[start]} {line}", _PLACEHOLDER
            broken.append(start + 1)
            start = start if lines[start].count('"') % 2 else None
        else:
            start = number if line.count('"') % 2 and not line.rstrip().endswith('"') else None
    if broken:
        log.warning(
            "%s has line breaks within quotes, which are joined: from line %s",
            path,
            ", ".join(map(str, sorted(set(broken))[:10])),
        )
    return "\n".join(lines)


def _degrees(places: Table, column: str) -> list[float]:
    """From degrees:minutes:seconds, in which -0 degrees has a sign."""
    found = []
    for text, row in zip(places.columns.get(column, [""] * len(places)), places.row_numbers, strict=True):
        parts = re.findall(r"\d+(?:\.\d+)?", text)
        if text.strip() and not 1 <= len(parts) <= 3:
            raise InputError(f"{places.source}, row {row}: {text!r} is no angle. Write it as degrees:minutes:seconds.")
        size = sum(float(part) / 60**rank for rank, part in enumerate(parts)) if parts else np.nan
        found.append(-size if re.search(r"^\s*-|[SWsw]", text) else size)
    return found


def _as_stations(sections: Table) -> Table:
    """A section is straight, so it has a station at each end. One without angles is upright."""
    if not {"HORN_TOP", "HORN_INCL"} <= sections.columns.keys() or sections.is_empty("HORN_INCL"):
        return replace(sections, row_numbers=[])
    tops, dips = sections.numbers("HORN_TOP"), sections.numbers("HORN_INCL")
    bases = sections.numbers("HORN_BASE") if "HORN_BASE" in sections.columns else tops
    ended = np.flatnonzero(bases - tops > 2 * _KINK)
    rows = np.append(np.arange(len(sections)), ended).tolist()
    columns = {name: [cells[row] for row in rows] for name, cells in sections.columns.items() if name != "HORN_BASE"}
    columns["HORN_TOP"] = np.append(tops, bases[ended] - _KINK).tolist()
    columns["HORN_INCL"] = np.nan_to_num(dips, nan=90 if np.nanmax(dips) > -80 else -90)[rows].tolist()
    return replace(sections, columns=dict(columns), row_numbers=[sections.row_numbers[row] for row in rows])


def _table(source: str, group: dict[str, list[str]]) -> Table:
    kinds, lines = group.pop("HEADING"), group.pop("line_number")
    rows = [row for row, kind in enumerate(kinds) if kind == "DATA"]
    units = {name: cells[kinds.index("UNIT")] for name, cells in group.items()} if "UNIT" in kinds else {}
    columns = {name: [cells[row] for row in rows] for name, cells in group.items()}
    return Table(source, dict(columns), [int(lines[row]) for row in rows], decimal=".", units=units)
