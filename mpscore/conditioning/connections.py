"""Wells that lie in one body: cells of their facies that join face to face."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from mpscore.model.errors import InputError
from mpscore.model.problem import UNKNOWN, Array, HardData, Problem

_CELLS_TO_TRY, _TRIES = 1_500_000, (3, 30)  # a few seconds' worth
_DETOUR_RANGES = 4  # how far beyond the box around the wells a path may go, besides half its diagonal
# Per step. A path keeps to the middle of bodies, and goes a long way round before it crosses other facies.
_EDGE_COST, _GAP_COST = 3.0, 60.0
_STEP_COSTS = (0.6, 1.4)  # random, so that each realization has a path of its own


class Bridge(NamedTuple):
    paths: HardData
    gap: float  # the length of their steps through other facies, in correlation ranges


class Connector:
    def __init__(self, problem: Problem, ranges: Array) -> None:
        self._groups, self._ranges = problem.connections, ranges
        self._wanted = np.broadcast_to(True if problem.wanted is None else problem.wanted, problem.shape)
        self.tries = int(np.clip(_CELLS_TO_TRY // math.prod(problem.shape), *_TRIES))

    def is_met(self, field: Array) -> bool:
        return all(is_one_body((field == group.values[0]) & self._wanted, group.cells) for group in self._groups)

    def bridge(self, field: Array, hard: HardData, rng: np.random.Generator) -> Bridge:
        """The cheapest paths between each group's wells, through this realization's bodies where it can."""
        held, gap = np.full(field.shape, UNKNOWN, np.uint8), 0.0
        hard.stamp(held)
        before = held != UNKNOWN
        for group in self._groups:
            facies = group.values[0]
            open_cells = self._wanted & ((held == facies) | (held == UNKNOWN))
            box = self._box(group.cells, open_cells)
            inside = (field[box] == facies) | (held[box] == facies)
            depths = ndimage.distance_transform_edt(inside, sampling=self._ranges.min() / self._ranges * 2)
            # Chance breaks the ties between paths of equal length, which would else turn square corners.
            costs = np.where(inside, 1 + _EDGE_COST / np.maximum(depths, 0.5), _GAP_COST) * rng.uniform(
                *_STEP_COSTS, inside.shape
            )
            corner = [along.start for along in box]
            for path in _cheapest_paths(costs, open_cells[box], group.cells - corner, 1 / self._ranges):
                lengths = np.abs(np.diff(path, axis=0)) @ (1 / self._ranges)
                gap += float(lengths[~inside[tuple(path[1:].T)]].sum())
                held[box][tuple(path.T)] = facies
        added = (held != UNKNOWN) & ~before
        return Bridge(HardData(np.argwhere(added), held[added]), gap)

    def _box(self, cells: Array, open_cells: Array) -> tuple[slice, ...]:
        diagonal = np.linalg.norm(np.ptp(cells, axis=0) / self._ranges)
        rim = np.ceil((_DETOUR_RANGES + diagonal / 2) * self._ranges).astype(np.int64)
        first = np.maximum(cells.min(axis=0) - rim, 0)
        box = tuple(map(slice, first, cells.max(axis=0) + rim + 1))
        if is_one_body(open_cells[box], cells - first):
            return box
        if not is_one_body(open_cells, cells):
            raise InputError("The wells of one label in --connected cut off those of another. Leave a label out.")
        return tuple(slice(0, length) for length in open_cells.shape)


def is_one_body(inside: Array, cells: Array) -> bool:
    bodies = ndimage.label(inside)[0][tuple(cells.T)]
    return bool(bodies[0] and (bodies == bodies[0]).all())


def _cheapest_paths(costs: Array, open_cells: Array, cells: Array, steps: Array) -> list[Array]:
    """From the first cell to each of the others, `(cell, 3)`. `steps` are the lengths of a step along each axis."""
    numbers, links = np.arange(costs.size, dtype=np.int32).reshape(costs.shape), []
    for axis in range(3):
        near, far = (tuple(part if one == axis else slice(None) for one in range(3)) for part in np.s_[:-1, 1:])
        both = open_cells[near] & open_cells[far]
        links.append(((costs[near] + costs[far])[both] * steps[axis], numbers[near][both], numbers[far][both]))
    weights, ours, theirs = map(np.concatenate, zip(*links, strict=True))
    start, *ends = numbers[tuple(cells.T)].tolist()
    graph = csr_matrix((weights, (ours, theirs)), (costs.size,) * 2)
    previous, paths = dijkstra(graph, directed=False, indices=start, return_predecessors=True)[1], []
    for end in ends:
        path = [end]
        while path[-1] != start:
            path.append(int(previous[path[-1]]))
        paths.append(np.column_stack(np.unravel_index(path, costs.shape)))
    return paths
