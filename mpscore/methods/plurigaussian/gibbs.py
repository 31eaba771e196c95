"""The Gaussian field at the logs, by Gibbs sampling. A cell may contradict its log, at the odds of such an error.

Errors are not independent from cell to cell. A misnamed stretch is a Markov chain down the log: costly to begin, and
cheap to go on with. And a lone cell at a logged contact may be wrong because the depth is.
"""

import math
from typing import NamedTuple

import numpy as np

from mpscore.fitting.errors import RUN, LogErrors
from mpscore.kriging.simple import Kriging
from mpscore.model.columns import Columns
from mpscore.model.problem import Array
from mpscore.native.compiling import inline, kernel
from mpscore.native.random_numbers import exponential, normal, random_stream, uniform

_SWEEPS, _DRAW_EVERY = 300, 4  # with fewer, clay beds between noisy logs keep holes
_NEVER = -2000.0  # a logarithm of odds, beyond what any Gaussian tail can outweigh
_TAIL = 0.4  # standard deviations, beyond which an exponential proposal is accepted more often than a normal one


class Readings(NamedTuple):
    """What the logs say of one facies. Several readings may lie in one cell."""

    cells: Array  # (cell, 3), rising
    is_exact: Array  # per cell
    first: Array  # per cell, into the next
    by_cell: Array  # the readings
    cell: Array  # this and the others are per reading
    says: Array  # whether it names the facies
    beside: Array  # (reading, 2): the one above and the one below in its log, or -1
    #: `(reading, 4)` logarithms of the odds of being wrong: if errors were independent; to begin a stretch; more for
    #: going on with one; and more for being wrong alone.
    odds: Array

    @classmethod
    def of(cls, logs: Columns, facies: int, errors: LogErrors) -> "Readings":
        (column, layer), says = np.nonzero(logs.known), logs.facies[logs.known] == facies
        flat, cell = np.unique(np.ravel_multi_index(tuple(logs.cells.T), logs.shape), return_inverse=True)
        upper = np.flatnonzero((np.diff(column) == 0) & (np.diff(layer) == 1))
        beside = np.full((len(says), 2), -1, np.int64)
        beside[upper + 1, 0], beside[upper, 1] = upper, upper + 1
        # A bed of one layer may lie elsewhere, but a wrong depth does not make one up.
        at_contact = ((beside >= 0) & (says[beside] != says[:, None])).sum(axis=1) == 1
        exact, wrong = errors.misnamed == 0, np.maximum(errors.misnamed, 1e-9)
        begins = wrong * (1 - RUN) / (1 - wrong)
        alone = begins * (1 - RUN) / (1 - begins) ** 2
        goes_on = RUN * (1 - begins) / (begins * (1 - RUN))
        odds = np.log(np.column_stack([wrong / (1 - wrong), alone, goes_on, 1 + at_contact * errors.displaced / alone]))
        odds[exact] = _NEVER, _NEVER, 0, 0
        by_cell = np.argsort(cell, kind="stable").astype(np.int64)
        first = np.searchsorted(cell[by_cell], np.arange(len(flat) + 1)).astype(np.int64)
        cells, is_exact = np.column_stack(np.unravel_index(flat, logs.shape)), np.bincount(cell, exact, len(flat)) > 0
        return cls(cells.astype(np.int64), is_exact, first, by_cell, cell.astype(np.int64), says, beside, odds)


class _Sparse(NamedTuple):
    first: Array
    indices: Array
    entries: Array


class _State(NamedTuple):
    values: Array  # per cell
    above: Array  # whether that exceeds its threshold
    whitened: Array  # the root of the precision times the values


def draw_at_logs(kriging: Kriging, readings: Readings, thresholds: Array, rng: np.random.Generator) -> Array:
    """A value for each of the readings' cells, which are the kriging's data."""
    rows, columns = (
        _Sparse(one.indptr.astype(np.int64), one.indices.astype(np.int64), one.data.astype(float))
        for one in (kriging.inverse_root, kriging.inverse_root.tocsc())
    )
    count, order, stream = len(thresholds), kriging.order.astype(np.int64), random_stream(rng)
    state, thresholds = _State(np.zeros(count), np.zeros(count, np.bool_), np.zeros(count)), thresholds.astype(float)
    _begin(order, rows, readings, thresholds, state, stream)
    state.whitened[:] = kriging.inverse_root @ state.values
    _sweep(_SWEEPS, columns, readings, thresholds, state, stream)
    return state.values


