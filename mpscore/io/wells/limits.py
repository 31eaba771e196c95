"""The tops and bases of intervals, or the depths of samples, however the table states them."""

import logging
import re
from typing import NamedTuple

import numpy as np

from mpscore.io.headings import ABOVE_SEA, BELOW_GROUND, BELOW_SEA, parse_heading
from mpscore.io.wells.fields import Fields
from mpscore.io.wells.holes import Holes
from mpscore.io.wells.options import WellOptions
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

DATUMS = {"depth": BELOW_GROUND, "elevation": ABOVE_SEA, "below-sea": BELOW_SEA}
_PREDRILLED = 10  # how far below its collar a log usually begins at most, in the logs' unit
_MAX_SLIPS = 0.1  # fraction of the rows that may run the wrong way and still be slips of the pen


class Limits(NamedTuple):
    """`values` is `(top and base, row)`, or `(1, row)` for samples. They grow downwards, so elevations are negated."""

    values: Array
    from_sea: bool  # or else from the collar, along the hole
    columns: tuple[str, ...]
    datum: str  # what the columns hold, in words


def read_limits(
    fields: Fields, holes: Holes, options: WellOptions, collar_z: Array, total_depths: Array, inclined: bool
) -> Limits | None:
    """`collar_z` and `total_depths` are per row."""
    has_z = bool(np.isfinite(collar_z).any())
    upright = not (inclined or fields.candidates("dip") or holes.span(collar_z).any())
    upper, lower = _pair(fields, holes, options, has_z or inclined, upright)
    columns = tuple(name for name in (upper, lower) if name) or _single(fields)
    thickness = next((name for group in fields.candidates("thickness") for name in group), None)
    if not columns:
        return _stacked(fields, holes, thickness) if thickness and holes.are_logs else None
    values = np.array([fields.lengths(name) for name in columns])
    stated = DATUMS.get(options.intervals) or next(filter(None, (parse_heading(name).datum for name in columns)), None)
    datum, sign = _direction(fields, holes, columns, values, stated, collar_z, options.intervals != "auto")
    values, from_sea = values * sign, datum in (ABOVE_SEA, BELOW_SEA)
    if upper and lower:
        fields.use(upper, "the top"), fields.use(lower, "the base")
        if np.mean(values[0] > values[1]) > 0.5:  # the user has named the datum, and the two are swapped
            values = values[::-1]
        return Limits(
            values[:1] if np.array_equal(values[0], values[1], equal_nan=True) else values, from_sea, columns, datum
        )
    if not (upper or lower):
        fields.use(columns[0], "the position of each sample")
        return Limits(values, from_sea, columns, datum)
    fields.use(columns[0], "the top" if upper else "the base")
    if thickness:
        steps = fields.lengths(fields.use(thickness, "the thickness"))
        pair = [values[0], values[0] + steps] if upper else [values[0] - steps, values[0]]
        return Limits(np.array(pair), from_sea, (*columns, thickness), datum)
    if upper and options.tops:
        return Limits(values, from_sea, columns, datum)
    collar = np.where(from_sea, -collar_z, 0)
    log.warning(
        "%s gives only the %s of each bed, so the neighbouring rows of its well give the other end",
        fields.source,
        "top" if upper else "base",
    )
    pair = _from_neighbours(values[0], holes, bool(upper), collar + total_depths if upper else collar)
    return Limits(np.array(pair), from_sea, columns, datum)


def _pair(
    fields: Fields, holes: Holes, options: WellOptions, depths_serve: bool, upright: bool
) -> tuple[str | None, str | None]:
    """A table may give its intervals in several ways at once, such as depths and elevations."""
    found = {}
    for role, given in (("top", options.from_field), ("base", options.to_field)):
        names = [fields.table.require(given)] if given else next(iter(fields.candidates(role)), [])
        if len(names) > 1:  # the end of the hole is the same in all rows of a well
            numbers = [name for name in names if fields.table.means_numbers(name)]
            names = [name for name in numbers if holes.span(fields.table.numbers(name)).any()] or numbers
        found[role] = names
    ways = ["along", ABOVE_SEA, BELOW_SEA, "vertical"] if depths_serve else [ABOVE_SEA, BELOW_SEA, "along", "vertical"]
    if upright:  # with no course for a hole, its vertical depths are right, and those along it only if it is upright
        ways.insert(ways.index("along"), ways.pop())
    if options.intervals != "auto":
        ways.sort(key=lambda way: way != {"depth": "along"}.get(options.intervals, DATUMS[options.intervals]))
    for way in ways:
        alike = {role: [name for name in names if _way_of(name) == way] for role, names in found.items()}
        if all(alike.values()):
            if way == "vertical" and any(_way_of(name) == "along" for name in found["top"]):
                log.warning(
                    "%s: its true vertical depths are used. To follow the holes sideways too, give --survey",
                    fields.source,
                )
            found = alike
            break
    if not (options.from_field or options.to_field):
        # `start` and `end` may be dates, and a lone `base` beside a point just one of its attributes.
        texts = [name for names in found.values() for name in names if not fields.table.means_numbers(name)]
        found = {role: [name for name in names if name not in texts] for role, names in found.items()}
        if not all(found.values()) and not (holes.are_logs or options.tops):
            return None, None
    for role, names in found.items():
        if len(names) > 1:
            raise InputError(fields.ambiguity(role, names))
    upper, lower = (next(iter(names), None) for names in found.values())
    return upper, lower


