"""The course of a hole, and the stretches of it that its intervals cover."""

from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array

_MAX_TURN = np.radians(2)  # between vertices; a line is then at most 0.015% of the arc's radius away from it
_STRAIGHT = 1e-7  # a smaller change of direction is rounding


class Trace(NamedTuple):
    """Vertices `(vertex, 3)` at rising depths along the hole."""

    depths: Array
    vertices: Array

    def at(self, depths: Array) -> Array:
        """Beyond its ends it goes straight on."""
        piece = np.clip(np.searchsorted(self.depths, depths) - 1, 0, len(self.depths) - 2)
        proportions = (depths - self.depths[piece]) / (self.depths[piece + 1] - self.depths[piece])
        return self.vertices[piece] + proportions[:, None] * (self.vertices[piece + 1] - self.vertices[piece])

    def cut(self, limits: Array) -> tuple[Array, Array]:
        """The vertices of each interval `(top and base, interval)` in turn, and how many each has."""
        slopes = np.diff(self.vertices, axis=0) / np.diff(self.depths)[:, None]
        corners = self.depths[1:-1][np.abs(np.diff(slopes, axis=0)).max(axis=1, initial=0) > _STRAIGHT]
        stops = np.unique(np.concatenate([limits.ravel(), corners]))
        first, last = np.searchsorted(stops, limits[[0, -1]])
        # The limits of overlapping neighbours become vertices too, which does no harm.
        counts = last - first + 1
        return self.at(stops)[np.arange(counts.sum()) + np.repeat(first - (np.cumsum(counts) - counts), counts)], counts


def directions(azimuths: Array, plunges: Array) -> Array:
    """Unit vectors east, north and up, from degrees clockwise from north and degrees below the horizontal."""
    azimuths, from_vertical = np.radians(azimuths), np.radians(90 - plunges)
    sideways = np.sin(from_vertical)
    return np.column_stack([sideways * np.sin(azimuths), sideways * np.cos(azimuths), -np.cos(from_vertical)])


def minimum_curvature(stations: Array, tangents: Array, wanted: Array) -> Trace:
    """Offsets from the collar, with a vertex at each `wanted` depth. Between two stations the hole is one arc.

    `stations` are rising depths, and `tangents` the unit vectors there. Above the first station and below the last,
    the hole is straight.
    """
    outer = min(stations[0], wanted.min(), 0) - 1, max(stations[-1], wanted.max()) + 1
    stations, tangents = np.concatenate([outer[:1], stations, outer[1:]]), tangents[[0, *range(len(tangents)), -1]]
    lengths = np.diff(stations)
    turns = 2 * np.arcsin(np.minimum(np.linalg.norm(np.diff(tangents, axis=0), axis=1) / 2, 1))

    def offsets(arc: Array, fraction: Array) -> Array:
        """From the start of each arc to a fraction of its length: the integral of the tangent as it turns evenly."""
        turn = np.maximum(turns[arc], 1e-9)
        size = 2 * np.sin(turn * fraction / 2) / (turn * np.sin(turn)) * lengths[arc]
        weights = size * np.sin(turn * (1 - fraction / 2)), size * np.sin(turn * fraction / 2)
        return weights[0][:, None] * tangents[arc] + weights[1][:, None] * tangents[arc + 1]

    arcs = np.arange(len(lengths))
    corners = np.vstack([np.zeros(3), np.cumsum(offsets(arcs, np.ones(len(arcs))), axis=0)])
    bends = [
        np.linspace(stations[arc], stations[arc + 1], int(np.ceil(turns[arc] / _MAX_TURN)) + 1)
        for arc in arcs[turns > 1e-9]
    ]
    depths = np.unique(np.concatenate([[0], stations, wanted, *bends]).round(9))
    arc = np.clip(np.searchsorted(stations, depths) - 1, 0, len(arcs) - 1)
    vertices = corners[arc] + offsets(arc, (depths - stations[arc]) / lengths[arc])
    return Trace(depths, vertices - vertices[np.searchsorted(depths, 0)])
