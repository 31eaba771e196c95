"""FILTERSIM: patterns along a random path, from classes that fixed filters make. It is the baseline for RPAFSIM.

1. Each pattern gets a score from the average, the gradient and the curvature along each axis: `fixed_filters`.
2. The scores are cut into bins of equal frequency, and patterns that share all their bins form a class.
3. From the coarsest grid to the finest, each node of a random path takes any member of the class whose prototype is
   nearest to its data event: `pasting.choice`.
4. The pattern is pasted, and its inner patch is frozen: `pasting.paste`.

Zhang, Switzer and Journel (2006), Filter-based classification of training image patterns for spatial simulation,
Mathematical Geology 38. help/filtersim.md lists our departures.
"""

from functools import partial

import numpy as np

from mpscore.catalog.methods import Filtersim
from mpscore.engines.learned import Learned
from mpscore.engines.pasting.classes import PatternSample
from mpscore.engines.pasting.learning import ClassifiedPatterns
from mpscore.engines.pasting.multigrid import plan_grids
from mpscore.engines.pasting.plan import Pass, PastingPlan, RandomPath
from mpscore.model.problem import Array, Training
from mpscore.model.progress import ReportProgress
from mpscore.proportions.gains import MULTIGRID

_SMALLEST_CLASS = 40  # per bin, for a class to be split further


def learn(training: Training, settings: Filtersim, progress: ReportProgress) -> Learned:
    """Plans a pass for each grid, and classifies the patterns for it."""
    size, inner, spacings = plan_grids(training, settings)
    path = RandomPath(np.maximum(inner // 2, 1))
    passes = [
        Pass(spacing, size, path, inner, skip_frozen=True, refines=rank > 0) for rank, spacing in enumerate(spacings)
    ]
    plan = PastingPlan(passes, MULTIGRID)
    return ClassifiedPatterns(training, plan, partial(_cross_partition, bins=settings.bins), settings, progress)


def fixed_filters(nodes: Array, size: Array) -> Array:
    """`(node, filter)`: the average, the gradient and the curvature along each axis that has a length."""
    position = ((nodes - (size - 1) / 2) / np.maximum((size - 1) / 2, 1))[:, size > 1]
    return np.hstack([1 - np.abs(position), position, 2 * np.abs(position) - 1]).astype(np.float32)


def _cross_partition(patterns: PatternSample, bins: int) -> Array:
    """Each score in turn is cut into bins of equal frequency."""
    filters = np.kron(
        fixed_filters(patterns.nodes, patterns.database.size), np.eye(patterns.database.channels, dtype=np.float32)
    )
    labels = np.zeros(len(patterns.places), np.int64)
    for score in patterns.scores(filters).T:
        cuts = np.quantile(score, np.arange(1, bins) / bins)
        large = np.bincount(labels)[labels] >= _SMALLEST_CLASS * bins
        labels = np.unique(labels * bins + np.searchsorted(cuts, score) * large, return_inverse=True)[1]
    return labels
