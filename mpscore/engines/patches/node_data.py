"""What the data ask of patches at one scale."""

import math
from typing import NamedTuple

import numpy as np

from mpscore.images.encoding import secondary_features
from mpscore.images.resampling import box_sums
from mpscore.model.problem import Array, HardData, Problem
from mpscore.native.compiling import inline, kernel
from mpscore.native.patch_distance import BASE_WEIGHT, HEAVIEST
from mpscore.proportions.servosystem import Servosystem

_LIGHTEST = 4 * BASE_WEIGHT  # even among dense data, each must outweigh a simulated cell


class NodeData(NamedTuple):
    """Arrays over the nodes `(layer, row, col)`."""

    hard_weight: Array  # uint8; 0 without hard data
    pull: Array  # int16 per channel: the target where there are hard data, and elsewhere a shift of it
    secondary: Array  # uint8 per channel; 0 in gaps
    group: Array  # of proportion control; axes of length 1 hold for all


class NodeLayout(NamedTuple):
    spacing: Array  # cells between nodes
    size: Array  # of a patch, in nodes
    hard_fraction: float  # of a patch's error, that its hard data make up


@inline
def value_at(field: Array, layer: int, row: int, col: int) -> int:
    """In an array whose axes of length 1 hold for all."""
    return field[line_of(field, layer, row)][np.uint64(min(col, field.shape[2] - 1))]


@inline
def line_of(field: Array, layer: int, row: int) -> tuple[np.uint64, np.uint64]:
    """The index of a row in such an array."""
    return np.uint64(min(layer, field.shape[0] - 1)), np.uint64(min(row, field.shape[1] - 1))


def shifted_pull(data: NodeData, shifts: Array) -> Array:
    """The pull, with shifts added where there are no hard data. Their last axis is the channels."""
    pull = data.pull.copy()
    rows = np.ascontiguousarray(np.rint(shifts), np.int16).reshape(-1, pull.shape[-1])
    _add_rows(pull.reshape(-1, pull.shape[-1]), data.hard_weight.ravel(), rows)
    return pull


@kernel
def _add_rows(pull: Array, hard_weight: Array, rows: Array) -> None:
    """`rows` has one for each node, or one for all. numpy is slow along so short a last axis."""
    for channel in range(pull.shape[1]):
        for node in range(len(pull)):
            pull[node, channel] += rows[node if len(rows) > 1 else 0, channel] * (hard_weight[node] == 0)


def nearest_nodes(cells: Array, spacing: Array, shape: tuple[int, ...]) -> Array:
    """Flat indices among nodes of this shape."""
    return np.ravel_multi_index(tuple(np.minimum((cells + spacing // 2) // spacing, np.array(shape) - 1).T), shape)


def data_weights(nodes: Array, shape: tuple[int, ...], size: Array, hard_fraction: float) -> Array:
    """For data at these flat nodes: together they make up `hard_fraction` of a patch's error."""
    counts = np.bincount(nodes, minlength=math.prod(shape)).reshape(shape)
    in_patch = box_sums(np.pad(counts, np.column_stack([size // 2, (size - 1) // 2])), size).ravel()[nodes]
    return BASE_WEIGHT * size.prod() / in_patch * hard_fraction / max(1 - hard_fraction, 1e-6)


def data_on_nodes(problem: Problem, hard: HardData, servosystem: Servosystem, layout: NodeLayout) -> NodeData:
    """The data in `hard` move to their nearest nodes."""
    (spacing, size, hard_fraction), encoder = layout, servosystem.encoder
    shape = tuple(-(-np.array(problem.shape) // spacing))
    on_nodes = tuple(slice(None, None, step) for step in spacing)
    secondary = np.zeros((*shape, 0 if problem.secondary is None else problem.secondary.shape[-1]), np.uint8)
    if problem.secondary is not None:
        values = problem.secondary[on_nodes]
        secondary[:] = np.where(np.isnan(values), 0, secondary_features(values))
    groups = np.ascontiguousarray(servosystem.groups[on_nodes])
    node_data = NodeData(np.zeros(shape, np.uint8), np.zeros((*shape, encoder.channels), np.int16), secondary, groups)
    node_data.pull[:] = np.round(servosystem.map_pull(spacing))
    if len(hard) and hard_fraction:
        flat, group = np.unique(nearest_nodes(hard.cells, spacing, shape), return_inverse=True)
        nodes = np.unravel_index(flat, shape)
        sums = np.column_stack([np.bincount(group, channel) for channel in encoder(hard.values).T])
        node_data.pull[nodes] = np.round(sums / np.bincount(group)[:, None])
        weights = data_weights(flat, shape, size, hard_fraction)
        node_data.hard_weight[nodes] = np.clip(weights, _LIGHTEST, HEAVIEST)
    return node_data
