"""From depths along holes to vertices in space."""

import logging
from typing import NamedTuple

import numpy as np

from mpscore.io.table import Table
from mpscore.io.wells import courses
from mpscore.io.wells.holes import Holes
from mpscore.io.wells.sites import Sites
from mpscore.io.wells.surveys import Stations
from mpscore.io.wells.traces import Trace
from mpscore.model.problem import Array

log = logging.getLogger(__name__)


class Paths(NamedTuple):
    vertices: Array  # `(vertex, 3)`, of all rows in turn
    counts: Array  # per row


def sound_rows(points: Array, depths: Array) -> Array:
    """Those with a position, and with a sample's depth or an interval that has a thickness."""
    thick = (depths[-1] - depths[0] >= 1e-9) | (len(depths) == 1)
    return np.asarray(np.isfinite(depths).all(axis=0) & thick & np.isfinite(points[:, :2]).all(axis=1))


def as_drawn(sites: Sites, sound: Array | None = None) -> Paths:
    """Each row's own line or point. One that is not `sound` keeps a point without an elevation."""
    if not sites.has_lines.any():
        return Paths(sites.points, np.ones(len(sites.points), np.int64))
    parts = [point[None] if line is None else line for point, line in zip(sites.points, sites.lines, strict=True)]
    for row in () if sound is None else np.flatnonzero(~sound):
        parts[row] = parts[row][:1] * (1, 1, np.nan)
    return Paths(np.concatenate(parts), np.array(list(map(len, parts))))


def find_traces(
    table: Table, holes: Holes, sites: Sites, depths: Array, stations: dict[int, Stations], scale: courses.DepthScale
) -> dict[int, Trace]:
    """Of the holes that have a survey, or else a line."""
    traces, sound = {}, sound_rows(sites.points, depths)
    for hole in {*stations, *holes.of[sites.has_lines].tolist()}:
        rows = holes.rows[hole][sound[holes.rows[hole]]]
        if len(rows) and hole in stations:
            traces[hole] = courses.trace_of_survey(stations[hole], sites.points[rows[0]], depths[:, rows], scale)
        elif lines := [line for line in sites.lines[rows] if line is not None]:
            deepest = rows[depths[-1, rows].argmax()]
            line = max(lines, key=lambda line: scale.distances(line).sum())
            where = f"{table.source}, row {table.row_numbers[deepest]}"
            if trace := courses.trace_of_line(line, depths[-1, deepest], scale, where):
                traces[hole] = trace
    if stations:
        log.info("%s: %d of %d wells lean, and are desurveyed", table.source, len(stations), len(holes.sizes))
    return traces


def along_holes(holes: Holes, collars: Array, depths: Array, traces: dict[int, Trace]) -> Paths:
    """A hole without a trace is upright. `collars` is `(row, 3)`, and `depths` count from there."""
    sound, upright = sound_rows(collars, depths), np.repeat(collars[:, None], len(depths), axis=1)
    upright[..., 2] -= depths.T
    upright[~sound, -1, 2] = np.nan
    counts, bent = np.full(len(collars), len(depths), np.int64), []
    for hole, trace in traces.items():
        rows = holes.rows[hole][sound[holes.rows[hole]]]
        vertices, counts[rows] = trace.cut(depths[:, rows])
        bent.append((rows, vertices))
    starts, result = np.cumsum(counts) - counts, np.empty((counts.sum(), 3))
    result[starts], result[starts + counts - 1] = upright[:, 0], upright[:, -1]
    for rows, vertices in bent:
        shifts = starts[rows] - (np.cumsum(counts[rows]) - counts[rows])
        result[np.arange(len(vertices)) + np.repeat(shifts, counts[rows])] = vertices
    return Paths(result, counts)


def in_pieces(paths: Paths) -> tuple[Array, Array, Array]:
    """The start, the end and the row of each step between two vertices. A row's only vertex is both."""
    vertices, counts = paths
    steps = np.maximum(counts - 1, 1)
    row_of = np.repeat(np.arange(len(counts)), steps)
    starts = np.arange(len(row_of)) + np.repeat(np.cumsum(counts - steps) - (counts - steps), steps)
    return vertices[starts], vertices[starts + (counts > 1)[row_of]], row_of
