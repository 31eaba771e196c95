"""Where cells lie on the map and in elevation."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.layering import Layering
from mpscore.model.limits import check_cells
from mpscore.model.problem import Array, Shape


class Unit(NamedTuple):
    """A stratigraphic unit, and the number of layers that lie in proportion within it."""

    name: str
    layers: int


@dataclass(frozen=True)
class Grid:
    """A stack of layers of cells.

    shape: `(layers, rows, cols)`, the top layer and the north row first.
    transform: `(a, b, c, d, e, f)`, with `x = a*col + b*row + c` and `y = d*col + e*row + f` at a
        cell's north-west corner. None is cells of size 1 with the south-west corner at 0, 0.
    crs: WKT or a code such as "EPSG:25832".
    top, thickness: the first layer's upper elevation, and each layer's thickness. Without `top`
        the layers stand on z = 0.
    surfaces: instead, `(2, rows, cols)` elevations of a top and a base, between which the layers
        lie in proportion.
    units: the `name` and `layers` of each stratigraphic unit. `surfaces` then has the top of each, and the base.
    """

    shape: Shape
    transform: tuple[float, ...] | None = None
    crs: str | None = None
    top: float | None = None
    thickness: float = 1.0
    surfaces: Array | None = field(default=None, compare=False, repr=False)
    units: tuple[Unit, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if len(self.shape) not in (2, 3) or min(self.shape) < 1:
            raise InputError(f"A grid's shape is (rows, cols) or (layers, rows, cols), not {self.shape}.")
        if not 0 < self.thickness < math.inf:
            raise InputError(f"The layer thickness must be above 0, not {self.thickness}.")
        object.__setattr__(self, "shape", (1, *map(int, self.shape))[-3:])
        check_cells(self.shape, "The grid")
        needed = (max(len(self.units), 1) + 1, *self.shape[1:])
        if (self.surfaces is not None or self.units) and np.shape(self.surfaces) != needed:  # type: ignore[arg-type]
            raise InputError(f"The surfaces have the shape {np.shape(self.surfaces)}, and the grid needs {needed}.")  # type: ignore[arg-type]
        if self.units and (layers := sum(unit.layers for unit in self.units)) != self.shape[0]:
            raise InputError(f"The units have {layers} layers, and not {self.shape[0]}. Leave out --layers.")
        if self.transform is not None:
            object.__setattr__(self, "transform", tuple(map(float, tuple(self.transform)[:6])))

    @classmethod
    def from_extent(cls, extent: Any, cell_size: float, *, layers: int = 1, crs: str | None = None) -> "Grid":
        """Square cells that cover `(west, south, east, north)`, from its north-west corner."""
        west, south, east, north = extent
        if not (east > west and north > south and cell_size > 0):
            raise InputError(f"The extent {tuple(extent)} or the cell size {cell_size} is empty. Give W,S,E,N.")
        rows, cols = (max(1, math.ceil(min(span / cell_size, 1e18) - 1e-6)) for span in (north - south, east - west))
        return cls((layers, rows, cols), (cell_size, 0, west, 0, -cell_size, north), crs)

    @property
    def affine(self) -> tuple[float, ...]:
        return self.transform or (1.0, 0.0, 0.0, 0.0, -1.0, float(self.shape[1]))

    @property
    def cell_size(self) -> tuple[float, float]:
        """Along a row, and along a column."""
        a, b, _, d, e, _ = self.affine
        return math.hypot(a, d), math.hypot(b, e)

    @property
    def middle(self) -> tuple[Array, Array]:
        return self.to_map(self.shape[1] / 2, self.shape[2] / 2)

    @property
    def is_north_up(self) -> bool:
        a, b, _, d, e, _ = self.affine
        return b == d == 0 and a > 0 > e

    @property
    def top_elevation(self) -> float:
        return self.shape[0] * self.thickness if self.top is None else self.top

    @cached_property
    def layering(self) -> Layering:
        if self.surfaces is None:
            return Layering.level(self.top_elevation, self.thickness, self.shape[0])
        surfaces, counts = np.asarray(self.surfaces), tuple(unit.layers for unit in self.units)
        is_stacked = (surfaces[:-1] >= surfaces[1:]).all(axis=0)
        return Layering(np.where(is_stacked, surfaces, np.nan), counts or (self.shape[0],))

    @property
    def unit_of_layer(self) -> Array:
        """Per layer, the index of its unit."""
        return np.arange(len(self.layering.counts)).repeat(self.layering.counts)

    @property
    def ceiling(self) -> Array:
        """The top's elevation, `(rows, cols)` or `(1, 1)`."""
        return self.layering.surfaces[0]

    @property
    def layer_thickness(self) -> Array:
        """`(rows, cols)` or `(1, 1)`; with units, the mean of their layers."""
        return np.full((1, 1), self.thickness) if self.surfaces is None else self.layering.thicknesses.mean(axis=0)

    @property
    def layer_middles(self) -> Array:
        """The elevations of the cells' centres, `(layers, rows, cols)` or `(layers, 1, 1)`."""
        return self.layering.middles

    def corner_elevations(self) -> Array:
        """`(layers + 1, rows + 1, cols + 1)`: at each corner, the mean of the cells around it that have surfaces."""
        surfaces = np.broadcast_to(self.layering.surfaces, (len(self.layering.surfaces), *self.shape[1:]))
        padded = np.ma.masked_invalid(np.pad(surfaces, [(0, 0), (1, 1), (1, 1)], "edge"))
        corners = np.ma.stack([padded[:, 1:, 1:], padded[:, 1:, :-1], padded[:, :-1, 1:], padded[:, :-1, :-1]]).mean(0)
        return Layering(np.array([np.ma.filled(one, one.mean()) for one in corners]), self.layering.counts).interfaces

    def flattened(self) -> "Grid":
        return Grid((1, *self.shape[1:]), self.transform, self.crs)

    def of_unit(self, unit: int, layers: int | None = None) -> "Grid":
        """Between one unit's top and base; by default with its own layers."""
        shape = (layers or self.units[unit].layers, *self.shape[1:])
        return replace(self, shape=shape, surfaces=self.layering.surfaces[unit : unit + 2], units=())

    def without_units(self) -> "Grid":
        """As many layers, between the same top and base."""
        return replace(self, surfaces=self.layering.surfaces[[0, -1]], units=()) if self.units else self

    def resized(self, shape: Shape) -> "Grid":
        """Another number of the same cells, from the same lower south-west corner."""
        a, b, c, d, e, f = self.affine
        extra_layers, extra_rows = shape[0] - self.shape[0], shape[1] - self.shape[1]
        transform = self.transform and (a, b, c - b * extra_rows, d, e, f - e * extra_rows)
        top = None if self.top is None else self.top + extra_layers * self.thickness
        return replace(self, shape=shape, transform=transform, top=top, surfaces=None, units=())

    def to_map(self, rows: Any, cols: Any) -> tuple[Array, Array]:
        """x and y of positions in cells; a cell's centre is at 0.5."""
        a, b, c, d, e, f = self.affine
        return a * cols + b * rows + c, d * cols + e * rows + f

    def to_cells(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Rows and columns as real numbers."""
        a, b, c, d, e, f = self.affine
        east, north, determinant = x - c, y - f, a * e - b * d
        return (a * north - d * east) / determinant, (e * east - b * north) / determinant

    def positions(self, x: Array, y: Array, z: Array | None = None, below_top: Any = False) -> Array:
        """`(count, 3)` layers, rows and columns as real numbers."""
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            rows, cols = self.to_cells(x, y)
            if z is None:
                return np.column_stack([np.zeros(len(x)), rows, cols])
            row, col = (np.nan_to_num(along).clip(0, 2**31).astype(np.int64) for along in (rows, cols))
            z = z + np.where(below_top, self.layering.elevations(np.zeros(1), (row, col))[0], 0)
            # A depth on a layer's face must not slip off it by rounding.
            return np.column_stack([self.layering.positions(z, (row, col)).round(9), rows, cols])

    def cells_at(self, positions: Array, below_top: Any = False) -> tuple[Array, Array]:
        """The cells of positions, and which are inside, the outer edges included.

        A point on a face goes east, south and down, as in GIS. But along an axis without an origin, the coordinate
        `i` is the cell `i` from the south or from the bottom, as in SGeMS.
        """
        inside = np.asarray(((positions >= 0) & (positions <= self.shape)).all(axis=1))
        positions = np.where(inside[:, None], positions, 0)
        backwards = np.zeros(positions.shape, np.bool_)
        backwards[:, 0] = np.logical_not(below_top) & (self.top is None and self.surfaces is None)
        backwards[:, 1] = self.transform is None
        cells = np.where(backwards, np.ceil(positions) - 1, positions).astype(np.int64)
        return cells.clip(0, np.array(self.shape) - 1), inside

    def locate(self, x: Array, y: Array, z: Array | None = None) -> tuple[Array, Array]:
        return self.cells_at(self.positions(x, y, z))
