"""LAS well logs: one file, or a folder of them."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from mpscore.io.headings import METRES, fitting, parse_heading
from mpscore.io.las_text import as_version_2, entry
from mpscore.io.optional import package_for
from mpscore.io.paths import Location
from mpscore.io.table import Table
from mpscore.io.text import read_text
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)
lasio = package_for("LAS", "lasio")

# The header's usual mnemonics, the likeliest first.
_POSITION = {
    "x": ("X", "XCOORD", "XWELL", "EAST", "EASTING", "X_LOC"),
    "y": ("Y", "YCOORD", "YWELL", "NORTH", "NORTHING", "Y_LOC"),
    "longitude": ("LONG", "LON"),
    "latitude": ("LATI", "LAT"),
}
_GROUND, _BUSHING, _FLOOR = ("EGL", "GL"), ("EKB", "KB"), ("EDF", "DF", "ERT", "RT")
_ON_GROUND = r"G\W*[LS]\b|GROUND"
_LIMITS = ("top depth", "base depth")
_VERTICAL = ("top TVD", "base TVD")
_HEIGHT = "height of the depth reference"

logging.getLogger("lasio").addHandler(logging.NullHandler())  # its remarks on headers are not for our users


def read_table(location: Location, files: list[Path]) -> Table:
    """A row for each interval; or for each sample, which holds half way to its neighbours."""
    location.allow(["encoding", "layername"])
    logs, sampled = zip(*(_read(location._replace(file=str(file)), len(files) == 1) for file in files), strict=True)
    if any(_VERTICAL[0] in own for _, own in logs):  # the others are upright
        for one, own in logs:
            for along, vertical in zip(_LIMITS, _VERTICAL, strict=True):
                if vertical not in one and along in one:
                    one[vertical], own[vertical] = one[along], own[along]
    units = {name: unit for _, own in reversed(logs) for name, unit in own.items()}
    units[_HEIGHT] = units.get("elevation", units[_HEIGHT])
    columns: dict[str, Any] = {}
    for name in dict.fromkeys(name for one, _ in logs for name in one):
        parts = []
        for one, own in logs:
            part = one.get(name, np.full(len(one["well"]), np.nan))
            if own.get(name) in METRES and units[name] in METRES and part.dtype.kind == "f":
                part = part * METRES[own[name]] / METRES[units[name]]
            elif name in _LIMITS and own.get(name, units[name]) != units[name]:
                raise InputError(
                    f"{location.file} has depths in {units[name]!r} and {own[name]!r}. Give them one unit."
                )
            parts.append(part)
        columns[name] = np.concatenate(parts)
    heights = columns.pop(_HEIGHT)
    rows = range(1, len(heights) + 1)
    return Table(location.file, columns, rows, units=units, is_sampled=all(sampled), reference_heights=heights)


def _unit(text: str) -> str:
    return "ft" if text.lower() == "f" else parse_heading(f"_ ({text})").unit or text


def _read(location: Location, keeps_names: bool) -> tuple[tuple[dict[str, Any], dict[str, str]], bool]:
    """The columns and their units, and whether the rows are samples. The files of a folder share their names."""
    path = location.file
    text = as_version_2(read_text(location), path, location.options.get("layername"))
    try:
        # As a stream: lasio would take a string for a path or an address.
        file = lasio.read(io.StringIO(text))
        index, *curves = file.curves
        depths = np.asarray(index.data, float)
    except Exception as error:  # lasio lets many kinds through
        raise InputError(f"{path} cannot be read as LAS ({str(error).strip()[-200:]}). Check the file.") from error
    entries = {item.original_mnemonic.upper(): item for item in (*file.params, *file.well) if str(item.value).strip()}
    null = entries["NULL"].value if "NULL" in entries else np.nan
    placed = np.flatnonzero(np.isfinite(depths) & (depths != null))
    if not len(placed) or index.mnemonic.upper() in ("TIME", "ETIM"):
        raise InputError(f"{path} holds no samples by depth. Export it with the depth as its first curve.")
    if len(placed) < len(depths):
        log.warning("%s: %d rows have no depth, and are skipped", path, len(depths) - len(placed))
    order = placed[np.argsort(depths[placed], kind="stable")]
    has_base = bool(curves) and (
        curves[0].mnemonic.upper() in ("LITHB", "TOPB") or fitting([curves[0].mnemonic], "base")
    )
    own_names = [index.mnemonic, curves[0].mnemonic] if has_base and keeps_names else []
    limits = (depths[order], np.asarray(curves.pop(0).data)[order]) if has_base else _limits(depths[order])
    names = [f"{side} {index.mnemonic}" for side in ("top", "base")] if "TVD" in index.mnemonic.upper() else _LIMITS
    if own_names and fitting(own_names[:1], "top") and fitting(own_names[1:], "base"):
        names = own_names
    columns = {
        "well": np.full(len(order), _name(entries, text) or Path(path).stem),
        **dict(zip(names, limits, strict=True)),
    }
    units = dict.fromkeys(names, _unit(index.unit))
    numbers = {key: item for key, item in entries.items() if not isinstance(item.value, str) and item.value != null}
    for column, mnemonics in _POSITION.items():
        if key := next((key for key in mnemonics if key in numbers), None):
            columns[column], units[column] = np.full(len(order), float(numbers[key].value)), _unit(numbers[key].unit)
    elevation, height, units[_HEIGHT] = _depth_reference(entries, numbers, _unit(index.unit), path)
    columns[_HEIGHT] = np.full(len(order), height)
    if np.isfinite(elevation):
        columns["elevation"], units["elevation"] = np.full(len(order), elevation), units[_HEIGHT]
    for curve in curves:
        values, unit = np.asarray(curve.data)[order], _unit(curve.unit)
        if values.dtype.kind != "f":
            values = np.where(values.astype(str) == str(null), "", values)
        columns[curve.mnemonic], units[curve.mnemonic] = values, unit
        if curve.mnemonic.upper() == "TVD" and names is _LIMITS and (known := np.isfinite(values)).sum() > 1:
            vertical = make_interp_spline(*_distinct(depths[order][known], values[known]), k=1)
            columns |= {name: vertical(along) for name, along in zip(_VERTICAL, limits, strict=True)}
            units |= dict.fromkeys(_VERTICAL, unit or units[names[0]])
    return (columns, units), not has_base


def _distinct(depths: Array, values: Array) -> tuple[Array, Array]:
    depths, first = np.unique(depths, return_index=True)
    return depths, values[first]


def _name(entries: dict[str, Any], text: str) -> str:
    """lasio makes numbers of names such as 0012 and 1E5."""
    for key in filter(entries.__contains__, ("WELL", "UWI")):
        value = entries[key].value
        return str(value if isinstance(value, str) else entry(text, key)[entry(text, "VERS")[0].startswith("1")])
    return ""


def _depth_reference(
    entries: dict[str, Any], numbers: dict[str, Any], usual_unit: str, path: str
) -> tuple[float, float, str]:
    """The elevation that depths count from, its height above the ground, and their unit. 0 often stands for unknown."""
    keys = [key for key in ("EREF", *_BUSHING, *_FLOOR, "ELEV", "Z", *_GROUND, "EPD", "APD") if key in numbers]
    unit = next((_unit(numbers[key].unit) for key in keys if numbers[key].unit), usual_unit)
    known = {
        key: float(numbers[key].value) * METRES.get(_unit(numbers[key].unit) or unit, 1) / METRES.get(unit, 1)
        for key in keys
    }
    measured_from, datum = (
        next((str(entries[key].value).upper() for key in mnemonics if key in entries), "")
        for mnemonics in (("LMF", "DREF", "DMF"), ("PDAT",))
    )
    is_on_ground = bool(re.match(_ON_GROUND, datum)) or not datum
    ground = next(filter(None, (known.get(key) for key in (*_GROUND, *["EPD"] * is_on_ground))), np.nan)
    if known.get("APD") and np.isfinite(
        start := known.get("EPD") or (ground if is_on_ground else 0.0 if "EPD" in known else np.nan)
    ):
        known["APD above its datum"] = start + known["APD"]
    order = ["EREF", *_BUSHING, *_FLOOR, "APD above its datum", "ELEV", "Z", *_GROUND, *["EPD"] * is_on_ground]
    if re.match(_ON_GROUND, measured_from):
        order = [*_GROUND, *["EPD"] * is_on_ground, "EREF", "ELEV", "Z"]
    elif re.match(r"D\W*F|DRILL|DERR|R\W*T|ROT", measured_from):
        order = ["EREF", *_FLOOR, "APD above its datum", *order]
    key = next((key for key in order if known.get(key)), next((key for key in order if key in known), None))
    if key is None:
        return np.nan, known.get("APD", np.nan) if is_on_ground else np.nan, unit
    log.info("%s: depths count from %s, at %g", path, key, known[key])
    if key in _GROUND and measured_from and not re.match(_ON_GROUND, measured_from):
        log.warning(
            "%s: depths count from %s, whose elevation it lacks, so they hang from the ground", path, measured_from
        )
    return known[key], known[key] - ground, unit


def _limits(depths: Any) -> tuple[Any, Any]:
    """A sample beside a break in the log holds no further than the others do."""
    steps = np.diff(depths)
    usual = np.median(steps) if len(steps) else 0
    halves = np.where(steps > 3 * usual, usual, steps) / 2
    return depths - np.append(usual / 2, halves), depths + np.append(halves, usual / 2)
