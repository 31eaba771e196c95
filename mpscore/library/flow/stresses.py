"""Wells, rivers, drains, fixed heads and recharge, from layers onto the map of the grid.

They come in metres, days and years, and leave in the map's unit and in days.
"""

import logging
import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from mpscore.catalog.parameters import as_list
from mpscore.io.headings import METRES, fitting, parse_heading
from mpscore.io.layers import as_raster, is_path, is_vector
from mpscore.io.projection import map_unit_of
from mpscore.io.vector_maps.features import LINES, POINTS, POLYGONS, Features
from mpscore.io.vector_maps.polygons import rasterize_numbers
from mpscore.io.warping import onto
from mpscore.io.wells.sites import some_of
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)

DAYS_IN_A_YEAR = 365.25
_WELL_RADIUS, _RIVER_DEPTH = 0.15, 1.0  # metres, where none is given
_SAMPLES_PER_CELL = 8  # along a line
#: Cubic metres a day in the units that a heading may name.
_RATES = {
    "m3d": 1,
    "m3day": 1,
    "m3h": 24,
    "m3hr": 24,
    "m3s": 86_400,
    "ls": 86.4,
    "lmin": 1.44,
    "gpm": 5.451,
    "m3yr": 1 / DAYS_IN_A_YEAR,
    "m3a": 1 / DAYS_IN_A_YEAR,
}


@dataclass(frozen=True)
class FlowChoices:
    """What the user says of the water; the catalog describes each."""

    pumping: Any = None
    gradient: float | None = None
    towards: float | None = None
    head: float | None = None
    rivers: Any = None
    drains: Any = None
    bed_conductance: float = 5.0
    fixed_heads: Any = None
    recharge: Any = None
    aquifer: str = "auto"
    observed: Any = None
    observed_at_rest: bool = False
    own_model: Any = None


class Screens(NamedTuple):
    """Of wells that are pumped or observed."""

    names: Array
    x: Array
    y: Array
    limits: Array  # (well, 2): the elevations of the top and the bottom; infinite where it is open throughout
    values: Array  # the rate or the head
    radii: Array


class Reaches(NamedTuple):
    """A river or a drain in each column that it passes."""

    columns: Array  # flat
    levels: Array
    bottoms: Array
    conductances: Array


class Stresses(NamedTuple):
    wells: Screens | None
    observed: Screens | None
    rivers: Reaches | None
    drains: Reaches | None
    heads: Array  # (row, col); NaN where it is free
    recharge: Array | None
    is_confined: bool
    has_datum: bool  # whether heads are elevations

    @classmethod
    def read(cls, given: FlowChoices, grid: Grid, ground: Array) -> "Stresses":
        """`ground` is the model's top, and NaN in empty columns."""
        reader = _Reader(grid, ground)
        wells = reader.screens(given.pumping, True) if given.pumping else None
        observed = reader.screens(given.observed, False) if given.observed else None
        rivers, drains = (
            reader.reaches(path, given.bed_conductance) if path else None for path in (given.rivers, given.drains)
        )
        heads = reader.plane(given)
        if given.fixed_heads:
            heads = np.where(np.isnan(fixed := reader.fixed(given.fixed_heads)), heads, fixed)
        has_datum = given.gradient is None or given.head is not None
        if not has_datum and (rivers or drains or observed or given.fixed_heads or given.aquifer == "unconfined"):
            raise InputError(
                "The gradient has no elevation, which the other heads and a water table need. Give --head."
            )
        levels = [
            (heads - ground)[np.isfinite(heads)],
            *(one.levels - ground.flat[one.columns] for one in (rivers, drains) if one),
        ]
        if not (len(above := np.concatenate(levels)) or given.own_model):
            raise InputError("Nothing sets the heads. Give --gradient, --rivers or --fixed-heads.")
        is_confined = given.aquifer == "confined"
        if given.aquifer == "auto" and not given.own_model:
            is_confined = given.gradient is not None or bool(np.median(above) > 0)
            log.info("The aquifer is %s (--aquifer)", "confined" if is_confined else "unconfined")
        recharge = None if given.recharge is None else reader.recharge(given.recharge)
        return cls(wells, observed, rivers, drains, heads, recharge, is_confined, has_datum)


