"""What a geologist knows of the units besides the bores, from GIS layers."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from mpscore.catalog.parameters import as_list
from mpscore.io.headings import quoted
from mpscore.io.layers import as_surface, is_path
from mpscore.io.vector_maps.features import LINES, POINTS, POLYGONS, Features
from mpscore.io.vector_maps.polygons import rasterize_classes
from mpscore.io.warping import onto
from mpscore.io.wells.sites import some_of
from mpscore.library.ground import surface_at
from mpscore.library.units.logs import UNIT_FIELDS, find_unit, ranks_of
from mpscore.library.units.site import UnitSite
from mpscore.model.errors import InputError
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

log = logging.getLogger(__name__)

_MAX_LINE_POINTS, _MIN_STEP = 800, 2.0  # along all lines, and cells between them; more would crowd out the bores
_GAP_REACH = 0.15  # of the grid's side, within which a depth map still says something beyond its edge


@dataclass(frozen=True)
class UnitChoices:
    """What the user says of the units; the catalog describes each."""

    units: str | None = None
    order: Sequence[str] | None = None
    onlap: Sequence[str] | None = None
    geological_map: Any = None
    unit_extents: Any = None
    contacts: Any = None
    map_unit_field: str | None = None
    depth_map: Any = None
    depth_map_unit: str | None = None
    depth_map_error: Any = None


class UnitMaps(NamedTuple):
    outcrops: Array | None  # (row, col): the unit at the ground, or -1
    extents: dict[int, Array]  # by unit, the cells where it is present
    contacts: Array  # (point, 4): x, y, the elevation, and the unit whose top it is
    mapped: dict[int, tuple[Array, Array]]  # by unit, the elevations of its top and their errors

    @classmethod
    def read(cls, given: UnitChoices, units: Sequence[str], site: UnitSite) -> "UnitMaps":
        reader = _Reader(given, units, site)
        return cls(reader.outcrops(), reader.extents(), reader.contacts(), reader.mapped())


class _Reader:
    def __init__(self, given: UnitChoices, units: Sequence[str], site: UnitSite) -> None:
        self._given, self._units, self._site = given, units, site

    def _ground(self, flag: str) -> Array:
        if self._site.ground is None:
            raise InputError(f"{flag} needs the ground, and the logs have no collar elevations. Give --terrain.")
        return self._site.ground

    def _features(self, path: Any, dimensions: Sequence[int]) -> tuple[Features, Array]:
        """And the unit of each shape, or -1."""
        features = Features.read(path, self._site.plan.crs, dimensions, with_z=POLYGONS not in dimensions)
        names = [*filter(None, [self._given.units]), *UNIT_FIELDS]
        values = features.values(features.need_field(self._given.map_unit_field, names, "--map-unit-field"))
        ranks = ranks_of(values, self._units)
        if (ranks < 0).all():
            raise InputError(
                f"{features.source} names {some_of(values)}, and the units are {quoted(self._units)}. Correct its "
                "names, or --map-unit-field."
            )
        if (ranks < 0).any():
            log.warning(
                "%s: these are none of the units, and are left out: %s", features.source, some_of(values[ranks < 0])
            )
        return features, ranks

    def outcrops(self) -> Array | None:
        if self._given.geological_map is None:
            return None
        self._ground("--geological-map")
        return rasterize_classes(*self._features(self._given.geological_map, [POLYGONS]), self._site.plan)

    def extents(self) -> dict[int, Array]:
        if self._given.unit_extents is None:
            return {}
        features, ranks = self._features(self._given.unit_extents, [POLYGONS])
        if len(self._units) - 1 in ranks:
            raise InputError(
                f"{features.source} bounds {self._units[-1]!r}, the lowest unit, which is everywhere. Remove it."
            )
        return {
            unit: rasterize_classes(features, np.where(ranks == unit, 0, -1), self._site.plan) >= 0
            for unit in np.unique(ranks[ranks >= 0]).tolist()
        }

    def contacts(self) -> Array:
        import shapely

        if self._given.contacts is None:
            return np.zeros((0, 4))
        (features, ranks), plan = self._features(self._given.contacts, [LINES, POINTS]), self._site.plan
        shapes, owners = features.shapes, np.arange(len(ranks))
        if features.dimension == LINES:
            lengths = shapely.length(shapes)
            counts = (lengths // max(_MIN_STEP * max(plan.cell_size), lengths.sum() / _MAX_LINE_POINTS)).astype(
                np.int64
            ) + 2
            owners, parts = owners.repeat(counts), np.concatenate([np.linspace(0, 1, count) for count in counts])
            shapes = shapely.line_interpolate_point(shapes[owners], parts, normalized=True)
        x, y, z = shapely.get_coordinates(shapes, include_z=True).T
        z = z if np.nan_to_num(z).any() else np.full(len(z), np.nan)  # many programs write 0 for none
        level, depth = features.named(("elevation", "elev", "z", "level", "contour")), features.named(("depth",))
        if level:
            z = features.table.numbers(level)[features.rows[owners]]
        if (is_open := np.isnan(z)).any():
            depths = features.table.numbers(depth)[features.rows[owners]] if depth else z
            z = np.where(is_open, surface_at(self._ground("--contacts"), plan, x, y) - np.nan_to_num(depths), z)
            if outcrops := len(np.unique(owners[is_open & np.isnan(depths)])):
                log.warning(
                    "%s: %d shapes have no elevation or depth, and are taken as outcrops", features.source, outcrops
                )
        return np.column_stack([x, y, z, ranks[owners]])[(ranks[owners] >= 0) & np.isfinite(z)]

    def mapped(self) -> dict[int, tuple[Array, Array]]:
        given = self._given
        if given.depth_map is None and given.depth_map_unit is None and given.depth_map_error is None:
            return {}
        if given.depth_map is None or given.depth_map_error is None:
            raise InputError("--depth-map and --depth-map-error go together. Give both.")
        unit = find_unit(given.depth_map_unit or self._units[-1], self._units, "--depth-map-unit")
        depths, error = self._on_grid(given.depth_map, "depth map"), given.depth_map_error
        is_number = not (is_path(error) or isinstance(error, RasterData) or np.ndim(error) > 1)
        errors = np.full(depths.shape, float(as_list(error)[0])) if is_number else self._on_grid(error, "error")
        if (errors <= 0).any() or np.nanmedian(depths) < 0:
            raise InputError("--depth-map must hold depths, which grow downwards, and --depth-map-error be above 0.")
        log.info("The depth map shows the top of %s (--depth-map-unit)", self._units[unit])
        is_gap = np.isnan(depths + errors)
        distances, nearest = ndimage.distance_transform_edt(is_gap, return_indices=True)
        # In a gap the map fades into its own mean and spread.
        faith, known = np.exp(-distances / (_GAP_REACH * max(depths.shape))), depths[~is_gap]
        depths = faith * depths[tuple(nearest)] + (1 - faith) * known.mean()
        errors = np.sqrt(errors[tuple(nearest)] ** 2 + (1 - faith**2) * known.var())
        return {unit: (self._ground("--depth-map") - depths, errors)}

    def _on_grid(self, source: Any, name: str) -> Array:
        return np.asarray(onto(as_surface(source, name), self._site.plan, classes=False)[0], float)
