"""What logs say of the grid that they need: where they stand, how deep they go, and how their beds lie."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpscore.io.projection import map_unit_of, project
from mpscore.io.wells.units import name_of
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

_COMPARED_LEVELS = 40
_GROUND_NEIGHBOURS = 6
# Piezometers of one nest stand within a few metres, which must also be little beside the whole site.
_NEST_RADIUS, _NEST_PART, _MAX_NEST = 10.0, 0.01, 16


@dataclass(frozen=True, eq=False)
class Bores:
    """Per interval or sample, sorted by bore and then downwards. Where `hanging`, elevations count from the ground."""

    bore: Array
    x: Array
    y: Array
    upper: Array
    lower: Array
    values: Array
    hanging: Array
    names: Array  # per bore

    @classmethod
    def of(cls, wells: Wells, crs: str | None) -> "Bores":
        starts = np.column_stack([wells.x, wells.y, wells.z])
        ends = starts if wells.ends is None else wells.ends
        middles = (starts + ends) / 2
        x, y = project(middles[:, 0], middles[:, 1], wells.crs, crs)
        lower, upper = np.sort([starts[:, 2], ends[:, 2]], axis=0)
        rows = np.flatnonzero(np.isfinite(x + y + lower + upper))
        names, bore = np.unique(wells.names[rows], return_inverse=True)
        order = np.lexsort((-upper[rows], bore))
        columns = (x, y, upper, lower, wells.values, np.broadcast_to(wells.below_top, len(wells)))
        return cls(bore[order], *(column[rows[order]] for column in columns), names=names)  # type: ignore[misc]

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def first(self) -> Array:
        """Each bore's uppermost row."""
        return np.flatnonzero(np.diff(self.bore, prepend=-1))

    @cached_property
    def places(self) -> Array:
        return np.column_stack([self.x, self.y])[self.first]

    @property
    def collars(self) -> Array:
        return np.asarray(self.upper[self.first])

    @property
    def bottoms(self) -> Array:
        return np.minimum.reduceat(self.lower, self.first)

    @cached_property
    def step(self) -> float:
        """Between point samples; 0 for intervals."""
        steps = -np.diff(self.upper)[np.diff(self.bore) == 0]
        return float(np.median(steps[steps > 0])) if (steps > 0).any() and (self.upper == self.lower).all() else 0.0

    @property
    def bed_thickness(self) -> float:
        """The mean, of runs of one facies."""
        known = np.isfinite(self.values)
        beds = 1 + np.sum((np.diff(self.values[known]) != 0) | (np.diff(self.bore[known]) != 0))
        return float((self.upper - self.lower + self.step)[known].sum() / beds)

    @cached_property
    def _nearest(self) -> tuple[Array, Array]:
        return nearest_apart(self.places)

    @property
    def spacing(self) -> float:
        """The usual distance to the next bore that stands apart."""
        distances = self._nearest[0]
        return float(np.median(distances[distances > 0])) if (distances > 0).any() else 0.0

    def beds_lie_flat(self) -> bool:
        """Unless neighbours clearly agree better at equal depths than at equal elevations."""
        own, other = np.arange(len(self))[:, None], self._nearest[1][:, None]
        depths = (self.collars - self.bottoms)[:, None] * (np.arange(_COMPARED_LEVELS) + 0.5) / _COMPARED_LEVELS
        ours, rise = self._at(own, depths), self.collars[other] - self.collars[own]
        level, parallel = self._at(other, depths + rise), self._at(other, depths)
        gains = ((ours == parallel).astype(float) - (ours == level)) * np.isfinite(ours + level + parallel)
        return bool(gains.sum() <= gains.sum(axis=1).std() * np.sqrt(len(self)))

    def _at(self, bores: Array, depths: Array) -> Array:
        tops, bases = (self.collars[self.bore] - limit for limit in (self.upper, self.lower - self.step))
        span = 4 * (bases.max() + np.ptp(self.collars) + 1)
        rows = np.searchsorted(self.bore * span + tops, bores * span + depths, "right") - 1
        return np.where((self.bore[rows] == bores) & (depths >= 0) & (depths <= bases[rows]), self.values[rows], np.nan)

    def ground_at(self, x: Array, y: Array) -> Array:
        """From the collars, by inverse squared distance."""
        from scipy.spatial import KDTree

        placed = ~self.hanging[self.first]
        ranks = list(range(1, min(_GROUND_NEIGHBOURS, int(placed.sum())) + 1))
        distances, nearest = KDTree(self.places[placed]).query(np.stack([x, y], axis=-1), ranks)
        return np.asarray(np.average(self.collars[placed][nearest], -1, 1 / (np.square(distances) + 1e-12)))


def nearest_apart(places: Array) -> tuple[Array, Array]:
    """The distance to the nearest bore that is not of the same nest, and its index. Without one, 0 and the own."""
    from scipy.spatial import KDTree

    distinct, first, own = np.unique(places, axis=0, return_index=True, return_inverse=True)
    distances, others = KDTree(distinct).query(distinct, list(range(1, min(_MAX_NEST, len(distinct)) + 1)))
    apart = distances > min(_NEST_RADIUS, _NEST_PART * np.ptp(distinct, axis=0).max())
    chosen = np.arange(len(distinct)), np.where(apart.any(axis=1), apart.argmax(axis=1), -1)
    return distances[chosen][own.ravel()], first[others[chosen]][own.ravel()]


def in_grid_unit(wells: Wells, grid: Grid) -> Wells:
    """Elevations are in the map's unit, unless the wells fit the grid better as they are: maps may mix units."""
    unit = map_unit_of(grid.crs) or 1.0
    if wells.z_unit is None or wells.z is None or name_of(wells.z_unit) == name_of(unit):
        return wells

    def fit(some: Wells) -> tuple[int, float]:
        """How many lie inside, and then how near the highest comes to the top."""
        positions = positions_in(np.column_stack([some.x, some.y, some.z]), some, grid)
        inside = grid.cells_at(positions)[1]
        return int(inside.sum()), 0 if np.any(some.below_top) else -float(positions[inside, 0].min(initial=np.inf))

    return max(wells.in_unit(unit), wells, key=fit)


def positions_in(points: Array, wells: Wells, grid: Grid) -> Array:
    x, y = project(points[:, 0], points[:, 1], wells.crs, grid.crs)
    return grid.positions(x, y, points[:, 2] if grid.shape[0] > 1 else None, wells.below_top)
