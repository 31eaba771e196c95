"""What the data ask of patches at one scale."""

from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array, Problem
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.patches.distance import BASE_WEIGHT, HEAVIEST
from mpscore.patterns.resampling import box_sums


class Guide(NamedTuple):
    """Arrays over the nodes `(layer, row, col)`."""

    hard_weight: Array  # uint8; 0 without hard data
    pull: Array  # int16 per channel: the target where there are hard data, and elsewhere a shift of it


def guide_for(
    problem: Problem, encoder: Encoder, spacing: Array, size: Array, hard_share: float, spill: bool = False
) -> Guide:
    """Hard data move to their nearest nodes, and together make up `hard_share` of a patch's error.

    With `spill`, weight beyond what one node can carry goes to the four beside it.
    """
    shape = tuple(-(-np.array(problem.shape) // spacing))
    guide = Guide(np.zeros(shape, np.uint8), np.zeros((*shape, encoder.channels), np.int16))
    if len(problem.hard) and hard_share:
        nearest = np.minimum((problem.hard.cells + spacing // 2) // spacing, np.array(shape) - 1)
        flat, group = np.unique(np.ravel_multi_index(tuple(nearest.T), shape), return_inverse=True)
        nodes = np.unravel_index(flat, shape)
        sums = np.column_stack([np.bincount(group, channel) for channel in encoder(problem.hard.values).T])
        guide.pull[nodes] = np.round(sums / np.bincount(group)[:, None])
        guide.hard_weight[nodes] = 1
        in_patch = box_sums(np.pad(guide.hard_weight, np.column_stack([size // 2, (size - 1) // 2])), size)[nodes]
        weights = BASE_WEIGHT * size.prod() / in_patch * hard_share / max(1 - hard_share, 1e-6)
        guide.hard_weight[nodes] = np.clip(weights, 4 * BASE_WEIGHT, HEAVIEST)
        for side in ((0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0)) if spill else ():
            beside = tuple(np.clip(np.column_stack(nodes) + side, 0, np.array(shape) - 1).T)
            free = guide.hard_weight[beside] == 0
            taken = tuple(axis[free] for axis in beside)
            excess = np.clip((weights[free] - HEAVIEST) / 4, 0, HEAVIEST * 3 // 4).astype(np.uint8)
            guide.hard_weight[taken], guide.pull[taken] = excess, guide.pull[nodes][free] * (excess > 0)[:, None]
    return guide
