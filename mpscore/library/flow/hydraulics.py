"""The conductivities and the porosity of each cell of a realization."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mpscore.io.headings import quoted
from mpscore.library.properties import Properties
from mpscore.library.records import stored_parameters
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData
from mpscore.model.variable import Variable

log = logging.getLogger(__name__)

_COLUMNS = {
    "conductivity": ("k", "kh", "kx", "hk", "conductivity"),
    "vertical": ("kv", "kz", "k33", "vk", "vertical conductivity"),
    "porosity": ("porosity", "poro", "n", "ne", "effective porosity"),
}


class Cells(NamedTuple):
    """In metres a day. Cells without data have a conductivity of NaN."""

    grid: Grid
    horizontal: Array
    vertical: Array
    porosity: Array


def by_facies(numbers: Mapping[str, float], ensemble: EnsembleData, flag: str) -> dict[int, float]:
    """By code; under 0 for continuous values."""
    variable, rest = Variable(np.array(list(ensemble.legend), np.int64), ensemble.legend), numbers.get("*")
    found = dict.fromkeys(list(ensemble.legend) or [0], rest)
    for name, number in numbers.items():
        # A code that these realizations happen to lack does no harm.
        if name != "*" and not (name.lstrip("-").isdecimal() and ensemble.legend and variable.find(name) is None):
            found[int(variable.codes[variable.index_of(name, flag)])] = number
    if lacking := [variable.name_of(code) for code, number in found.items() if number is None]:
        raise InputError(f"{flag} has nothing for {', '.join(lacking)}. Give a number for each facies.")
    return {code: float(number or 0) for code, number in found.items()}


def looked_up(numbers: Mapping[int, float], field: Array) -> Array:
    codes = sorted(numbers)
    ranks = np.searchsorted(codes, np.ma.filled(field, codes[0])).clip(0, len(codes) - 1)
    return np.where(np.ma.getmaskarray(field), np.nan, np.array([numbers[code] for code in codes])[ranks])


class Hydraulics:
    def __init__(
        self, ensemble: EnsembleData, given: Mapping[str, Any], properties: str | None, seed: int | None
    ) -> None:
        """`given` has the conductivity, the anisotropy and the porosity, each by facies or None."""
        self._ensemble, self._properties, self._columns = ensemble, None, dict[str, str]()
        if properties:
            if not ensemble.legend:
                raise InputError(f"{ensemble.source} has no facies to give --properties to. Leave them out.")
            variable, usual = (
                Variable(np.array(list(ensemble.legend)), ensemble.legend),
                stored_parameters(ensemble.job).get("seed"),
            )
            self._properties = Properties(
                properties, variable, ensemble.grid, None, seed, usual if isinstance(usual, int) else 0
            )
            names = self._properties.names
            self._columns = {
                role: name for role, words in _COLUMNS.items() for name in names if name.casefold() in words
            }
            if "conductivity" not in self._columns:
                raise InputError(f"{properties} has {quoted(names)}, and no column K. Add one, in metres a day.")
        elif seed is not None:
            raise InputError("--seed is for properties that vary. Give --properties too.")
        for name, role in (("conductivity",) * 2, ("anisotropy", "vertical"), ("porosity",) * 2):
            if given[name] and role in self._columns:
                raise InputError(f"--{name} is given twice, since {properties} has {self._columns[role]!r}. Keep one.")
        self._numbers = {name: by_facies(one, ensemble, f"--{name}") for name, one in given.items() if one}
        if ensemble.legend and not (properties or given["conductivity"]):
            raise InputError(f"{ensemble.source} holds facies. Give each its --conductivity, or give --properties.")
        if not ensemble.legend and given["conductivity"]:
            raise InputError(
                f"{ensemble.source} holds values, which are taken as conductivities. Leave out --conductivity."
            )
        self.has_porosity = bool(given["porosity"]) or "porosity" in self._columns

    def of(self, index: int) -> Cells:
        field, grid = self._ensemble[index], self._ensemble.grid_of(index)
        drawn = self._properties.draw(field, grid, index) if self._properties else {}
        found = {role: np.ma.filled(drawn[name], np.nan) for role, name in self._columns.items()}
        found |= {name: looked_up(numbers, field) for name, numbers in self._numbers.items()}
        horizontal = found.get("conductivity", np.ma.filled(field.astype(float), np.nan))
        vertical, porosity = (
            found.get("vertical", horizontal / found.get("anisotropy", 1)),
            found.get("porosity", np.ones(grid.shape)),
        )
        is_open = horizontal > 0
        if (horizontal < 0).any() or not is_open.any() or (vertical[is_open] <= 0).any():
            raise InputError(
                f"Realization {index + 1} has conductivities below 0, or none above. Give them in metres a day, "
                "not as logarithms."
            )
        if not ((porosity[is_open] > 0) & (porosity[is_open] <= 1)).all():
            raise InputError(f"Realization {index + 1} has a porosity outside 0 to 1. Give it as a fraction.")
        return Cells(grid, horizontal, vertical, porosity)
