"""LAS well logs: one file, or a folder of them."""

import io
import logging
from pathlib import Path
from typing import Any

import lasio
import numpy as np

from mpscore.io.headings import METRES, parse_heading
from mpscore.io.paths import Location
from mpscore.io.table import Table
from mpscore.io.text import read_text
from mpscore.model.errors import InputError

# The header's usual mnemonics, the likeliest first. Depths count from the rig's floor where one is named.
_HEADER = {
    "x": ("X", "XCOORD", "XWELL", "EAST", "EASTING", "X_LOC"),
    "y": ("Y", "YCOORD", "YWELL", "NORTH", "NORTHING", "Y_LOC"),
    "longitude": ("LONG", "LON"),
    "latitude": ("LATI", "LAT"),
    "elevation": ("EREF", "EKB", "KB", "EDF", "DF", "ELEV", "Z", "EGL", "GL"),
}

logging.getLogger("lasio").addHandler(logging.NullHandler())  # its remarks on headers are not for our users


def read_table(location: Location, files: list[Path]) -> Table:
    """A row for each sample, which holds half way to its neighbours."""
    location.allow(["encoding"])
    logs = [_read(location._replace(file=str(file))) for file in files]
    units = {name: unit for _, own in reversed(logs) for name, unit in own.items()}
    columns: dict[str, Any] = {}
    for name in dict.fromkeys(name for log, _ in logs for name in log):
        parts = []
        for log, own in logs:
            part = log.get(name, np.full(len(log["well"]), np.nan))
            if own.get(name) in METRES and units[name] in METRES and part.dtype.kind == "f":
                part = part * METRES[own[name]] / METRES[units[name]]
            parts.append(part)
        columns[name] = np.concatenate(parts)
    return Table(location.file, columns, range(1, len(columns["well"]) + 1), units=units, is_sampled=True)


def _unit(text: str) -> str:
    return "ft" if text.lower() == "f" else parse_heading(f"_ ({text})").unit or text


def _read(location: Location) -> tuple[dict[str, Any], dict[str, str]]:
    """The columns, and their units."""
    path, text = location.file, read_text(location)
    try:
        # As a stream: lasio would take a string for a path or an address.
        file = lasio.read(io.StringIO(text))
        index, *curves = file.curves
        depths = np.asarray(index.data, float)
    except Exception as error:  # lasio lets many kinds through
        raise InputError(f"{path} cannot be read as LAS ({str(error).strip()[-200:]}). Check the file.") from error
    if not len(depths) or index.mnemonic.upper() in ("TIME", "ETIM"):
        raise InputError(f"{path} holds no samples by depth. Export it with the depth as its first curve.")
    entries = {item.original_mnemonic.upper(): item for item in (*file.params, *file.well) if str(item.value).strip()}
    name = next((str(entries[key].value) for key in ("WELL", "UWI") if key in entries), Path(path).stem)
    order = np.argsort(depths, kind="stable")
    top, base = (f"{side} {index.mnemonic if 'TVD' in index.mnemonic.upper() else 'depth'}" for side in ("top", "base"))
    columns = {"well": np.full(len(depths), name), **dict(zip((top, base), _limits(depths[order]), strict=True))}
    units = dict.fromkeys((top, base), _unit(index.unit))
    for column, mnemonics in _HEADER.items():
        numbers = [entries[key] for key in mnemonics if key in entries and not isinstance(entries[key].value, str)]
        if found := [item for item in numbers if "NULL" not in entries or item.value != entries["NULL"].value]:
            columns[column], units[column] = np.full(len(depths), float(found[0].value)), _unit(found[0].unit)
    if "elevation" in units:
        units["elevation"] = units["elevation"] or units[top]
    for curve in curves:
        columns[curve.mnemonic], units[curve.mnemonic] = np.asarray(curve.data)[order], _unit(curve.unit)
    return columns, units


def _limits(depths: Any) -> tuple[Any, Any]:
    """A sample beside a break in the log holds no further than the others do."""
    steps = np.diff(depths)
    usual = np.median(steps) if len(steps) else 0
    halves = np.where(steps > 3 * usual, usual, steps) / 2
    return depths - np.append(usual / 2, halves), depths + np.append(halves, usual / 2)
