"""Collar elevations, held against each other."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpscore.io.no_data import is_usual_no_data
from mpscore.io.projection import map_unit_of, project
from mpscore.library.checks.findings import Finding
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

UNKNOWN, FAR_BELOW = "unknown elevation", "far below its neighbours"

_NEIGHBOURS, _MIN_NEIGHBOURS = 6, 3
# An odd collar lies outside its neighbours' range by so many metres, by so many times that range, and up or down a
# slope at least so steep. 0 is the usual stand-in for an unknown elevation, and needs less evidence.
_ODD, _ODD_ZERO = (10.0, 3.0, 0.1), (5.0, 1.0, 0.02)
_MAX_SHORE = 30.0  # metres: bores at sea level may lie so far below all of those on land
_RATIO_TOLERANCE = 0.04
_SLIPS = {
    1 / 0.3048: "that of feet to metres",
    0.3048: "that of metres to feet",
    **dict.fromkeys((10.0, 100.0, 1000.0, 0.1, 0.01), "a misplaced decimal point or another unit"),
    -1.0: "a wrong sign",
}


@dataclass(frozen=True, eq=False)
class Collars:
    """One entry per bore. Elevations are NaN where they are not known."""

    names: Array
    x: Array
    y: Array
    elevations: Array
    tops: Array  # of the logs
    lengths: Array  # of the logs, vertically
    crs: str | None
    source: str
    metre: float  # in the unit of elevations

    @classmethod
    def of(cls, wells: Wells, crs: str | None) -> "Collars":
        """In `crs`, if the wells have none of their own."""
        ids = wells.names if wells.ids is None or wells.z is None else wells.ids
        starts = np.flatnonzero(np.append(True, ids[1:] != ids[:-1]))  # comparing runs is quicker than sorting rows
        names, bore = np.unique(ids[starts].astype(str), return_inverse=True)
        bore = np.repeat(bore, np.diff(starts, append=len(ids)))
        z = np.full(len(wells), np.nan) if wells.z is None else wells.z
        ends = z if wells.ends is None else wells.ends[:, 2]

        def highest(values: Array) -> Array:
            found = np.full(len(names), np.nan)
            np.fmax.at(found, bore, values)
            return found

        tops = highest(np.fmax(z, ends))
        first = highest(
            np.where(np.isfinite(wells.x + wells.y) & ~(np.fmax(z, ends) < tops[bore]), np.arange(len(z)), -1)
        )
        x, y = (np.append(along, np.nan)[first.astype(np.int64)] for along in (wells.x, wells.y))
        hangs = highest(np.broadcast_to(wells.below_top, len(wells)).astype(float)) > 0
        elevations = np.full(len(names), np.nan) if wells.collars is None else highest(wells.collars)
        return cls(
            names,
            x,
            y,
            np.where(hangs, np.nan, elevations),
            np.where(hangs, np.nan, tops),
            tops + highest(-np.fmin(z, ends)),
            wells.crs or crs,
            wells.source,
            1 / (wells.z_unit or map_unit_of(crs or wells.crs) or 1.0),
        )

    @property
    def usual_length(self) -> float:
        logged = self.lengths[self.lengths > 0]
        return float(np.median(logged)) if len(logged) else 0.0

    def places_in(self, crs: str | None) -> tuple[Array, Array]:
        return project(self.x, self.y, self.crs, crs)


def slip_of(ratio: float) -> str | None:
    """The usual mistake that makes one elevation so many times another."""
    return next((words for slip, words in _SLIPS.items() if abs(ratio / slip - 1) < _RATIO_TOLERANCE), None)


def unknown_elevations(collars: Collars, bores: Array, sizes: Array, beside: str) -> Finding:
    value = collars.elevations[bores[0]]
    text = f"an elevation of {value:g} is far from {beside}, for {{bores}}. A model takes it as unknown"
    return Finding(UNKNOWN, "warning", collars.source, text, bores, sizes)


def check_neighbours(collars: Collars, places: Array, judged: Array) -> Iterator[Finding]:
    """`places` are in metres. Only the `judged` are reported: a terrain model is a better witness for the others."""
    from scipy.spatial import KDTree

    z, source = collars.elevations, collars.source
    placed = np.isfinite(z) & np.isfinite(places).all(axis=1)
    is_blank = is_usual_no_data(z) & (np.abs(z) > 0)
    witnesses, own = np.flatnonzero(placed & ~is_blank & (z != 0)), np.flatnonzero(placed & judged)
    if len(witnesses) <= _MIN_NEIGHBOURS or not len(own):
        return
    count = min(_NEIGHBOURS, len(witnesses) - 1)
    distances, nearest = KDTree(places[witnesses]).query(places[own], count + 1)
    others = np.argsort(witnesses[nearest] == own[:, None], axis=1, kind="stable")[:, :count]
    distances, around = (np.take_along_axis(one, others, 1) for one in (distances, z[witnesses][nearest]))
    usual = np.median(around, axis=1)
    # One neighbour may be wrong too.
    around = np.take_along_axis(around, np.argsort(np.abs(around - usual[:, None]), axis=1)[:, : max(count - 1, 3)], 1)
    gaps = np.maximum(around.min(axis=1) - z[own], z[own] - around.max(axis=1)) / collars.metre
    relief, sizes = np.ptp(around, axis=1) / collars.metre, np.abs(z[own] - usual)

    def exceed(metres: float, ranges: float, slope: float) -> Array:
        return np.asarray((gaps > metres) & (gaps > ranges * relief) & (gaps > slope * distances[:, 0]))

    zero = (z[own] == 0) & exceed(*_ODD_ZERO)
    near = KDTree(places[placed]).query(places[own], count + 1)[1]
    in_company = (np.abs(z[placed][near] - z[own, None]) < sizes[:, None] / 4).sum(axis=1) - 1
    among_zeros = zero & (in_company >= count / 2)
    if (clustered := among_zeros & (gaps > _MAX_SHORE)).any():
        text = "the collars of {bores} are at 0, far from the others. Empty the elevations that are not known"
        yield Finding("elevations of 0", "error", source, text, own[clustered], sizes[clustered])
    at_sea = among_zeros.sum() > zero.sum() / 2
    if (unknown := (zero & ~at_sea & ~clustered) | (is_blank[own] & (gaps > _MAX_SHORE))).any():
        yield unknown_elevations(collars, own[unknown], sizes[unknown], "the neighbours'")
    odd = (z[own] != 0) & ~unknown & exceed(_ODD[0], _ODD[1], 0)
    slips = np.full(len(own), None)
    slips[odd] = [slip_of(one / other) if other else None for one, other in zip(z[own][odd], usual[odd], strict=True)]
    slips[~exceed(_MAX_SHORE, _ODD[1], 0) | (in_company > 1)] = None
    for slip in sorted(set(slips) - {None}):
        text = f"the elevation differs from the neighbours' for {{bores}}, and the ratio suggests {slip}. Correct it"
        yield Finding("wrong elevation", "error", source, text, own[slips == slip], sizes[slips == slip])
    lone = odd & exceed(*_ODD) & (in_company == 0) & np.equal(slips, np.array(None))
    if (low := lone & (z[own] < usual)).any():
        text = "the collar lies far below the neighbours' for {bores}. It is taken to be underground. Check it"
        yield Finding(FAR_BELOW, "warning", source, text, own[low], sizes[low])
    if (high := lone & ~low).any():
        text = "the collar lies far above the neighbours' for {bores}. Check it"
        yield Finding("far above its neighbours", "warning", source, text, own[high], sizes[high])
