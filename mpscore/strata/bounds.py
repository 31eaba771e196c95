"""From Gaussian fields to surfaces that never cross, and from what is known of those back to bounds on the fields.

Surface 0 is the ground, and unit `i` lies between the surfaces `i` and `i + 1`. An erosive surface cuts all older ones.
Any other laps onto the older ones, and follows them where they rise above it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array


def stacked(fields: Array, erodes: Array) -> Array:
    """The surfaces, from the fields `(surface, ...)`."""
    surfaces = fields.copy()
    for index in np.flatnonzero(~erodes[:-1])[::-1]:
        surfaces[index] = np.maximum(surfaces[index], surfaces[index + 1])
    return np.minimum.accumulate(surfaces)


class Places(NamedTuple):
    """Points on the map, with what is known there."""

    points: Array  # (place, 2) on the grid, as rows and columns in units of a cell's side
    ground: Array
    #: By surface: its elevations on a geophysical map, and their standard errors.
    mapped: Mapping[int, tuple[Array, Array]]

    def subset(self, rows: Array) -> "Places":
        mapped = {surface: (values[rows], errors[rows]) for surface, (values, errors) in self.mapped.items()}
        return Places(self.points[rows], self.ground[rows], mapped)

    def joined(self, other: "Places") -> "Places":
        mapped = {
            surface: (np.append(values, other.mapped[surface][0]), np.append(errors, other.mapped[surface][1]))
            for surface, (values, errors) in self.mapped.items()
        }
        return Places(np.vstack([self.points, other.points]), np.append(self.ground, other.ground), mapped)


@dataclass(frozen=True, eq=False)
class Bounds:
    """On the fields, each `(surface, place)`. Where the two are equal, the field is the contact itself."""

    erodes: Array  # per surface
    lower: Array
    upper: Array
    #: 1 where the unit below the surface is present, and -1 where it is absent.
    presence: Array

    @classmethod
    def open(cls, erodes: Array, count: int) -> "Bounds":
        shape = (len(erodes), count)
        return cls(erodes, np.full(shape, -np.inf), np.full(shape, np.inf), np.zeros(shape, np.int8))

    def at_least(self, surfaces: Array, places: Array, elevations: Array) -> None:
        """These surfaces lie no lower, and so nothing has eroded them further."""
        for index in range(1, len(self.erodes)):
            holds = (surfaces == index) | (self.erodes[index] & (surfaces > index))
            np.maximum.at(self.lower[index], places[holds], elevations[holds])

    def at_most(self, surfaces: Array, places: Array, elevations: Array) -> None:
        """These surfaces lie no higher, and nor does any that they lap onto."""
        holds = np.zeros(len(surfaces), np.bool_)
        for index in range(1, len(self.erodes)):
            holds = (surfaces == index) | (holds & ~self.erodes[index - 1])
            np.minimum.at(self.upper[index], places[holds], elevations[holds])

    def subset(self, rows: Array) -> "Bounds":
        return replace(self, lower=self.lower[:, rows], upper=self.upper[:, rows], presence=self.presence[:, rows])

    def joined(self, other: "Bounds") -> "Bounds":
        pairs = (self.lower, other.lower), (self.upper, other.upper), (self.presence, other.presence)
        return Bounds(self.erodes, *map(np.hstack, pairs))

    def settle(self) -> None:
        """Where intervals overlap, the contact lies in the middle."""
        crossed = self.lower > self.upper
        self.lower[crossed] = self.upper[crossed] = (self.lower[crossed] + self.upper[crossed]) / 2

    @property
    def is_fixed(self) -> Array:
        return np.asarray(self.lower == self.upper)

    @property
    def deepest(self) -> Array:
        """Per place, the last surface of which anything is known; 0 if there is none."""
        known = np.isfinite(self.lower) | np.isfinite(self.upper)
        known[1:] |= self.presence[:-1] != 0
        return np.asarray((known * np.arange(len(known))[:, None]).max(axis=0))

    def enforced(self, fields: Array, surface: int) -> Array:
        """One of the fields within its bounds, given those above it."""
        values, above, presence = fields[surface], fields[surface - 1], self.presence[surface - 1]
        values = np.where(presence < 0, np.maximum(values, above), values)
        values = np.where(presence > 0, np.minimum(values, above), values)
        return np.asarray(values.clip(self.lower[surface], self.upper[surface]))