def _way_of(column: str) -> str:
    heading = parse_heading(column)
    if heading.datum in (ABOVE_SEA, BELOW_SEA):
        return str(heading.datum)
    return "vertical" if is_true_vertical(column) else "along"


def is_true_vertical(column: str) -> bool:
    return bool(re.search("tvd", column, re.IGNORECASE))


def _single(fields: Fields) -> tuple[str, ...]:
    return (column,) if (column := fields.find("depth")) else ()


def _stacked(fields: Fields, holes: Holes, column: str) -> Limits:
    steps, bases = fields.lengths(fields.use(column, "the thickness")), np.zeros(len(holes.of))
    log.warning(
        "%s gives only thicknesses, so each well's beds are stacked downwards in the rows' order", fields.source
    )
    for rows in holes.rows:
        bases[rows] = np.cumsum(steps[rows])
    return Limits(np.array([bases - steps, bases]), False, (column,), BELOW_GROUND)


def _from_neighbours(given: Array, holes: Holes, are_tops: bool, outermost: Array) -> list[Array]:
    """`outermost` is where a well's first bed begins, or with `are_tops` where its last one ends."""
    order = np.lexsort([given, holes.of])[:: -1 if are_tops else 1]
    order = order[np.isfinite(given[order])]
    other = outermost.astype(float)
    follows = np.flatnonzero(np.diff(holes.of[order]) == 0) + 1
    other[order[follows]] = given[order[follows - 1]]
    return [given, other] if are_tops else [other, given]


def _direction(
    fields: Fields,
    holes: Holes,
    columns: tuple[str, ...],
    values: Array,
    stated: str | None,
    collar_z: Array,
    insists: bool,
) -> tuple[str, int]:
    """What the numbers are, and the sign that makes them grow downwards."""
    names, rows = " and ".join(map(repr, columns)), np.arange(values.shape[1])
    if len(values) == 2:
        steps = values[1] - values[0]
    else:  # from each row to the next of its well
        order = np.argsort(holes.of, kind="stable")
        rows = order[1:][np.diff(holes.of[order]) == 0]
        steps = np.diff(values[0, order])[np.diff(holes.of[order]) == 0]
    rising, falling = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    if min(rising, falling) > _MAX_SLIPS * (rising + falling) and not (insists or (stated and len(values) == 1)):
        row = fields.table.row_numbers[rows[np.argmax(steps > 0 if rising < falling else steps < 0)]]
        raise InputError(
            f"{fields.source}, row {row}: {names} run the other way than in most rows. Correct it, or give --intervals."
        )
    negative = np.sum(values < 0) > np.sum(values > 0)
    pair_falls = len(values) == 2 and falling > rising
    if stated == BELOW_SEA and (pair_falls or (len(values) == 1 and negative and not insists)):
        log.warning("%s: %s fall downwards, so they are taken as elevations", fields.source, names)
        return ABOVE_SEA, -1
    if stated in (ABOVE_SEA, BELOW_SEA):
        return str(stated), -1 if stated == ABOVE_SEA else 1
    tops, bases = holes.most(np.fmax.reduce(values)), holes.least(np.fmin.reduce(values))
    if negative and (
        stated
        or (
            falling > rising
            and (_hang_from_zero(tops, holes.most(collar_z)) or _begin_nearer_zero(tops, holes.most(collar_z)))
        )
    ):
        log.warning("%s: %s are negative, and are taken as depths below the collar (--intervals)", fields.source, names)
        return "negative depth", -1
    swapped = pair_falls and (stated or (_hang_from_zero(bases, holes.most(collar_z)) and len(bases) > 1))
    if not insists and (swapped or (negative and rising > falling)):
        raise InputError(
            f"{fields.source}: {names} could be depths or elevations, with top and base swapped. Give --intervals."
        )
    if stated or rising >= falling:
        return BELOW_GROUND, 1
    if negative and np.mean(tops == 0) > 0.5 and np.isnan(collar_z).all():
        log.warning(
            "%s: every log begins at the elevation 0. For negative depths, give --intervals depth", fields.source
        )
    return ABOVE_SEA, -1


def _hang_from_zero(ends: Array, collar_z: Array) -> bool:
    """Whether most logs have an end at exactly 0 where their collar is not."""
    return bool(np.mean((ends == 0) & (np.abs(collar_z) > 0)) > 0.5)


def _begin_nearer_zero(tops: Array, collar_z: Array) -> bool:
    """Whether negative tops lie just below 0, as after pre-drilling, and far below their collars."""
    placed = np.isfinite(tops + collar_z)
    if not placed.any() or (tops[placed] > 0).any():
        return False
    as_depths, as_elevations = np.median(-tops[placed]), np.median(np.abs(collar_z - tops)[placed])
    return bool(as_depths <= _PREDRILLED and as_elevations > max(_PREDRILLED, 3 * as_depths))
