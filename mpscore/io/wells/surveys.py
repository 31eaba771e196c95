"""Dips and azimuths: from a survey table, or one pair for each hole."""

import logging
import re
from typing import NamedTuple

import numpy as np

from mpscore.io.headings import METRES, parse_heading
from mpscore.io.wells.fields import Fields
from mpscore.io.wells.holes import Holes
from mpscore.io.wells.sites import rows_by_name, some_of
from mpscore.io.wells.traces import directions
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_DEGREES = {"rad": 180 / np.pi, "gon": 0.9}
_ROUNDING = 0.01  # degrees
_STEEP = 45  # an inclination up to this counts from the vertical, since few holes begin flatter
_UPRIGHT = 80
_FLAT = 5  # a dip below this at the collar suggests that 0 means straight down
_CONVENTIONS = {
    "negative-down": "from the horizontal, negative downwards",
    "positive-down": "from the horizontal, positive downwards",
    "from-vertical": "from the vertical",
}


class Stations(NamedTuple):
    depths: Array  # rising
    tangents: Array


def read_tangents(fields: Fields, convention: str, first_rows: Array) -> Array | None:
    """`(row, 3)` unit vectors, NaN where a row has no dip. `first_rows` are those nearest to the collars."""
    column = fields.find("dip")
    if column is None or not fields.table.means_numbers(column):
        return None
    dips = _degrees(fields, column)
    if convention == "auto":
        convention = _guess_convention(fields, column, dips[first_rows])
    plunges = {"negative-down": -dips, "positive-down": dips, "from-vertical": 90 - dips}[convention]
    plunges = np.where(np.abs(np.abs(plunges) - 90) < _ROUNDING, np.sign(plunges) * 90, plunges)
    _refuse_any(fields, np.abs(plunges) > 90, f"{column!r} is no angle {_CONVENTIONS[convention]}")
    fields.use(column, f"the dip, in degrees {_CONVENTIONS[convention]}")
    leaning, azimuths = np.abs(plunges) < 90 - 1e-6, np.zeros(len(dips))
    if leaning.any() or fields.candidates("azimuth"):
        name = fields.use(fields.need("azimuth"), "the azimuth, in degrees clockwise from the map's north")
        azimuths = _degrees(fields, name)
        _refuse_any(fields, leaning & ~(np.abs(azimuths) <= 360), f"the hole leans, and {name!r} gives no azimuth")
    return directions(np.where(leaning, azimuths, 0), plunges)


def _degrees(fields: Fields, column: str) -> Array:
    return fields.lengths(column) * _DEGREES.get(fields.unit(column) or "", 1)


def _refuse_any(fields: Fields, wrong: Array, cause: str) -> None:
    if wrong.any():
        raise InputError(f"{fields.source}, row {fields.table.row_numbers[int(wrong.argmax())]}: {cause}. Correct it.")


def _guess_convention(fields: Fields, column: str, at_collars: Array) -> str:
    """Holes begin downwards."""
    at_collars, key = at_collars[np.isfinite(at_collars)], parse_heading(column).key
    usual = np.median(np.abs(at_collars)) if len(at_collars) else 90
    if key == "hornincl" and usual >= _FLAT and not (at_collars <= -_UPRIGHT).all():
        return "positive-down"  # as AGS4 has it; but some write -90 for an upright hole
    if (at_collars > 0).any() and (at_collars < 0).any():
        ambiguity = "has both signs at the collars"
    elif (at_collars < 0).any():
        return "negative-down"
    elif re.search("inc|devi", key) and key != "hornincl":
        if usual <= _STEEP:
            return "from-vertical"
        if abs(usual - 90) < _ROUNDING:
            return "positive-down"
        ambiguity = "could count from the vertical or from the horizontal"
    elif usual >= _FLAT:
        return "positive-down"
    else:
        ambiguity = "would lay the holes flat"
    raise InputError(f"{fields.source}: {column!r} {ambiguity}. Say how dips are counted (--dips).")


def read_survey(
    fields: Fields, names: Array, own_column: str | None, convention: str, units: tuple[float, float]
) -> dict[int, Stations]:
    """By the index of each of `names` that has a survey. `units` are those of unmarked depths, and of the result."""
    table = fields.table
    if len(names) == 1 and not fields.candidates("well"):
        ours, theirs = np.array([""]), np.full(len(table), "")
    else:
        ours, theirs = rows_by_name(names, fields, own_column)
    column = fields.need("station")
    stated = fields.unit(column)
    fields.use(column, f"the depth along the hole, in {stated or 'the unit of the logs'}")
    depths, holes = fields.lengths(column) * METRES.get(stated or "", units[0]) / units[1], Holes(theirs)
    tangents = read_tangents(fields, convention, np.flatnonzero(depths == holes.least(depths)[holes.of]))
    if tangents is None:
        raise InputError(f"{fields.source}: {fields.need('dip')!r} holds no angles. Give the dips in degrees.")
    usable = np.isfinite(depths) & np.isfinite(tangents).all(axis=1)
    if not usable.all():
        log.warning("%s: %d rows lack a depth or a dip, and are skipped", fields.source, np.sum(~usable))
    by_key = {}
    for rows in holes.rows:
        rows = rows[usable[rows]]
        rows = rows[np.argsort(depths[rows], kind="stable")]
        turns, repeated = np.linalg.norm(np.diff(tangents[rows], axis=0), axis=1), np.diff(depths[rows]) == 0
        for wrong, cause in (
            (repeated & (turns > 1e-6), "this depth has another direction already"),
            (turns > 1.99, "the hole turns right round"),
        ):
            if wrong.any():
                _refuse_any(fields, np.arange(len(table)) == rows[1:][wrong][0], cause)
        if len(rows):
            rows = rows[np.append(True, ~repeated)]
            by_key[str(theirs[rows[0]])] = Stations(depths[rows], tangents[rows])
    found = {index: by_key[key] for index, key in enumerate(ours.tolist()) if key in by_key}
    if not found:
        raise InputError(
            f"{fields.source} has none of the wells: it names {some_of(theirs)}, and the logs name {some_of(names)}. "
            "Check the field that names them."
        )
    if strangers := sorted(by_key.keys() - set(ours.tolist())):
        log.warning("%s surveys wells that have no log: %s", fields.source, some_of(np.array(strangers)))
    return found


def add_collar_directions(
    stations: dict[int, Stations], fields: Fields, rows: Array, holes: Holes, convention: str
) -> None:
    """A dip and an azimuth for each hole make its first station. `rows` leads from the logs' rows to this table's."""
    column = fields.find("dip")
    if column is None or not fields.table.means_numbers(column):
        return
    dips = np.append(fields.table.numbers(column), np.nan)[rows]
    if holes.span(dips).any():  # then it is a survey's, or that of the beds
        return
    given = np.flatnonzero(np.isfinite(dips))
    tangents = read_tangents(fields, convention, rows[given])
    for hole, row in dict(zip(holes.of[given].tolist(), rows[given].tolist(), strict=True)).items():
        depths, below = stations.get(hole, Stations(np.zeros(0), np.zeros((0, 3))))
        if tangents is not None and np.isfinite(tangents[row]).all() and not (len(depths) and depths[0] <= 0):
            stations[hole] = Stations(np.append(0, depths), np.vstack([tangents[row], below]))
