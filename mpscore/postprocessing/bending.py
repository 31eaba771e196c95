"""Bending the nearest body to a well that a realization has missed, or that it has left on an island.

The field around the well is displaced smoothly, so bodies keep their width and connections, and no new one arises.
"""

from typing import NamedTuple

import numpy as np

from mpscore.model.problem import UNKNOWN, Array, HardData, Shape
from mpscore.native.compiling import inline, kernel
from mpscore.native.random_numbers import random_stream, uniform
from mpscore.postprocessing.islands import LARGEST_ISLAND, body_size, has_twin

_FARTHEST = np.array([2, 14, 14])  # cells that a body may move, and
_FARTHEST_RANGES = 2.5  # correlation ranges
_WIDEST = np.array([4, 30, 30])  # cells around the well that move with it
_GENTLENESS = 2.5  # that reach over the displacement; below about 1.5 the field would fold
_MIN_REACH = 0.5  # ranges
_VERTICAL_COST = 2.0  # a bed that is raised in one spot looks worse than one that is moved sideways
_ROUNDS = 4  # a move for one well can undo that for another
_MAX_GUARDS = 32


class _WellTargets(NamedTuple):
    cells: Array
    facies: Array
    smallest: Array  # per well, the least size of a body for it
    held: Array  # over the grid: the facies of the wells, else UNKNOWN
    offsets: Array  # at which to look for a body, nearest first
    distances: Array  # of those, in ranges
    ranges: Array


class _BendingScratch(NamedTuple):
    before: Array  # the box that moves
    body: Array  # for `body_size`
    guards: Array  # hard data that a move must leave in peace: three offsets in radii, and their squared length
    radii: Array  # per axis, of the ellipsoid that moves
    stranded: Array  # per well: no body of its facies is in reach


class Bender:
    def __init__(self, wells: HardData, smallest: Array, shape: Shape, ranges: Array) -> None:
        """`wells` include the rims of known areas, and `smallest` is per well."""
        farthest = np.minimum(np.minimum(np.ceil(_FARTHEST_RANGES * ranges), _FARTHEST), np.subtract(shape, 1)).astype(
            np.int64
        )
        offsets = np.argwhere(np.ones(2 * farthest + 1)) - farthest
        distances = np.linalg.norm(offsets / ranges * (_VERTICAL_COST, 1, 1), axis=1)
        order = np.argsort(distances, kind="stable")[1:]
        held = np.full(shape, UNKNOWN, np.uint8)
        wells.stamp(held)
        cells = np.ascontiguousarray(wells.cells, np.int64)
        self._wells = _WellTargets(cells, wells.values, smallest, held, offsets[order], distances[order], ranges)

    def __call__(self, field: Array, rng: np.random.Generator) -> Array:
        """Changes the field in place. Returns the indices of the wells that it could not bring a body to."""
        count, stream = len(self._wells.cells), random_stream(rng)
        scratch = _BendingScratch(
            np.empty(2 * _WIDEST + 1, np.uint8),
            np.empty((LARGEST_ISLAND, 2), np.int64),
            np.empty((_MAX_GUARDS, 4)),
            np.empty(3),
            np.zeros(count, np.bool_),
        )
        for _ in range(_ROUNDS):
            if not _bend_all(field, self._wells, rng.permutation(count).astype(np.int64), scratch, stream):
                break
        return np.flatnonzero(scratch.stranded)


@inline
def _holds(field: Array, layer: int, row: int, col: int, facies: int, smallest: int, body: Array) -> bool:
    inside = 0 <= layer < field.shape[0] and 0 <= row < field.shape[1] and 0 <= col < field.shape[2]
    if not (inside and field[layer, row, col] == facies):
        return False
    return smallest == 1 or (
        has_twin(field[layer], row, col) and body_size(field[layer], row, col, smallest, body) >= smallest
    )


