"""FILTERSIM (Zhang, Switzer and Journel, 2006): fixed filters, a cross partition, and a random path."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mpscore.model.problem import Array, Problem, Sampler
from mpscore.model.progress import Tick
from mpscore.patterns.pasting.library import Patterns
from mpscore.patterns.pasting.multigrid import plan_grids
from mpscore.patterns.pasting.sampler import Pass, PastingSampler, random_path

_SMALLEST_CLASS = 40  # per bin, for a class to be split further


def learn(
    problem: Problem,
    tick: Tick,
    *,
    template: Sequence[int] | None,
    inner_patch: Sequence[int] | None,
    grids: int | None,
    bins: int,
    **steering: Any,
) -> Sampler:
    size, inner, spacings = plan_grids(problem, template, inner_patch, grids)
    path = random_path(np.maximum(inner // 2, 1))
    passes = [
        Pass(spacing, size, path, inner, skip_frozen=True, gain=20.0, refines=rank > 0)
        for rank, spacing in enumerate(spacings)
    ]
    return PastingSampler(problem, passes, partial(_cross_partition, bins=bins), tick, **steering)


def fixed_filters(nodes: Array, size: Array) -> Array:
    """`(node, filter)`: the average, the gradient and the curvature along each axis that has a length."""
    position = ((nodes - (size - 1) / 2) / np.maximum((size - 1) / 2, 1))[:, size > 1]
    return np.hstack([1 - np.abs(position), position, 2 * np.abs(position) - 1]).astype(np.float32)


def _cross_partition(patterns: Patterns, bins: int) -> Array:
    """Each score in turn is cut into bins of equal frequency."""
    filters = np.kron(
        fixed_filters(patterns.nodes, patterns.page.size), np.eye(patterns.page.channels, dtype=np.float32)
    )
    labels = np.zeros(len(patterns.places), np.int64)
    for score in patterns.scores(filters).T:
        cuts = np.quantile(score, np.arange(1, bins) / bins)
        large = np.bincount(labels)[labels] >= _SMALLEST_CLASS * bins
        labels = np.unique(labels * bins + np.searchsorted(cuts, score) * large, return_inverse=True)[1]
    return labels
