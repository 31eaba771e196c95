"""One realization at one scale: the patches' votes, and what the data and the servosystem add to them."""

import numpy as np

from mpscore.engines.patches.node_data import NodeData
from mpscore.methods.gosim import tuning
from mpscore.methods.gosim.votes import FlatVotes
from mpscore.model.problem import Array
from mpscore.native.compiling import kernel
from mpscore.native.patch_distance import CHUNK

_UNTURNED = (0, 1, 2)


class VoteGrid:
    """Arrays are `(layer, row, col, channel)` over the nodes. The channels of secondary variables come last."""

    def __init__(self, node_data: NodeData, pull: Array, own_fraction: float, longest_side: int) -> None:
        """A patch looks for `own_fraction` of the mean vote, plus `pull`; and at hard data for `pull` alone."""
        self.group, self._own_fraction, self._simulated = node_data.group, own_fraction, pull.shape[-1]
        shape = (*pull.shape[:3], self._simulated + node_data.secondary.shape[-1])
        self._margin = longest_side * shape[-1] + CHUNK
        self._flat = [np.zeros(np.prod(shape) + 2 * self._margin, kind) for kind in ("i4", "i4", "i2", "u1")]
        self._arrays = [flat[self._margin : -self._margin].reshape(shape) for flat in self._flat]
        self._sums, self._totals, self._pull, fixed = self._arrays
        self._pull[..., : self._simulated], self._pull[..., self._simulated :] = pull, node_data.secondary
        for channel in range(self._simulated):  # numpy is slow along so short a last axis
            fixed[..., channel] = node_data.hard_weight
        fixed[..., self._simulated :] = tuning.SECONDARY_WEIGHT * (node_data.secondary > 0)
        self._unshifted = np.ascontiguousarray(pull, np.int16).reshape(-1, self._simulated)
        self._shift_rows = np.where(node_data.hard_weight > 0, np.int16(-1), node_data.group).ravel()
        #: `(group, channel)`, that controls the mean.
        self.shift = np.zeros((0, 0), np.int16)

    @property
    def nodes(self) -> Array:
        return np.array(self._sums.shape[:3], np.int64)

    def set_shift(self, shift: Array) -> None:
        self.shift = shift
        _add_shifts(self._unshifted, shift, self._shift_rows, self._pull.reshape(len(self._shift_rows), -1))

    def mean(self) -> Array:
        own = np.s_[..., : self._simulated]
        return self._sums[own].astype(np.float32) / np.maximum(self._totals[own], 1).astype(np.float32)

    def set_votes(self, means: Array | float, weight: int) -> None:
        own = np.s_[..., : self._simulated]
        self._sums[own], self._totals[own] = np.round(weight * means), weight

    def flat_votes(self, axes: tuple[int, ...]) -> FlatVotes:
        """For patches that are turned, it is a copy, and must be handed to `collect`."""
        flat = self._flat
        if axes != _UNTURNED:
            flat = [np.pad(array.transpose(*axes, 3).ravel(), self._margin) for array in self._arrays]
        return FlatVotes(
            (flat[0], flat[1]), (flat[2], flat[3]), self.nodes[list(axes)], self._margin, self._own_fraction
        )

    def collect(self, flat_votes: FlatVotes, axes: tuple[int, ...]) -> None:
        for array, flat in zip(self._arrays, flat_votes.votes if axes != _UNTURNED else (), strict=False):
            array.transpose(*axes, 3)[:] = flat[self._margin : -self._margin].reshape(*flat_votes.nodes, -1)


@kernel
def _add_shifts(unshifted: Array, shifts: Array, rows: Array, pull: Array) -> None:
    """Fills the first channels of `pull`, `(node, channel)`. `rows` is each node's in `shifts`, or -1 for none."""
    for channel in range(unshifted.shape[1]):
        for node, row in enumerate(rows):
            at = np.uint64(node)
            if row >= 0:
                pull[at, channel] = unshifted[at, channel] + shifts[np.uint64(row), channel]
