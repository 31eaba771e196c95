"""Cells of like expectation, which are controlled together."""

import numpy as np

from mpscore.kriging.statistics import group_sums
from mpscore.model.problem import Array, Problem
from mpscore.proportions.prior import Prior

#: Departures from a zone's usual mean, in standard deviations, at which a new class of cells begins.
_STEPS = (0.12, 0.35, 0.65, 1.0, 1.4)
_STEPS_IN_LAYERS = (0.35, 1.0)  # fewer, or a group would be too small to control


class Groups:
    """A group is a class of cells within a region. The last group holds the hard data, and may be empty.

    A region is a zone or a layer, either inside or outside the mask.
    """

    def __init__(self, problem: Problem, prior: Prior, departures: Array, wanted: Array, hard: Array) -> None:
        """The arrays are over the prior's nodes; `departures` has one per variable, in its standard deviations."""
        zones = prior.on_nodes(problem.targets.zones).astype(np.int32)
        classes = _classes(departures, _STEPS_IN_LAYERS if len(zones) > 1 else _STEPS)
        class_count = classes.max() + 1
        keys = (2 * zones + wanted) * class_count + classes
        used = np.flatnonzero(np.bincount(keys[~hard]))
        numbers = np.zeros(keys.max() + 1, np.int16)
        numbers[used] = np.arange(len(used))
        self.on_nodes = np.where(hard, np.int16(len(used)), numbers[keys])
        self.on_grid = _over_grid(self.on_nodes, prior.spacing, problem.shape)
        self.sizes = np.bincount(self.on_nodes.ravel(), minlength=len(used) + 1)
        regions = np.unique(used // class_count, return_inverse=True)[1]
        #: Per group; the hard data are a region too, the last.
        self.regions = np.append(regions, regions.max(initial=-1) + 1).astype(np.int16)

    def means(self, field: Array) -> Array:
        """`(group, variable)` from `(layer, row, col, variable)`. An empty group gets the first node's."""
        sizes = self.sizes[:, None]
        return np.where(sizes > 0, group_sums(self.on_nodes, field, len(sizes)) / np.maximum(sizes, 1), field[0, 0, 0])

    def weights(self, blocks: Array) -> tuple[Array, Array, Array]:
        """Given each node's block: the groups and blocks that meet, and the fraction of the group in the block."""
        count = int(blocks.max()) + 1
        pairs = np.bincount((self.on_nodes.astype(np.int64) * count + blocks).ravel())
        group, block = np.divmod(np.flatnonzero(pairs), count)
        return group, block, pairs[pairs > 0] / self.sizes[group]


def _classes(departures: Array, steps: tuple[float, ...]) -> Array:
    """By the facies that gains most, or by the sign of a continuous departure, and by how much."""
    if departures.max() < steps[0] and departures.min() > -steps[0]:
        return np.zeros(departures.shape[:3], np.int32)
    if departures.shape[-1] == 1:
        departures = np.concatenate([departures, -departures], axis=-1)
    levels = np.digitize(departures.max(axis=-1), steps)
    return np.where(levels > 0, departures.argmax(axis=-1) * len(steps) + levels, 0)


def _over_grid(groups: Array, spacing: Array, shape: tuple[int, ...]) -> Array:
    """Back on the grid's cells, with length 1 on an axis along which nothing changes."""
    for axis in range(3):
        if (groups == groups.take([0], axis)).all():
            groups = groups.take([0], axis)
        elif spacing[axis] > 1:
            groups = groups.take(np.arange(shape[axis]) // spacing[axis], axis)
    return groups
