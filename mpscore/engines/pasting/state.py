"""What the pasting kernels work on."""

from typing import NamedTuple

from mpscore.engines.pasting.classes import PatternClasses
from mpscore.engines.patches.image_stack import PatternDatabase
from mpscore.engines.patches.node_data import NodeData
from mpscore.engines.patches.usage import Usage
from mpscore.model.problem import Array
from mpscore.native.patch_distance import Candidates

EMPTY, PASTED, FROZEN = 0, 1, 2


class PastedGrid(NamedTuple):
    """A realization in the making. The first four are `(layer, row, col)`, and axes of length 1 hold for all."""

    sources: Array  # int32: the cell of the stack that each cell is a copy of, as a flat index
    state: Array  # uint8: EMPTY, PASTED or FROZEN
    groups: Array  # int16: the image or region that a patch centred here must come from
    control: Array  # int16: the group of proportion control
    sums: Array  # int64 (such group, channel): the features pasted so far, and in a last column their count
    features: Array  # uint8 (cell of the stack, channel)
    valid: Array  # per cell of the stack: whether it has data


class LocationRule(NamedTuple):
    """DisPAT's distance between a cell's location and a pattern's."""

    weight: float
    slack: float  # of the diagonal, within which all places count as equally near
    stretch: Array  # per axis: cells of the image to a cell of the grid
    origin: Array  # the image's first cell in the stack
    diagonal: float  # of the image, in cells


class PassRules(NamedTuple):
    unit: float  # the distance from a typical pattern to the mean
    inner: Array  # per axis: nodes of a patch that freeze
    refines: bool  # only the inner nodes replace what is there
    quilts: bool
    overlap: Array  # per axis: cells in which quilting looks for a cut
    probes: int  # classes whose members are compared; 0 takes any member of the nearest
    members: int  # that are compared of each, at most
    continuation_cost: float  # for the place that only goes on with what is there
    target: Array  # (group, channel): the mean features that proportion control aims at
    neutral: Array  # per channel: a target that favours no value
    gain: Array  # per group
    overall_gain: float  # over a group's own
    thinning: int  # one row of the event in so many is compared; the others give only their hard data
    screening: int  # places are first compared on one in so many of those
    controls_empty_cells: bool
    has_hard_data: bool
    location: LocationRule


class PassInput(NamedTuple):
    """What stays the same throughout a pass."""

    database: PatternDatabase
    classes: PatternClasses
    node_data: NodeData
    rules: PassRules


class PastingScratch(NamedTuple):
    """What changes from one patch to the next."""

    query: Array  # the data event as `keep_nearer` takes it, without the chunks that have no weight
    chunks: Array  # per chunk of the query: its offset in the database,
    prototype_chunks: Array  # and among the prototypes
    nearest_classes: Array  # as many as are probed,
    class_distances: Array  # and the distances to their prototypes
    candidates: Candidates
    nearby: Array  # (count, 3) places of candidates that the database does not list
    shifts: Array  # (group, empty or pasted cell, channel): what proportion control adds to a target
    continuations: Array  # (count, 3) places
    errors: Array  # per cell of a patch, flat: the squared difference from what is there
    keep: Array  # likewise: whether what is there stays
    totals: Array  # (along, across) an overlap: the least cumulative error
    cut: Array  # along an overlap: the cut's depth in it
    usage: Usage
    stream: Array  # of random numbers
