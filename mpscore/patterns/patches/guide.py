"""What the data ask of patches at one scale."""

from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array, Problem
from mpscore.patterns.encoding import Encoder, secondary_features
from mpscore.patterns.kernel import inline
from mpscore.patterns.patches.distance import BASE_WEIGHT, HEAVIEST
from mpscore.patterns.resampling import box_sums

_SOFT_PULL = 0.3


class Guide(NamedTuple):
    """Arrays over the nodes `(layer, row, col)`."""

    hard_weight: Array  # uint8; 0 without hard data
    pull: Array  # int16 per channel: the target where there are hard data, and elsewhere a shift of it
    secondary: Array  # uint8 per channel; 0 in gaps
    group: Array  # of proportion control; axes of length 1 hold for all


@inline
def value_at(field: Array, layer: int, row: int, col: int) -> int:
    """In an array whose axes of length 1 hold for all."""
    return field[min(layer, field.shape[0] - 1), min(row, field.shape[1] - 1), min(col, field.shape[2] - 1)]


def guide_for(
    problem: Problem, encoder: Encoder, spacing: Array, size: Array, hard_share: float, spill: bool = False
) -> Guide:
    """Hard data move to their nearest nodes, and together make up `hard_share` of a patch's error.

    With `spill`, weight beyond what one node can carry goes to the four beside it.
    """
    shape = tuple(-(-np.array(problem.shape) // spacing))
    on_nodes = tuple(slice(None, None, step) for step in spacing)
    secondary = np.zeros((*shape, 0 if problem.secondary is None else problem.secondary.shape[-1]), np.uint8)
    if problem.secondary is not None:
        values = problem.secondary[on_nodes]
        secondary[:] = np.where(np.isnan(values), 0, secondary_features(values))
    groups = np.ascontiguousarray(problem.control.groups[on_nodes])
    guide = Guide(np.zeros(shape, np.uint8), np.zeros((*shape, encoder.channels), np.int16), secondary, groups)
    if problem.soft is not None:
        prior = problem.control.shares @ problem.control.targets
        shares = prior * np.exp(problem.soft[on_nodes])
        guide.pull[:] = np.round(_SOFT_PULL * (shares / shares.sum(axis=-1, keepdims=True) - prior) @ encoder.corners)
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
            guide.hard_weight[taken], guide.pull[taken] = (
                excess,
                np.where(excess[:, None] > 0, guide.pull[nodes][free], guide.pull[taken]),
            )
    return guide
