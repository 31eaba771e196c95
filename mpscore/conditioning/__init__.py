"""Data that no method takes by itself. Each realization goes through the steps that its problem asks for:

1. Draw what the doubtful wells really hold, and add that to the hard data (`doubts`).
2. Simulate, until the connected wells lie in one body (`connections`).
3. Correct the means over polygons (`block_means`).
4. Read the further variables at each cell's source in the image (`further`).
"""

from typing import NamedTuple

from mpscore.model.problem import Array, Problem


class Realization(NamedTuple):
    field: Array
    sources: Array | None = None  # flat indices in the image; -1 where a cell was not copied
    further: tuple[Array, ...] = ()


def is_needed(problem: Problem) -> bool:
    return bool(problem.doubts or problem.connections or problem.block_means or problem.traced)
