"""The fields at the bores where they are only bounded, or were not picked, by Gibbs sampling."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from mpscore.kriging.neighbourhood import NEIGHBOURS
from mpscore.model.problem import Array
from mpscore.native.compiling import kernel
from mpscore.native.random_numbers import exponential, random_stream, uniform
from mpscore.strata.bounds import Bounds

_DRAW_EVERY = 3  # sweeps; the others reflect each value within its slice, which carries a smooth field much further


class Equation(NamedTuple):
    """Of one surface, at the first few places: those that say anything of it or of a deeper one."""

    root: Array  # of its residuals' precision, as `precision_root` gives it
    residuals: Array
    scales: Array  # the elevation that one unit of the residual stands for
    slopes: Array  # on the fields above it


class _Columns(NamedTuple):
    """For each place, where it stands in the roots."""

    first: Array
    rows: Array
    slots: Array


class Gibbs:
    def __init__(self, bounds: Bounds, near: Array) -> None:
        """The places come by falling `deepest`."""
        count, width = len(near), NEIGHBOURS + 1
        self._bounds, self._members = bounds, np.column_stack([near, np.arange(count)]).astype(np.int32).ravel()
        is_used = (np.arange(width) < np.arange(count)[:, None]) | (np.arange(width) == NEIGHBOURS)
        slots = np.flatnonzero(is_used).astype(np.int64)
        slots = slots[np.argsort(self._members[slots], kind="stable")]
        first = np.searchsorted(self._members[slots], np.arange(count + 1)).astype(np.int64)
        self._columns = _Columns(first, slots // width, slots)
        surfaces = np.arange(len(bounds.erodes))[:, None]
        is_needed = (surfaces > 0) & (surfaces <= bounds.deepest)
        self.counts = is_needed.sum(axis=1).astype(np.int64)
        self._free = np.ascontiguousarray(np.argwhere((is_needed & ~bounds.is_fixed).T), np.int64)

    def matrix(self, root: Array) -> csr_matrix:
        starts = np.arange(0, root.size + 1, NEIGHBOURS + 1, dtype=np.int32)
        return csr_matrix((root.ravel(), self._members[: root.size], starts), (len(root), len(root)))

    def sweep(self, fields: Array, equations: Sequence[Equation], sweeps: int, rng: np.random.Generator) -> None:
        """`equations` begin with that of surface 1."""
        if not len(self._free):
            return
        roots, effects = np.zeros((len(fields), len(self._members))), np.eye(len(fields))
        whitened, gains = np.zeros((2, *fields.shape))
        for surface, (root, residuals, scales, slopes) in enumerate(equations, 1):
            roots[surface, : root.size], effects[surface, :surface] = root.ravel(), -slopes
            whitened[surface, : len(root)], gains[surface, : len(root)] = self.matrix(root) @ residuals, 1 / scales
        bounds = self._bounds
        limits = _Limits(*map(np.ascontiguousarray, (bounds.lower, bounds.upper, bounds.presence)))
        system = _System(self._columns, self.counts, roots, effects, gains, whitened)
        _sweep(sweeps, self._free, limits, system, fields, random_stream(rng))


class _Limits(NamedTuple):
    lower: Array
    upper: Array
    presence: Array


class _System(NamedTuple):
    columns: _Columns
    counts: Array
    roots: Array
    effects: Array  # (surface, field): on its residuals, before the gains
    gains: Array
    whitened: Array


@kernel
def _sweep(sweeps: int, free: Array, limits: _Limits, system: _System, fields: Array, stream: Array) -> None:
    """By slice sampling (Neal, 2003), which is as quick far out in a tail as near the mean."""
    (first, rows, slots), counts, roots, effects, gains, whitened = system
    for sweep in range(sweeps):
        for index in range(len(free)):
            place, own = free[index, 0], free[index, 1]
            precision, pull = 0.0, 0.0
            for surface in range(own, len(fields)):
                effect = effects[surface, own] * gains[surface, place]
                for entry in range(first[place], first[place + 1]):
                    if rows[entry] >= counts[surface]:
                        break
                    precision += (effect * roots[surface, slots[entry]]) ** 2
                    pull += effect * roots[surface, slots[entry]] * whitened[surface, rows[entry]]
            value = fields[own, place]
            mean = value - pull / precision
            reach = math.sqrt((value - mean) ** 2 + 2 * exponential(stream) / precision)
            low, high = max(mean - reach, limits.lower[own, place]), min(mean + reach, limits.upper[own, place])
            if limits.presence[own - 1, place] > 0:
                high = min(high, fields[own - 1, place])
            elif limits.presence[own - 1, place] < 0:
                low = max(low, fields[own - 1, place])
            if limits.presence[own, place] > 0:
                low = max(low, fields[own + 1, place])
            elif limits.presence[own, place] < 0:
                high = min(high, fields[own + 1, place])
            if not low <= value <= high:  # the maps contradict each other here
                continue
            step = low - value + (high - value if sweep % _DRAW_EVERY else uniform(stream) * (high - low))
            fields[own, place] = min(max(value + step, low), high)
            for surface in range(own, len(fields)):
                effect = step * effects[surface, own] * gains[surface, place]
                for entry in range(first[place], first[place + 1]):
                    if rows[entry] >= counts[surface]:
                        break
                    whitened[surface, rows[entry]] += effect * roots[surface, slots[entry]]
