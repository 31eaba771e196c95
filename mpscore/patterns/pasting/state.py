"""What the pasting kernels work on."""

from typing import NamedTuple

from mpscore.model.problem import Array

EMPTY, PASTED, FROZEN = 0, 1, 2


class Canvas(NamedTuple):
    """Arrays over the grid's cells."""

    sources: Array  # the atlas cell that each holds, as a flat index
    state: Array
    valid: Array  # per cell of the atlas
    groups: Array  # of the page, that a patch centred here must come from; axes of length 1 hold for all
    control: Array  # likewise, the group of proportion control
    sums: Array  # per such group: of the features so far, per channel, and last their count


class Rules(NamedTuple):
    unit: float  # the distance from a typical pattern to the mean
    inner: Array  # nodes of a patch that freeze
    refines: bool  # only the inner nodes replace what is there
    quilts: bool
    overlap: Array  # cells in which quilting looks for a cut
    probes: int  # classes whose members are compared; 0 takes any member of the nearest
    continuation_cost: float  # for the place that only goes on with what is there
    target: Array  # the mean features that proportion control aims at, per group
    neutral: Array  # a target that favours no value
    gain: Array  # per group
    location_weight: float
    stretch: Array  # from cells of the grid to cells of the image,
    origin: Array  # which begins here in the atlas
    diagonal: float  # of the image


class Scratch(NamedTuple):
    query: Array  # as `patch_distance` takes it, without the chunks that have no weight
    chunks: Array  # their offsets in the page,
    prototype_chunks: Array  # and in a prototype
    class_costs: Array
    continuations: Array  # places
    errors: Array  # per cell of a patch, for quilting
    keep: Array
    totals: Array
    cut: Array
