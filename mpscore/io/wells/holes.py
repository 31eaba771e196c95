"""Which rows belong to one well."""

import logging
from functools import cached_property

import numpy as np

from mpscore.io.wells.fields import Fields
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)


class Holes:
    """`of` is each row's well, counted from 0."""

    def __init__(self, keys: Array) -> None:
        _, self.first_rows, of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.of = of.ravel()
        self.sizes = np.bincount(self.of)

    @property
    def are_logs(self) -> bool:
        """Whether most rows share their well with another."""
        return bool(np.mean(self.sizes[self.of] > 1) >= 0.5)

    @cached_property
    def rows(self) -> list[Array]:
        """Of each well, in the file's order."""
        return np.split(np.argsort(self.of, kind="stable"), np.cumsum(self.sizes)[:-1])

    def least(self, values: Array) -> Array:
        """Per well; NaN where it has no value."""
        found = np.full(len(self.sizes), np.nan)
        np.fmin.at(found, self.of, values)
        return found

    def most(self, values: Array) -> Array:
        return -self.least(-values)

    def span(self, values: Array) -> Array:
        return np.nan_to_num(self.most(values) - self.least(values))

    def filled(self, values: Array) -> Array:
        """A value that a well gives only once, as in a spreadsheet's merged cells, goes to all of its rows."""
        return np.where(np.isnan(values) & (self.span(values) == 0)[self.of], self.least(values)[self.of], values)


def name_keys(names: Array) -> Array:
    """`bh1` is `BH1`, and `007` is the `7` that a spreadsheet makes of it."""
    distinct, which = np.unique(names, return_inverse=True)
    return np.array([name.lstrip("0") or name if name.isdigit() else name.casefold() for name in distinct], str)[which]


def well_column(fields: Fields, given: str | None, partner: Fields | None = None) -> str | None:
    """`partner` is the table of collars, whose choice of a field settles ours."""
    if given:
        return fields.table.require(given)
    candidates = fields.candidates("well")
    shared = [name for group in candidates for name in group if partner and partner.table.match(name)]
    options = shared or next(iter(candidates), [])
    # A field that only counts the rows names no well, if another one groups them.
    counts = {name: len(fields.table.distinct(name)[0]) for name in options}
    grouping = [name for name in options if counts[name] < len(fields.table)] or options
    if len({counts[name] for name in grouping}) > 1 and not shared:
        raise InputError(fields.ambiguity("well", grouping))
    return next(iter(grouping), None)


def continued(names: Array, follows: Array, source: str) -> Array:
    """A row without a name that `follows` the one above it takes that one's name."""
    blank = (names == "") & follows
    if not blank.any() or (names == "").all():
        return names
    log.warning("%s: %d rows name no well, and are taken to go on with the well above them", source, blank.sum())
    return names[np.maximum.accumulate(np.where(blank, 0, np.arange(len(names))))]


def group_rows(names: Array | None, points: Array) -> Holes:
    """By name. Rows without one go by position, and so do rows whose names only count them."""
    place = np.unique(np.nan_to_num(points[:, :2], nan=np.inf), axis=0, return_inverse=True)[1].ravel()
    place = np.where(np.isfinite(points[:, :2]).all(axis=1), place, len(place) + np.arange(len(place)))
    if names is None:
        return Holes(place)
    by_name = Holes(np.where(names == "", -1 - place, np.unique(name_keys(names), return_inverse=True)[1]))
    return Holes(place) if by_name.sizes.max() == 1 and Holes(place).are_logs else by_name
