"""Made-up sites with stratigraphic units, whose truth is known."""

from typing import NamedTuple

import numpy as np

from tests import made_up

UNITS = ("upper", "valley", "bedrock")
HEADER = "well,x,y,z,from,to,unit,facies"


def field(shape, sigma, rng):
    """Stationary, with a variance of 1 that a small piece need not show."""
    wide = made_up.smooth(
        [length + 4 * int(np.ceil(one)) for length, one in zip(shape, sigma, strict=True)], sigma, rng
    )
    return wide[tuple(map(slice, shape))].astype(float)


class Basin(NamedTuple):
    tops: np.ndarray  # (unit, row, col)
    sand: list  # for the first two units, (layer, row, col) in proportion

    @classmethod
    def draw(cls, rng, side=40):
        """A clay with lenses of sand, over a sandy valley fill that pinches out, over bedrock."""
        shape = (side, side)
        ground = 50 + 2 * field(shape, (8, 8), rng)
        valley = ground - 12 - 2.5 * field(shape, (6, 6), rng).clip(-3, 3)
        bedrock = valley - (14 + 11 * field(shape, (9, 5), rng)).clip(0)
        sand = [field((10, *shape), (0.8, 2.5, 2.5), rng) > 0.8, field((14, *shape), (1.0, 4, 2.5), rng) > -0.4]
        return cls(np.array([ground, valley, bedrock]), sand)

    @property
    def sand_volume(self):
        return 100 * sum(
            ((self.tops[unit] - self.tops[unit + 1]) * self.sand[unit].mean(axis=0)).sum() for unit in (0, 1)
        )

    def is_sand(self, z):
        """At `(level, row, col)` elevations."""
        found = np.zeros(z.shape, bool)
        for top, base, sand in zip(self.tops, self.tops[1:], self.sand, strict=False):
            layers = (len(sand) * (top - z) / np.maximum(top - base, 1e-9)).clip(0, len(sand) - 1).astype(int)
            found |= (z <= top) & (z > base) & np.take_along_axis(sand, layers, 0)
        return found

    def rows(self, count, rng, usual_depth=28):
        """As in `HEADER`. Many bores stop short of the bedrock."""
        grid, found = made_up.site(*self.tops.shape[1:]), []
        for number, (row, col) in enumerate(zip(*made_up.scattered(grid.shape, count, rng)[1:], strict=True)):
            depths, beds = self.tops[0, row, col] - self.tops[:, row, col], []
            for unit, sand in enumerate(self.sand):
                for layer in np.flatnonzero(np.diff(sand[:, row, col].astype(int), prepend=-1)):
                    top = depths[unit] + (depths[unit + 1] - depths[unit]) * layer / len(sand)
                    beds.append((top, UNITS[unit], "sand" if sand[layer, row, col] else "clay"))
            beds.append((depths[2], "bedrock", "rock"))
            limits = np.array([*(bed[0] for bed in beds), depths[2] + 3]).clip(0, usual_depth * rng.lognormal(0, 0.35))
            place = [f"B{number}", *map(float, grid.to_map(row + 0.5, col + 0.5)), round(self.tops[0, row, col], 3)]
            limits = limits.round(3).tolist()
            found += [[*place, a, b, *bed[1:]] for a, b, bed in zip(limits, limits[1:], beds, strict=False) if b > a]
        return found

    def save(self, count, rng, folder=""):
        """As logs.csv and ground.tif."""
        made_up.save(f"{folder}ground.tif", self.tops[0].astype(np.float32))
        made_up.save_rows(f"{folder}logs.csv", HEADER, rows := self.rows(count, rng))
        return rows


def layered_logs(rng, bores, units=8, side=200):
    """Rows of well, x, y, z, from, to and unit through a folded stack, whose units pinch out here and there."""
    shape, grid = (side, side), made_up.site(side, side)
    thicknesses = [(12 + 7 * field(shape, (side / 12, side / 16), rng)).clip(0) for _ in range(units)]
    depths, ground = np.cumsum([np.zeros(shape), *thicknesses], axis=0), 200 + 15 * field(shape, (side / 8,) * 2, rng)
    rows = []
    for number, (row, col) in enumerate(rng.uniform(0, side, (bores, 2))):
        limits = depths[:, int(row), int(col)].clip(0, rng.uniform(0.4, 1.5) * 12 * units).round(2).tolist()
        place = [f"B{number}", *map(float, grid.to_map(row, col)), round(ground[int(row), int(col)], 2)]
        rows += [
            [*place, *limits[unit : unit + 2], f"U{unit}"] for unit in range(units) if limits[unit + 1] > limits[unit]
        ]
    return rows