class _Reader:
    def __init__(self, grid: Grid, ground: Array) -> None:
        self._plan, self._ground, self._metres = grid.flattened(), ground, map_unit_of(grid.crs) or 1.0

    def _lengths(self, features: Features, field: str | None) -> Array:
        """Per shape, in the map's unit unless the heading names another."""
        if field is None:
            return np.full(len(features.rows), np.nan)
        unit = METRES.get(parse_heading(field).unit or "", self._metres)
        return features.table.numbers(field)[features.rows] * unit / self._metres

    def _columns(self, x: Array, y: Array) -> Array:
        """Flat; -1 outside the model."""
        cells, inside = self._plan.locate(x, y)
        columns = cells[:, 1] * self._plan.shape[2] + cells[:, 2]
        return np.where(inside & np.isfinite(self._ground.flat[columns]), columns, -1)

    def screens(self, path: Any, is_pumped: bool) -> Screens:
        features = Features.read(path, self._plan.crs, [POINTS])
        table, (x, y) = features.table, shapely.get_coordinates(features.shapes).T
        wanted = (
            ("rate", "q", "pumping rate", "discharge", "abstraction") if is_pumped else ("head", "water level", "level")
        )
        if (field := features.named(wanted)) is None:
            raise InputError(f"{table.source} has no field {wanted[0]!r}. Add one.")
        values = (
            table.numbers(field)[features.rows] * _rate_unit(field, table.source) / self._metres**3
            if is_pumped
            else self._lengths(features, field)
        )
        name_field = next((group[0] for group in fitting(table.columns, "well")), None)
        names = (table.texts(name_field) if name_field else np.array(table.row_numbers).astype(str))[features.rows]
        columns = self._columns(x, y)
        if (lost := (columns < 0) | np.isnan(values)).any():
            problem = f"{table.source}: {some_of(names[lost])} lie outside the model, or have no {wanted[0]}"
            if is_pumped or lost.all():
                raise InputError(f"{problem}. Check them and their CRS.")
            log.warning("%s, and are left out", problem)
        if is_pumped and not (values > 0).any():
            raise InputError(f"{table.source} pumps nothing. Rates are positive when pumped.")
        limits = np.column_stack([self._screen_end(features, role, columns) for role in ("top", "base")])
        limits = np.where(np.isnan(limits), (np.inf, -np.inf), limits)
        if (reversed_ := limits[:, 0] < limits[:, 1]).any():
            raise InputError(
                f"{table.source}: the screen of {some_of(names[reversed_])} ends above its top. Give depths."
            )
        radii = np.nan_to_num(self._lengths(features, features.named(["radius"])), nan=_WELL_RADIUS / self._metres)
        return Screens(*(one[~lost] for one in (names, x, y, limits, values, radii)))

    def _screen_end(self, features: Features, role: str, columns: Array) -> Array:
        plain = {name.casefold().replace("screen", "").strip(" _"): name for name in features.table.columns}
        field = next((plain[group[0]] for group in fitting(plain, role)), None)
        if field is None:
            return np.full(len(columns), np.nan)
        is_elevation = parse_heading(field).datum == "elevation"
        log.info(
            "%s: %r is the screen's %s, as %s",
            features.source,
            field,
            role,
            "an elevation" if is_elevation else "a depth",
        )
        return (
            self._lengths(features, field)
            if is_elevation
            else self._ground.flat[columns] - self._lengths(features, field)
        )

    def _along(self, features: Features) -> tuple[Array, Array, Array, Array]:
        """Points along the lines: their shapes, columns, lengths and z."""
        shapes, owners, lengths = features.shapes, np.arange(len(features.shapes)), np.ones(len(features.shapes))
        if features.dimension == LINES:
            counts = (
                np.ceil(shapely.length(shapes) * _SAMPLES_PER_CELL / min(self._plan.cell_size))
                .clip(1, 1e6)
                .astype(np.int64)
            )
            owners, parts = (
                owners.repeat(counts),
                np.concatenate([(np.arange(count) + 0.5) / count for count in counts]),
            )
            lengths = (shapely.length(shapes) / counts)[owners]
            shapes = shapely.line_interpolate_point(shapes[owners], parts, normalized=True)
        x, y, z = shapely.get_coordinates(shapes, include_z=True).T
        columns, z = self._columns(x, y), z if np.nan_to_num(z).any() else np.full(len(z), np.nan)
        if not (inside := columns >= 0).any():
            raise InputError(f"{features.source} does not cross the model. Check its CRS.")
        return owners[inside], columns[inside], lengths[inside], z[inside]

    def reaches(self, path: Any, conductance: float) -> Reaches:
        features = Features.read(path, self._plan.crs, [LINES], with_z=True)
        owners, columns, lengths, z = self._along(features)

        def of(*names: str) -> Array:
            return self._lengths(features, features.named(names))[owners]

        levels, depths = of("stage", "elevation", "level", "head"), of("depth")
        levels = np.where(np.isnan(levels), z, levels)
        if np.isnan(levels).any() and np.isnan(depths[np.isnan(levels)]).any():
            log.warning("%s: lines without a stage, an elevation or a depth lie at the model's top", features.source)
        levels = np.where(np.isnan(levels), self._ground.flat[columns] - np.nan_to_num(depths), levels)
        bottoms = np.fmin(np.where(np.isnan(of("bottom")), levels - _RIVER_DEPTH / self._metres, of("bottom")), levels)
        field = features.named(["conductance"])
        own = features.table.numbers(field)[features.rows][owners] if field else np.full(len(owners), np.nan)
        if (own < 0).any():
            raise InputError(f"{features.source} has a conductance below 0. Correct it.")
        if np.isnan(own).any():
            log.info(
                "%s: the bed conducts %g square metres a day for each metre (--bed-conductance)",
                features.source,
                conductance,
            )
        distinct, which = np.unique(columns, return_inverse=True)
        means = (np.bincount(which, one * lengths) / np.bincount(which, lengths) for one in (levels, bottoms))
        return Reaches(
            distinct,
            next(means),
            next(means),
            np.bincount(which, np.nan_to_num(own, nan=conductance) * lengths) / self._metres,
        )

    def fixed(self, path: Any) -> Array:
        features = Features.read(path, self._plan.crs, [POLYGONS, LINES, POINTS], with_z=True)
        values = self._lengths(features, features.named(("head", "stage", "level", "elevation")))
        if features.dimension == POLYGONS:
            heads = rasterize_numbers(features, values, self._plan)
        else:
            owners, columns, _, z = self._along(features)
            heads = np.full(self._ground.shape, np.nan)
            heads.flat[columns] = np.where(np.isnan(values[owners]), z, values[owners])
        if np.isnan(heads + self._ground).all():
            raise InputError(f"{features.source} gives no head inside the model. Add a field 'head'.")
        return np.where(np.isnan(self._ground), np.nan, heads)

    def plane(self, given: FlowChoices) -> Array:
        if given.gradient is None and given.towards is None and given.head is None:
            return np.full(self._ground.shape, np.nan)
        if given.gradient is None or (given.towards is None and given.gradient):
            raise InputError("--gradient and --towards go together, and --head with them. Give both.")
        (x, y), (east, north) = self._plan.to_map(*(np.indices(self._ground.shape) + 0.5)), self._plan.middle
        turn = math.radians(given.towards or 0)
        heads = (given.head or 0) - given.gradient * ((x - east) * math.sin(turn) + (y - north) * math.cos(turn))
        return np.where(edge_of(np.isfinite(self._ground)), heads, np.nan)

    def recharge(self, source: Any) -> Array:
        if is_vector(source):
            features = Features.read(source, self._plan.crs, [POLYGONS])
            field = features.need_field(None, ["recharge"], "--recharge", numeric=True)
            values = rasterize_numbers(features, features.numbers(field), self._plan)
        elif is_path(source) or isinstance(source, RasterData) or np.ndim(source) > 1:
            values = onto(as_raster(source, "recharge"), self._plan, classes=False)[0]
        else:
            values = np.full(self._ground.shape, float(as_list(source)[0]))
        if gaps := np.sum(np.isnan(values) & np.isfinite(self._ground)):
            log.warning("The recharge has no value in %d columns, which get none", gaps)
        if 0 < np.nanmax(np.abs(values)) < 1:
            log.warning("The recharge is under 1 everywhere. It must be in millimetres a year")
        return np.nan_to_num(values) / 1000 / DAYS_IN_A_YEAR / self._metres


def edge_of(inside: Array, width: int = 1) -> Array:
    """The outer rim of `(row, col)` booleans. Holes have none, and nor have the sides of a single row."""
    cross = ndimage.generate_binary_structure(2, 1)
    cross = cross[tuple(slice(1, 2) if length == 1 else slice(None) for length in inside.shape)]
    return np.asarray(inside & ~ndimage.binary_erosion(ndimage.binary_fill_holes(inside), cross, width))


def _rate_unit(field: str, source: str) -> float:
    words = re.findall(r"[a-z\d]+", field.casefold().replace("\u00b3", "3"))
    stated = "".join(word for word in words if word not in ("rate", "q", "pumping", "discharge", "abstraction", "per"))
    if stated and stated not in _RATES:
        raise InputError(f"{source}: the unit of {field!r} is none that we know. Give cubic metres a day, as 'rate'.")
    return _RATES.get(stated, 1)