@kernel
def _bend_all(field: Array, wells: _WellTargets, order: Array, scratch: _BendingScratch, stream: Array) -> int:
    """`field` is the grid's facies, and `order` lists the wells. Returns the number of moves."""
    moves = 0
    for well in order:
        layer, row, col = wells.cells[well, 0], wells.cells[well, 1], wells.cells[well, 2]
        facies, smallest = wells.facies[well], wells.smallest[well]
        scratch.stranded[well] = not _holds(field, layer, row, col, facies, smallest, scratch.body)
        for index in range(len(wells.offsets) if scratch.stranded[well] else 0):
            down, south, east = wells.offsets[index, 0], wells.offsets[index, 1], wells.offsets[index, 2]
            if not _holds(field, layer + down, row + south, col + east, facies, smallest, scratch.body):
                continue
            # Half the time a cell further in, or the well would always lie on the body's very edge.
            further = (south + np.sign(south), east + np.sign(east))
            if uniform(stream) < 0.5 and _holds(
                field, layer + down, row + further[0], col + further[1], facies, 1, scratch.body
            ):
                south, east = further
            if field[layer, row, col] == facies:
                _dissolve(field[layer], wells.held[layer], row, col, smallest, scratch.body)
            move = (down, south, east)
            for axis in range(3):
                reach = (_GENTLENESS * wells.distances[index] + _MIN_REACH) * wells.ranges[axis]
                scratch.radii[axis] = min(
                    max(reach, _GENTLENESS * abs(move[axis]), 1.0 + 2 * (axis > 0)), _WIDEST[axis]
                )
            _displace(field, wells.held, (layer, row, col), move, scratch)
            scratch.stranded[well] = False
            moves += 1
            break
    return moves


@inline
def _dissolve(layer: Array, held: Array, row: int, col: int, smallest: int, body: Array) -> None:
    """The island takes the facies to the west of it, or else to the east."""
    size, facies, other = body_size(layer, row, col, smallest, body), layer[row, col], layer[row, col]
    for beside in range(col + 1, min(col + size + 1, layer.shape[1])):
        other = layer[row, beside] if other == facies else other
    for beside in range(col - 1, max(col - size - 1, -1), -1):
        other = layer[row, beside] if other == facies else other
    for cell in range(size):
        if held[body[cell, 0], body[cell, 1]] == UNKNOWN:
            layer[body[cell, 0], body[cell, 1]] = other


@inline
def _displace(
    field: Array, held: Array, well: tuple[int, int, int], move: tuple[int, int, int], scratch: _BendingScratch
) -> None:
    """Each cell takes what lay `move` further on, less so away from the well and towards the hard data in its way."""
    radii, before, guards, guard_count = scratch.radii, scratch.before, scratch.guards, 0
    top, north, west = max(well[0] - int(radii[0]), 0), max(well[1] - int(radii[1]), 0), max(well[2] - int(radii[2]), 0)
    layers = min(well[0] + int(radii[0]) + 1, field.shape[0]) - top
    rows = min(well[1] + int(radii[1]) + 1, field.shape[1]) - north
    cols = min(well[2] + int(radii[2]) + 1, field.shape[2]) - west
    for layer, row, col in np.ndindex(layers, rows, cols):
        before[layer, row, col] = field[top + layer, north + row, west + col]
    # The first pass finds the hard data that the move would upset, and the second moves.
    for moving in range(2):
        for layer, row, col in np.ndindex(layers, rows, cols):
            cell = (top + layer, north + row, west + col)
            z, y, x = (cell[0] - well[0]) / radii[0], (cell[1] - well[1]) / radii[1], (cell[2] - well[2]) / radii[2]
            square = z * z + y * y + x * x
            right = before[layer, row, col] == held[cell] and square > 0
            if square >= 1 or not (moving or right):
                continue
            fraction = 1.0
            for guard in guards[: guard_count * moving]:
                fraction = min(fraction, ((z - guard[0]) ** 2 + (y - guard[1]) ** 2 + (x - guard[2]) ** 2) / guard[3])
            fraction = np.sqrt(fraction) * (1 - square) ** 2
            value = before[
                min(max(layer + round(fraction * move[0]), 0), layers - 1),
                min(max(row + round(fraction * move[1]), 0), rows - 1),
                min(max(col + round(fraction * move[2]), 0), cols - 1),
            ]
            if moving and not right:
                field[cell] = value
            elif not moving and value != held[cell] and guard_count < len(guards):
                guards[guard_count, 0], guards[guard_count, 1], guards[guard_count, 2] = z, y, x
                guards[guard_count, 3] = square
                guard_count += 1
