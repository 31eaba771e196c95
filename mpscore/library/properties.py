"""Properties for flow models: within each facies a constant, or a random field that honours measurements."""

import contextlib
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpscore.io.headings import METRES, parse_heading, quoted
from mpscore.io.projection import map_unit_of
from mpscore.io.table import Table
from mpscore.io.tables import read_table
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.reader import read_logs
from mpscore.kriging.covariance import exponential_correlogram
from mpscore.kriging.simple import Kriging
from mpscore.library.problem_setup.hard_data import place_wells, upscale_wells
from mpscore.library.quiet import quietly
from mpscore.library.realizations import settle_seed
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import FACIES_FIELDS
from mpscore.model.problem import Array, HardData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_ROLES = {
    "mean": "mean|average|avg",
    "sd": r"sd|std|st(?:an)?d?(?:ard)?[ _.]*dev(?:iation)?|sigma",
    "vertical range": "vertical[ _]range",
    "range": "(?:horizontal[ _])?range",
    "distribution": "distribution",
}
_UNIT = r"(?i)[ _]?[(\[]([^()\[\]]*/[^()\[\]]*|[-%1]|c?m|km|ft|met(er|re)s?|feet|m?d|darcy|frac(tion)?)[)\]]\s*$"
_DISTRIBUTIONS = {"": True, "lognormal": True, "log-normal": True, "normal": False}
_FLATNESS = 10  # the range over the vertical one, where that is not given
_VALUES = Variable(np.zeros(0, np.int64), {})
_OTHER_DRAWS = 1  # keeps the properties' random numbers apart from those of a simulation with the same seed


class Property(NamedTuple):
    """Each array has an entry per facies. A deviation of 0 makes a constant."""

    name: str
    means: Array
    deviations: Array
    ranges: Array  # (facies, vertical and horizontal), in map units
    are_lognormal: Array
    measured: HardData | None = None


class Properties:
    """Those of a table, for the facies of one model. With units, each has fields of its own."""

    def __init__(
        self,
        path: str,
        variable: Variable,
        grid: Grid,
        wells: str | None,
        seed: int | None,
        usual_seed: int | None = None,
    ) -> None:
        self._variable = replace(variable, codes=np.sort(variable.codes))  # the same order in every realization
        self._table = table = read_table(path)
        names, self._rows = _rows_of(table, self._variable, grid)
        self._by_unit = [_read(table, names, self._rows[0], grid)]
        with quietly():
            self._by_unit += [_read(table, names, rows, grid) for rows in self._rows[1:]]
        self.names = [one.name for one in self._by_unit[0]]
        varying = list(dict.fromkeys(one.name for some in self._by_unit for one in some if one.deviations.any()))
        if not varying and (wells or seed is not None):
            raise InputError(
                f"{path} has only constants, which take no --wells or --seed. Add columns of sd and range."
            )
        self.seed = settle_seed(usual_seed if seed is None else seed) if varying else 0
        self._measured = _measurements(wells, varying, grid) if wells else {}

    def draw(self, field: Array, grid: Grid, number: int) -> dict[str, Array]:
        """By name, a masked array like the facies of the realization with this number."""
        drawn, facies = {name: np.zeros(grid.shape) for name in self.names}, self._variable.encode(field, "")
        for unit, (properties, rows) in enumerate(zip(self._by_unit, self._rows, strict=True)):
            layers, own = grid.unit_of_layer == unit, grid.of_unit(unit) if grid.units else grid
            if len(lacking := np.intersect1d(np.flatnonzero(rows < 0), facies[layers])):
                name = self._variable.name_of(self._variable.codes[lacking[0]])
                raise InputError(f"{self._table.source} has no row for {name} in {grid.units[unit].name}. Give it one.")
            for one in properties:
                measured = None
                with contextlib.suppress(InputError):  # none lies in this unit
                    measured = (
                        upscale_wells(self._measured[one.name], own, _VALUES).hard
                        if one.name in self._measured
                        else None
                    )
                key = (self.seed, number, _OTHER_DRAWS + unit)
                drawn[one.name][layers] = _draw(one._replace(measured=measured), facies[layers], own, key)
        return {name: np.ma.masked_array(values, np.ma.getmaskarray(field)) for name, values in drawn.items()}


