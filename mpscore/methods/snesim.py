"""SNESIM: sequential simulation from exact counts in a search tree. It is the baseline for VQ-MPS.

1. For each grid, the image's patterns under the template are stored with the counts of their centres: `build_tree`.
2. At each node, the patterns that agree with the informed neighbours are counted. The farthest neighbours are dropped
   until enough replicates are left: `_count_exactly`.
3. The facies is drawn in proportion to the counts, by the single normal equation: `sequential.sweep`.

Strebelle (2002), Conditional simulation of complex geological structures using multiple-point statistics, Mathematical
Geology. help/snesim.md lists our departures.
"""

import logging
from typing import NamedTuple

import numpy as np

from mpscore.catalog.methods import Snesim
from mpscore.engines.learned import Learned
from mpscore.engines.sequential.database import PatternCounts, join
from mpscore.engines.sequential.learning import PatternTables
from mpscore.engines.sequential.sweep import count_centres
from mpscore.model.problem import Array, Training
from mpscore.model.progress import ReportProgress
from mpscore.native.compiling import implements, inline

log = logging.getLogger(__name__)


_REPLICATES_2D, _REPLICATES_3D = 2, 6  # most 3D events are rare, and one or two replicates of them would be noise


def learn(training: Training, settings: Snesim, progress: ReportProgress) -> Learned:
    """Builds a search tree for each stage."""
    fewest = settings.replicates or (_REPLICATES_3D if all(training.axes) else _REPLICATES_2D)
    log.info("Events are shortened until they have %d replicates", fewest)
    return PatternTables(training, settings, lambda databases, _: build_tree(databases, fewest), progress)


class SearchTree(NamedTuple):
    """Patterns in sorted order, in which every node of the tree is a run of rows."""

    columns: Array  # (template cell, pattern)
    occurrences_before: Array  # (pattern + 1, facies), and last their sum
    first_row: Array  # per source
    replicates: int


def build_tree(databases: list[PatternCounts], replicates: int) -> tuple[SearchTree, Array]:
    """The tree, and scratch space for one search in it."""
    (patterns, occurrences), sources = join(databases)
    rows = np.column_stack([(sources >> 8).astype(np.uint8), sources.astype(np.uint8), patterns])
    order = np.argsort(rows.view(f"S{rows.shape[1]}").ravel())
    before = np.zeros((len(order) + 1, occurrences.shape[1] + 1), np.int32)
    np.cumsum(occurrences[order], axis=0, out=before[1:, :-1], dtype=np.int32)
    before[:, -1] = before.sum(axis=1)
    tree = SearchTree(
        np.ascontiguousarray(patterns[order].T), before, np.cumsum([0, *np.bincount(sources)]), replicates
    )
    return tree, np.empty((2, len(order), 2), np.int32)


@implements(count_centres, SearchTree)
def _count_exactly(table: SearchTree, source: int, event: Array, scratch: Array, counts: Array) -> None:
    """Keeps the runs that agree with the event, up to the cell that would leave too few.

    `scratch` holds two lists of runs, each `(run, start or end)`.
    """
    runs, next_runs = scratch[0], scratch[1]
    runs[0, 0], runs[0, 1], width = table.first_row[source], table.first_row[source + 1], 1
    last = len(event)
    while last > 0 and event[last - 1] == len(counts):
        last -= 1
    for cell in range(last):
        column, next_width, total = table.columns[cell], 0, 0
        for run in range(width):
            start, end = np.int64(runs[run, 0]), np.int64(runs[run, 1])
            while start < end:
                facies = column[start]
                stop = _first_above(column, start, end, facies)
                if event[cell] == facies or event[cell] == len(counts):
                    next_runs[next_width, 0], next_runs[next_width, 1] = start, stop
                    next_width += 1
                    total += table.occurrences_before[stop, -1] - table.occurrences_before[start, -1]
                start = stop
        if total < table.replicates:
            break
        runs, next_runs, width = next_runs, runs, next_width
    for run in range(width):
        for facies in range(len(counts)):
            counts[facies] += (
                table.occurrences_before[runs[run, 1], facies] - table.occurrences_before[runs[run, 0], facies]
            )


@inline
def _first_above(column: Array, start: int, end: int, value: int) -> int:
    if column[end - 1] == value:
        return end
    while start < end:
        middle = (start + end) >> 1
        if column[middle] <= value:
            start = middle + 1
        else:
            end = middle
    return start
