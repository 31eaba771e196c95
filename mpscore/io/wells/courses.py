"""Finding each hole's trace: from a line, from a survey, or from rows that carry their own positions."""

import logging
from dataclasses import dataclass

import numpy as np

from mpscore.io.projection import metres_per_unit
from mpscore.io.table import Table
from mpscore.io.wells.holes import Holes
from mpscore.io.wells.surveys import Stations
from mpscore.io.wells.traces import Trace, minimum_curvature
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_SLACK = 0.02  # by which a line's length may differ from its depths, as a chord does from its arc
_ROUNDING = 0.11  # in the vertical unit: what rounded coordinates may be off by
_PLACES = {"middle": 0.5, "top": 0.0, "base": 1.0}  # equally thick intervals fit all three, and the first then wins


@dataclass(frozen=True)
class DepthScale:
    """Between the map's units and the vertical one."""

    crs: str | None
    map_unit: float  # metres, where there is no CRS to tell
    vertical_unit: float

    def at(self, point: Array) -> Array:
        """Vertical units per step along x, y and z."""
        sideways = metres_per_unit(self.crs, float(point[1])) if self.crs else (self.map_unit, self.map_unit)
        return np.array([*sideways, self.vertical_unit]) / self.vertical_unit

    def distances(self, vertices: Array) -> Array:
        """From each vertex to the next."""
        return np.linalg.norm(np.nan_to_num(np.diff(vertices, axis=0)) * self.at(vertices[0]), axis=1)


def lines_are_intervals(lines: Array, limits: Array, scale: DepthScale) -> bool:
    """Whether each row's line is just its interval, and not the whole hole."""
    rows = [row for row, line in enumerate(lines) if line is not None and limits[1, row] > limits[0, row] > 0]
    rows = rows[:: 1 + len(rows) // 500]
    lengths = np.array([scale.distances(lines[row]).sum() for row in rows])
    return bool(rows) and bool(np.isclose(lengths, np.diff(limits[:, rows], axis=0), _SLACK, _ROUNDING).mean() > 0.5)


def lines_end_at(lines: Array, elevations: Array) -> bool:
    """Whether most lines run between their row's two elevations."""
    fits = [
        np.allclose(line[[0, -1], 2], ends, 0, _ROUNDING)
        for line, ends in zip(lines, elevations.T, strict=True)
        if line is not None
    ]
    return bool(np.mean(fits) > 0.5)


def trace_of_line(line: Array, deepest: float, scale: DepthScale, where: str) -> Trace | None:
    depths = np.concatenate([[0], np.cumsum(scale.distances(line))])
    if deepest > depths[-1] * (1 + _SLACK / 20) + 1e-6:
        raise InputError(
            f"{where}: the depth {deepest:g} is beyond its line's end, at {depths[-1]:g}. Extend the line."
        )
    if line[-1, 2] - line[0, 2] > depths[-1] / 2:
        log.warning("%s: its line rises, and depths count from its first vertex. Reverse it if that is the base", where)
    moves = np.append(True, np.diff(depths) > 0)
    return Trace(depths[moves], line[moves]) if moves.sum() > 1 else None


def trace_of_survey(stations: Stations, collar: Array, limits: Array, scale: DepthScale) -> Trace:
    depths, offsets = minimum_curvature(*stations, limits.ravel())
    return Trace(depths, collar + offsets / scale.at(collar))


def split_namesakes(holes: Holes, points: Array, limits: Array, scale: DepthScale, source: str) -> Holes:
    """Rows of one name that lie further apart than their depths allow belong to different holes."""
    apart = np.zeros(len(holes.sizes), np.bool_)
    for hole in np.flatnonzero(holes.span(points[:, 0]) + holes.span(points[:, 1])):
        rows = holes.rows[hole]
        rows = rows[np.isfinite(points[rows, :2]).all(axis=1) & np.isfinite(limits[:, rows]).all(axis=0)]
        if len(rows) > 1:
            width = np.linalg.norm(np.ptp(points[rows, :2], axis=0) * scale.at(points[rows[0]])[:2])
            apart[hole] = width > 1.5 * np.ptp(limits[:, rows]) + _ROUNDING
    if not apart.any():
        return holes
    log.warning("%s: %d names each stand for wells at several places, which are kept apart", source, apart.sum())
    return Holes(np.column_stack([holes.of, np.nan_to_num(points[:, :2]) * apart[holes.of, None]]))


def traces_through_rows(
    table: Table, holes: Holes, points: Array, limits: Array, scale: DepthScale
) -> dict[int, Trace] | None:
    """For rows that are desurveyed already, and None for rows that all give their collar.

    Such a row's position may be that of its interval's top, middle or base. The steps between the rows tell which.
    """
    moving = holes.span(points[:, 2]) > _ROUNDING / 10
    if not moving.any():
        return None
    placed = np.isfinite(points).all(axis=1) & np.isfinite(limits).all(axis=0) & (limits[-1] >= limits[0])
    logs = [rows[placed[rows]] for rows in holes.rows]
    logs = [rows[np.argsort(limits[:, rows].sum(axis=0), kind="stable")] for rows in logs]
    long = [rows for rows in logs if len(rows) > 1]
    if not long:
        return None
    later, steps = (
        np.concatenate([rows[1:] for rows in long]),
        np.concatenate([scale.distances(points[r]) for r in long]),
    )
    depths = {name: limits[0] + fraction * (limits[-1] - limits[0]) for name, fraction in _PLACES.items()}
    misfits = {name: np.abs(np.concatenate([np.diff(at[r]) for r in long]) - steps) for name, at in depths.items()}
    place = min(misfits, key=lambda name: round(float(misfits[name].mean()), 3))
    wrong = misfits[place] > 5 * _SLACK * steps + 2 * _ROUNDING
    if wrong.mean() > 0.1:
        culprits = wrong & moving[holes.of[later]]
        row = table.row_numbers[later[np.argmax(culprits if culprits.any() else wrong)]]
        raise InputError(
            f"{table.source}, row {row}: the elevation changes within the well, so it is no collar's, and it does not "
            "follow the depths either. Correct it, or name the collar's elevation (--z-field)."
        )
    whose = "sample" if len(limits) == 1 else f"{place} of the interval"
    log.warning("%s: elevations change down each well, so x, y and z are taken as those of the %s", table.source, whose)
    traces = {}
    for hole, rows in enumerate(logs):
        at, first = np.unique(depths[place][rows], return_index=True)
        if len(at) == 1:
            traces[hole] = Trace(at + np.arange(2), points[rows[0]] - np.array([[0, 0, 0], [0, 0, 1]]))
        elif len(at):
            traces[hole] = Trace(at, points[rows[first]])
    return traces