def _rows_of(table: Table, variable: Variable, grid: Grid) -> tuple[list[str], Array]:
    """The columns of properties, and the `(unit, facies)` rows: -1 where a unit has none. An empty cell fits all."""
    unit_field = table.match("unit") if grid.units else None
    names = [name for name in table.columns if name.lower() != "fid" and name != unit_field]
    key = (
        next(filter(None, map(table.match, (*FACIES_FIELDS, "code"))), None) if unit_field else next(iter(names), None)
    )
    if not (names := [name for name in names if name != key]):
        raise InputError(f"{table.source} needs a column of facies, and then a column for each property.")
    listed, units = (np.char.lower(table.texts(one)) if one else np.full(len(table), "") for one in (key, unit_field))
    rows = np.full((max(len(grid.units), 1), len(variable.codes)), -1)
    for (unit, index), _ in np.ndenumerate(rows):
        code = int(variable.codes[index])
        fits = np.isin(listed, (str(code), variable.legend[code].name.lower())) * 2.0 + ((listed == "") & (units != ""))
        fits *= (units == grid.units[unit].name.lower()) * 3 + (units == "") if unit_field else 1
        found = np.flatnonzero((fits > 0) & (fits == fits.max(initial=0)))
        if len(found) > 1 or not (len(found) or grid.units):
            raise InputError(
                f"{table.source} has {len(found)} rows for the facies {variable.legend[code].name}. Give it one."
            )
        rows[unit, index] = found[0] if len(found) else -1
    return names, rows


def _read(table: Table, names: Sequence[str], rows: Array, grid: Grid) -> list[Property]:
    about: dict[str, dict[str, str]] = {}
    for column in names:
        name, role = _role_of(column)
        owner = next((known for known in about if known.casefold() == name.casefold()), name)
        if about.setdefault(owner, {}).setdefault(role, column) != column:
            raise InputError(f"{table.source}: {about[owner][role]!r} and {column!r} are both the {role}. Keep one.")
    if len(about) == 2 and "" in about:  # a lone property's columns need not repeat its name
        bare = about.pop("")
        next(iter(about.values())).update(bare)
    for name, columns in about.items():
        if "mean" not in columns or not name:
            raise InputError(
                f"{table.source}: {quoted(columns.values())} describes no property of the table. Head the columns such "
                "as K, K sd and K range."
            )
        if len(columns) > 1 and not {"sd", "range"} <= columns.keys():
            log.warning("%s: %r has no columns of both sd and range, so it is a constant", table.source, name)
            columns.pop("sd", None)
    return [_property(table, name, columns, rows, grid) for name, columns in about.items()]


def _role_of(column: str) -> tuple[str, str]:
    """The property that a column describes, and what it tells of it. A unit is no part of either."""
    heading = re.sub(_UNIT, "", column)
    for role, words in _ROLES.items():
        for pattern in (rf"(?:(.+?)[ _])?(?:{words})", rf"(?:{words})(?:[ _]of)?[ _](.+)"):
            if found := re.fullmatch(pattern, heading, re.IGNORECASE):
                return (found[1] or "", role) if found[1] or role != "mean" else (heading, role)
    return heading, "mean"


def _lengths(table: Table, column: str, grid: Grid) -> Array:
    """In the map's unit."""
    unit = METRES.get(parse_heading(column).unit or "")
    return table.numbers(column) * (unit / (map_unit_of(grid.crs) or 1) if unit else 1)


