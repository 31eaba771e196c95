"""Columns that were not used, but look as if they should have been."""

import re

import numpy as np

from mpscore.io.headings import fitting, parse_heading, quoted
from mpscore.io.wells.fields import Fields
from mpscore.io.wells.holes import Holes
from mpscore.io.wells.limits import Limits
from mpscore.model.problem import Array

_ANGLE = re.compile("dip|incl?|inclination|azi|azm|azim|azimuth|bearing|plunge|devi|deviation")
_DEPTH = re.compile(r".*(depth|dybde|tiefe|diepte|prof).*|dept|md|tvd|tvdss|from|to|top|base|bot|bottom")
# Depths of other things than the bed or the sample.
_HARMLESS = re.compile("water|swl|screen|casing|pump|bedrock|total|final|max|hole|well|bore|drill|filter")
_COUNTER = re.compile("(f|object|row|rec|record|seq|layer|unit|bed)?(id|no|nr|num|number|index|order|seq)?")
_WAY_OUT = "or leave it out (--ignore-fields)"


def ambiguity_of_depths(fields: Fields, holes: Holes, limits: Limits | None, points: Array) -> str | None:
    """`points` are the rows' positions before any depth is applied."""
    numbers = [name for name in fields.free_numbers() if not _HARMLESS.search(parse_heading(name).key)]
    by_name = [name for name in numbers if any(map(_DEPTH.fullmatch, parse_heading(name).words))]
    remedy = f"Name the top and the base (--from-field, --to-field), {_WAY_OUT}."
    if limits is None:
        flat = np.isnan(points[:, 2]).all()
        stacked = holes.are_logs and Holes(np.column_stack([holes.of, np.nan_to_num(points)])).are_logs
        if stacked:
            return (
                f"{fields.source} has several rows to a well, and nothing places them down the hole. Name the top and "
                f"the base (--from-field, --to-field) among {quoted(fields.table.columns)}."
            )
        # Where the elevation changes down a well, it is the sample's own.
        if by_name and not flat and not holes.span(points[:, 2]).any():
            return f"{fields.source}: {by_name[0]!r} looks like a depth, and is not used. {remedy}"
        return None
    for name in numbers:
        values = fields.table.numbers(name)
        if not holes.span(values).any() or _restates(values, limits, holes):
            continue
        # With one end alone, any column that lies between the ends may be the other.
        hides = len(limits.columns) == 1 == len(limits.values) - 1 and not _COUNTER.fullmatch(parse_heading(name).key)
        if (name in by_name and not _is_alternative(name)) or (hides and _lies_within(values, limits)):
            return f"{fields.source}: {name!r} looks like a depth, and is not used. {remedy}"
    return None


def _is_alternative(column: str) -> bool:
    """A second way to give the intervals, which lost to the first."""
    return any(fitting([column], role) for role in ("top", "base")) or "tvd" in parse_heading(column).key


def _restates(values: Array, limits: Limits, holes: Holes) -> bool:
    """As the top, the middle, the base or the thickness, in any unit or from any datum."""
    top, base = limits.values[[0, -1]]
    for other in (top, base, (top + base) / 2, base - top):
        both = np.isfinite(values + other)
        ours, theirs = ((one - holes.least(np.where(both, one, np.nan))[holes.of])[both] for one in (values, other))
        if any(np.allclose(ours, theirs * factor, 0.01, 0.06) for factor in (1, 0.3048, 1 / 0.3048)):
            return True
    return False


def _lies_within(values: Array, limits: Limits) -> bool:
    top, base = limits.values
    return any(np.mean((sign * values >= top) & (sign * values <= base)) > 0.9 for sign in (1, -1))


def ambiguity_of_angles(fields: Fields) -> str | None:
    for name in fields.free_numbers():
        if any(map(_ANGLE.fullmatch, parse_heading(name).words)):
            values = fields.table.numbers(name)
            if not np.isin(np.abs(values[np.isfinite(values)]), (0, 90, 360)).all():
                return (
                    f"{fields.source}: {name!r} looks like the direction of the holes, and is not used. Give a table "
                    f"of wells, depths, dips and azimuths as the survey (--survey), {_WAY_OUT}."
                )
    return None


def ambiguity_of_collars(collars: Fields) -> str | None:
    """For collars in which no elevation was found."""
    known = {
        name
        for role in ("x", "y", "total depth", "depth", "well")
        for group in fitting(collars.free(), role)
        for name in group
    }
    others = [
        name for name in collars.free_numbers() if name not in known and not _COUNTER.fullmatch(parse_heading(name).key)
    ]
    if not others:
        return None
    return (
        f"{collars.source}: say which field holds the elevation (--z-field), among {quoted(others)}. If none does, "
        "leave them out (--ignore-fields), and depths count from the top of the grid."
    )
