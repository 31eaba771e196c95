"""From beds and maps to bounds on the surfaces' fields."""

import logging
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from mpscore.io.wells.sites import some_of
from mpscore.library.units.logs import Beds
from mpscore.library.units.maps import UnitMaps
from mpscore.library.units.site import UnitSite
from mpscore.model.problem import Array
from mpscore.strata.bounds import Bounds, Places

log = logging.getLogger(__name__)

_MARGIN = 0.5  # of the grid's side: bores further out say little of it, and may lie in other geology
_AT_THE_GROUND, _MOSTLY = 0.1, 0.8  # of a unit's usual thickness or depth, and of its bores
_ALONG_EDGES, _INSIDE = 500, 300  # cells of a map that enter the fit; the rest are met when the grid is drawn
_SKIN = 0.02  # of the usual bed: the least that an outcrop stands for
_DISAGREEMENT = 0.2  # likewise, between bores in one cell


class Evidence(NamedTuple):
    places: Places
    bounds: Bounds
    cells: Array  # per place, flat; -1 outside the grid
    bores: Array  # per place; -1 for one that comes from a map


class Frame:
    """The fields of one site. Where the first unit is buried, the cover above it comes first."""

    def __init__(self, site: UnitSite, beds: Beds, maps: UnitMaps, onlap: list[int]) -> None:
        self._site, self._maps, self.beds = site, maps, beds
        width, height = site.plan.cell_size
        self.side = math.sqrt(width * height)
        self._stretch = np.array([height, width]) / self.side
        bottoms = np.fmin(beds.tops, beds.bases)[:, 2]
        # Without a ground, a level above all bores stands in for it.
        ground = (
            np.full(site.wanted.shape, 2 * beds.tops[:, 2].max() - bottoms.min() + 1)
            if site.ground is None
            else site.ground
        )
        self._ground, self._known = ground, np.isfinite(ground)
        self._nearest_known = tuple(
            ndimage.distance_transform_edt(~self._known, return_distances=False, return_indices=True)
        )
        depths = ground[self._cells_at(self._positions(beds.tops))] - beds.tops[:, 2]
        gaps = np.append(beds.tops[:, 2] - bottoms, -np.diff(beds.tops[:, 2])[np.diff(beds.bore) == 0])
        self.usual_bed = float(np.median(gaps[gaps > 0]) if (gaps > 0).any() else np.abs(depths).mean() or 1.0)
        is_first = beds.unit == 0
        limit = np.where(
            np.isnan(beds.bases[:, 2]), _AT_THE_GROUND * self.usual_bed, (beds.tops - beds.bases)[:, 2] / 2
        )
        is_buried = is_first.any() and np.mean((depths <= limit)[is_first]) < _MOSTLY
        self.has_cover = bool(is_buried or site.ground is None or len(beds.units) == 1 or 0 in maps.mapped)
        self.erodes = np.ones(len(beds.units) + self.has_cover, np.bool_)
        self.erodes[[unit + self.has_cover for unit in onlap if unit + self.has_cover]] = False

    def _positions(self, points: Array) -> Array:
        return np.column_stack(self._site.plan.to_cells(points[:, 0], points[:, 1]))

    def _cells_at(self, positions: Array) -> tuple[Array, ...]:
        """Of rows and columns: the nearest that have a ground."""
        at = tuple(positions.clip(0, np.subtract(self._ground.shape, 1)).astype(np.int64).T)
        return tuple(along[at] for along in self._nearest_known)

    def places(self, positions: Array) -> Places:
        at = self._cells_at(positions)
        mapped = {unit + self.has_cover: (one[at], error[at]) for unit, (one, error) in self._maps.mapped.items()}
        return Places(positions * self._stretch, self._ground[at].astype(float), mapped)

    def on_grid(self) -> Places:
        return self.places(np.indices(self._ground.shape).reshape(2, -1).T + 0.5)

    def map_bounds(self) -> Bounds | None:
        """In every cell."""
        outcrops, extents, ground = self._maps.outcrops, self._maps.extents, self._ground.ravel()
        if outcrops is None and not extents:
            return None
        bounds = Bounds.open(self.erodes, ground.size)
        for unit, inside in extents.items():
            bounds.presence[unit + self.has_cover] = np.where(inside.ravel(), 1, -1)
        if outcrops is not None:
            cells = np.flatnonzero((outcrops >= 0) & self._known)
            surfaces = outcrops.ravel()[cells] + self.has_cover
            bounds.at_least(surfaces, cells, ground[cells])
            bounds.at_most(surfaces + 1, cells, ground[cells] - _SKIN * self.usual_bed)
        return bounds

    def evidence(self, beds: Beds) -> Evidence:
        """Of these beds, and of the maps where there is no bore."""
        is_pick, surfaces, contacts = np.isnan(beds.bases[:, 2]), beds.unit + self.has_cover, self._maps.contacts
        drawn = contacts[:, 3].astype(np.int64) + self.has_cover
        # The top of a bed bounds its own surface from below, and its base the next one from above.
        ends = np.vstack(
            [beds.tops, contacts[:, :3], np.where(is_pick[:, None], beds.tops, beds.bases), contacts[:, :3]]
        )
        surfaces = np.concatenate([surfaces, drawn, surfaces + ~is_pick, drawn])
        bores, is_top = np.tile(np.append(beds.bore, np.full(len(drawn), -1)), 2), np.arange(len(ends)) < len(ends) // 2
        positions, shape = self._positions(ends), np.array(self._ground.shape)
        found, inside = self._site.plan.locate(ends[:, 0], ends[:, 1])
        cells = np.where(inside, found[:, 1] * shape[1] + found[:, 2], -1)
        kept = (np.abs(positions - shape / 2) <= shape / 2 + _MARGIN * shape.max()).all(axis=1)
        kept &= (bores >= 0) | ~np.isin(cells, cells[(bores >= 0) & inside])
        ends, surfaces, bores, is_top, positions, cells = (
            one[kept] for one in (ends, surfaces, bores, is_top, positions, cells)
        )
        _, first, place = np.unique(
            np.column_stack([bores, np.floor(positions)]), axis=0, return_index=True, return_inverse=True
        )
        place, bounds = place.ravel(), Bounds.open(self.erodes, len(first))
        bounds.at_least(surfaces[is_top], place[is_top], ends[is_top, 2])
        bounds.at_most(surfaces[~is_top], place[~is_top], ends[~is_top, 2])
        bounds.settle()
        positions, cells, bores = positions[first], cells[first], bores[first]
        if (mapped := self.map_bounds()) is not None:
            more = np.setdiff1d(self._sample_of(mapped), cells)
            positions, bounds = (
                np.vstack([positions, np.column_stack(np.divmod(more, shape[1])) + 0.5]),
                bounds.joined(mapped.subset(more)),
            )
            cells, bores = np.append(cells, more), np.append(bores, np.full(len(more), -1))
        return Evidence(self.places(positions), bounds, cells, bores)

    def _sample_of(self, mapped: Bounds) -> Array:
        """Cells on both sides of the maps' boundaries, and a lattice between them."""
        shape, is_edge = self._ground.shape, np.zeros(self._ground.shape, np.bool_)
        for classes in (self._maps.outcrops, *self._maps.extents.values()):
            if classes is not None:
                is_edge |= ndimage.maximum_filter(classes, 3) != ndimage.minimum_filter(classes, 3)
        step = max(round(math.sqrt(is_edge.size / _INSIDE)), 1)
        lattice = np.arange(is_edge.size).reshape(shape)[step // 2 :: step, step // 2 :: step].ravel()
        cells = np.union1d(np.random.default_rng(0).permutation(np.flatnonzero(is_edge))[:_ALONG_EDGES], lattice)
        return np.asarray(cells[(mapped.subset(cells).deepest > 0) & self._known.ravel()[cells]])

    def disagreements(self, evidence: Evidence, beds: Beds) -> list[str]:
        """Between bores in one cell, and between bores and maps. They are logged too."""
        _, bounds, cells, bores = evidence
        drilled, found = np.flatnonzero((bores >= 0) & (cells >= 0)), []
        one, other = drilled[KDTree(cells[drilled, None]).query_pairs(0.5, output_type="ndarray")].T
        apart = np.maximum(bounds.lower[:, one] - bounds.upper[:, other], bounds.lower[:, other] - bounds.upper[:, one])
        if (odd := apart.max(axis=0) > _DISAGREEMENT * self.usual_bed).any():
            names = some_of(beds.names[bores[np.append(one[odd], other[odd])]])
            found.append(f"{names} share cells, and disagree by up to {apart.max():.3g}. In each, the deepest is met")
        if (mapped := self.map_bounds()) is not None:
            mapped, own = mapped.subset(cells[drilled]), bounds.subset(drilled)
            slack = _DISAGREEMENT * self.usual_bed
            odd = ((mapped.lower > own.upper + slack) | (own.lower > mapped.upper + slack)).any(axis=0)
            odd |= ((mapped.presence[:-1] < 0) & (own.lower[:-1] > own.upper[1:])).any(axis=0)
            if odd.any():
                found.append(
                    f"The maps of the units contradict {some_of(beds.names[bores[drilled[odd]]])}. The bores win"
                )
        for finding in found:
            log.warning("%s", finding)
        return found