def _property(table: Table, name: str, about: dict[str, str], rows: Array, grid: Grid) -> Property:
    means = table.numbers(about["mean"])[rows]
    if np.isnan(means).any():
        raise InputError(f"{table.source} has an empty cell for a facies in use. Fill it in.")
    deviations, ranges, heights = (
        (table.numbers(about[role]) if role == "sd" else _lengths(table, about[role], grid))[rows]
        if role in about
        else np.full(len(rows), np.nan)
        for role in ("sd", "range", "vertical range")
    )
    deviations = np.nan_to_num(deviations)
    words = [text.lower() for text in table.texts(about["distribution"])[rows]] if "distribution" in about else [""]
    if strangers := set(words) - _DISTRIBUTIONS.keys():
        raise InputError(f"{table.source} names the distribution {min(strangers)!r}. Give normal or lognormal.")
    are_lognormal, varies = np.broadcast_to([_DISTRIBUTIONS[word] for word in words], len(rows)), deviations > 0
    if (deviations < 0).any() or (varies & (~(ranges > 0) | (heights <= 0) | (are_lognormal & (means <= 0)))).any():
        raise InputError(
            f"{table.source}: {name!r} needs an sd of at least 0, and where that is above 0 a range above 0. "
            "A log-normal mean must be above 0 too."
        )
    if (varies & np.isnan(heights)).any() and grid.shape[0] > 1:
        log.warning("%s gives %r no vertical range, so it is 1/%d of the range", table.source, name, _FLATNESS)
    if varies.any() and "distribution" not in about:
        log.info("%s is log-normal, with the mean and the sd in its own unit", name)
    heights = np.where(np.isnan(heights), ranges / _FLATNESS, heights)
    return Property(name, means, deviations, np.column_stack([heights, ranges]), are_lognormal)


def _measurements(path: str, names: Sequence[str], grid: Grid) -> dict[str, Wells]:
    table = read_table(path)
    found = [name for name in names if table.match(name)]
    if not found:
        raise InputError(
            f"{table.source} has no field named as a property that varies: {', '.join(names)}. Rename one."
        )
    measured = {name: read_logs(path, WellOptions(value=name), grid.crs).wells for name in found}
    for wells in measured.values():
        place_wells(wells, grid, _VALUES)  # tells what becomes of them
    return measured


def _draw(one: Property, facies: Array, grid: Grid, key: tuple[int, int, int]) -> Array:
    """All properties of a facies draw on the same random numbers, so that they rise and fall together."""
    values = one.means.take(facies, mode="clip")
    data = one.measured or HardData(np.zeros((0, 3), np.int64), np.zeros(0))
    for index in np.intersect1d(np.flatnonzero(one.deviations), facies).tolist():
        cell = np.array([np.median(grid.layer_thickness[grid.layer_thickness > 0]), *grid.cell_size[::-1]])
        mean, deviation, here = (
            one.means[index],
            one.deviations[index],
            data.subset(facies[tuple(data.cells.T)] == index),
        )
        measured = here.values.astype(float)
        if one.are_lognormal[index]:
            if (measured <= 0).any():
                raise InputError(f"{one.name} is log-normal, and has a measurement of {measured.min():g}. Correct it.")
            deviation = math.sqrt(math.log1p((deviation / mean) ** 2))
            mean, measured = math.log(mean) - deviation**2 / 2, np.log(measured)
        rng = np.random.default_rng(np.random.SeedSequence(key[0], spawn_key=(*key[1:], index)))
        correlogram = exponential_correlogram(one.ranges[index, [0, 1, 1]] / cell, grid.shape)
        kriging = Kriging(correlogram, grid.shape, here.cells, max_blocks=facies.size)
        scores = kriging.draw(rng)
        misfits = (measured - mean) / deviation - scores[tuple(here.cells.T)]
        scores = scores + kriging.estimate(kriging.block_means(misfits))
        drawn = mean + deviation * scores[facies == index]
        values[facies == index] = np.exp(drawn) if one.are_lognormal[index] else drawn
        if not one.are_lognormal[index] and mean > 0 > drawn.min(initial=0):
            log.warning(
                "%s falls below 0 in %d cells. Make it log-normal, or lower its sd", one.name, np.sum(drawn < 0)
            )
    data.stamp(values)
    return values