@kernel
def _begin(order: Array, rows: _Sparse, readings: Readings, thresholds: Array, state: _State, stream: Array) -> None:
    """Sequential simulation, in which each cell sees only the earlier ones."""
    for cell in order:
        total, own, evidence = 0.0, 1.0, 0.0
        for entry in range(rows.first[cell], rows.first[cell + 1]):
            if rows.indices[entry] == cell:
                own = rows.entries[entry]
            else:
                total -= rows.entries[entry] * state.values[rows.indices[entry]]
        for reading in readings.by_cell[readings.first[cell] : readings.first[cell + 1]]:
            evidence += readings.odds[reading, 0] * (-1 if readings.says[reading] else 1)
        state.values[cell], state.above[cell] = _draw(total / own, 1 / own, thresholds[cell], evidence, stream)


@kernel
def _sweep(count: int, columns: _Sparse, readings: Readings, thresholds: Array, state: _State, stream: Array) -> None:
    """Most steps reflect a value about its mean (over-relaxation), which carries a smooth field much further."""
    values, above, whitened = state
    for sweep in range(count):
        for cell in range(len(values)):
            precision, pull = 0.0, 0.0
            for entry in range(columns.first[cell], columns.first[cell + 1]):
                precision += columns.entries[entry] ** 2
                pull += columns.entries[entry] * whitened[np.uint64(columns.indices[entry])]
            mean, was_above = values[cell] - pull / precision, above[cell]
            value, is_above = 2 * mean - values[cell], 2 * mean - values[cell] > thresholds[cell]
            if sweep % _DRAW_EVERY == 0:
                evidence = _evidence(readings, cell, above)
                value, is_above = _draw(mean, 1 / math.sqrt(precision), thresholds[cell], evidence, stream)
            elif is_above != was_above:  # by the Metropolis rule
                gain = _evidence(readings, cell, above) * (1 if is_above else -1)
                if exponential(stream) < -gain:
                    value, is_above = values[cell], was_above
            for entry in range(columns.first[cell], columns.first[cell + 1]):
                whitened[np.uint64(columns.indices[entry])] += columns.entries[entry] * (value - values[cell])
            values[cell], above[cell] = value, is_above


@inline
def _evidence(readings: Readings, cell: int, above: Array) -> float:
    """The logarithm of the odds that the logs give for the cell's being above its threshold. It changes `above`."""
    evidence = 0.0
    for sign in (-1, 1):
        above[cell] = sign > 0
        for reading in readings.by_cell[readings.first[cell] : readings.first[cell + 1]]:
            for one in (reading, readings.beside[reading, 0], readings.beside[reading, 1]):
                evidence += sign * _log_odds(readings, one, above)
    return evidence


@inline
def _is_wrong(readings: Readings, reading: int, above: Array) -> bool:
    return reading >= 0 and above[readings.cell[reading]] != readings.says[reading]


@inline
def _log_odds(readings: Readings, reading: int, above: Array) -> float:
    """One reading's term in the likelihood of its log."""
    if not _is_wrong(readings, reading, above):
        return 0.0
    if _is_wrong(readings, readings.beside[reading, 0], above):
        return readings.odds[reading, 1] + readings.odds[reading, 2]
    is_alone = not _is_wrong(readings, readings.beside[reading, 1], above)
    return readings.odds[reading, 1] + readings.odds[reading, 3] * is_alone


@inline
def _draw(mean: float, deviation: float, threshold: float, evidence: float, stream: Array) -> tuple[float, bool]:
    """From a normal distribution whose part above the threshold weighs exp(`evidence`) times as much."""
    limit = (threshold - mean) / deviation
    tail = math.erfc(abs(limit) / math.sqrt(2)) / 2 + 1e-300
    against = math.copysign(math.log((1 - tail) / tail), limit) - evidence
    is_above = uniform(stream) * (1 + math.exp(min(against, 700.0))) < 1
    sign = 1 if is_above else -1
    return mean + deviation * sign * _beyond(sign * limit, stream), is_above


@inline
def _beyond(limit: float, stream: Array) -> float:
    """A standard normal number above the limit, by rejection (Robert, 1995)."""
    while limit < _TAIL:
        value = normal(stream)
        if value > limit:
            return value
    rate = (limit + math.sqrt(limit**2 + 4)) / 2
    while True:
        value = limit + exponential(stream) / rate
        if uniform(stream) < math.exp(-((value - rate) ** 2) / 2):
            return value
