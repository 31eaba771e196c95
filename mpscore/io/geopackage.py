"""Adding a result to a GeoPackage that holds the user's own layers."""

import contextlib
import itertools
import sqlite3
import warnings
from pathlib import Path

import numpy as np

#: The description of our layers, by which a later run knows what it may replace.
OURS = "Made by MPS Geostatistics"
_LOCK_SECONDS = 2.0
_SIGNATURES = {
    "boreholes": {"z_datum"},
    "wells": {"status", "reason"},
    "crossvalidation": {"fold", "score"},
    "points": set(),
}


def _connect(path: str | Path) -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(path, timeout=_LOCK_SECONDS))


def _contents(path: str | Path) -> dict[str, bool]:
    """Its layers, rasters and tables, and whether each is ours. Empty for what is no GeoPackage."""
    if not (str(path).lower().endswith(".gpkg") and Path(path).is_file()):
        return {}
    with open(path, "rb") as file:
        if file.read(6) != b"SQLite":  # SQLite would delete the journal beside it
            return {}
    try:
        with _connect(path) as database:
            rows = database.execute("SELECT table_name, description FROM gpkg_contents").fetchall()
    except sqlite3.DatabaseError as error:
        if "locked" in str(error):
            raise OSError("another program is writing to it") from error
        return {}
    return {name: description == OURS for name, description in rows if name != "layer_styles"}


def layer_to_add(draft: Path, target: str) -> str | None:
    """The name under which the draft's layer joins the target's. None if the target holds nothing else of value."""
    held = _contents(target)
    if all(held.values()):
        return None
    [name] = _contents(draft)
    if list(held) == [name] and set(_fields(draft, name)) & set(_fields(target, name)) >= _SIGNATURES.get(name, {""}):
        return None  # releases before 0.3 did not mark their layers
    taken = {other.lower() for other, is_ours in held.items() if not is_ours}
    names = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
    return next(one for one in names if one not in taken)


def _fields(path: str | Path, layer: str) -> list[str]:
    with _connect(path) as database:
        return [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [layer])]


def add_layer(draft: Path, target: str, name: str) -> None:
    """The file is changed in place and in one transaction, since a GIS may have its other layers open."""
    from pyogrio import raw
    from pyogrio.errors import DataLayerError, DataSourceError

    merged = draft.with_name("merged-" + draft.name)
    try:
        with _connect(target) as source, _connect(merged) as copy:
            source.backup(copy, progress=_give_up_if_locked)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a missing CRS, and of the user's version of the format
            about, _, shapes, columns = raw.read(draft)
            kinds = zip(columns, about["dtypes"], strict=True)
            masks = [np.isnan(column) if column.dtype != kind else None for column, kind in kinds]  # NULL in integers
            columns = [
                column if mask is None else np.nan_to_num(column).astype(kind)
                for column, mask, kind in zip(columns, masks, about["dtypes"], strict=True)
            ]
            where = {"layer": name, "driver": "GPKG", "geometry_type": about["geometry_type"], "crs": about["crs"]}
            raw.write(merged, shapes, columns, about["fields"], masks, **where, layer_options={"DESCRIPTION": OURS})
        if not _contents(merged).keys() >= {name, *_contents(target)}:
            raise OSError("its other layers could not be kept")
        with _connect(merged) as source, _connect(target) as database:
            source.backup(database, progress=_give_up_if_locked)
    except (sqlite3.Error, DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error
    finally:
        merged.unlink(missing_ok=True)


def _give_up_if_locked(status: int, _remaining: int, _total: int) -> None:
    """sqlite3 would wait for ever."""
    if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED
        raise OSError("another program is writing to it")
