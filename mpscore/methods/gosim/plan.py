"""The scales of a run, and the settings at each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpscore.catalog.methods import Gosim
from mpscore.images.ranges import correlation_ranges
from mpscore.images.sizes import power_of_two, size_text
from mpscore.methods.gosim import tuning
from mpscore.model.errors import InputError
from mpscore.model.problem import Array, Problem, Training


@dataclass(frozen=True, eq=False)
class Scale:
    spacing: Array  # cells between nodes
    size: Array  # of a pattern, in nodes
    step: Array  # nodes between patterns
    iterations: int
    conditioning_weight: float
    far_tries: int
    reuse_cost: float  # these two are fractions of the distance from a pattern to the mean
    copy_cost: float

    @property
    def rows(self) -> int:
        """Of cells, that a pattern spans."""
        return int(self.size[1] * self.spacing[1])


class Plan(NamedTuple):
    """The scales from the coarsest to the finest: for sparse wells, and for crowded ones."""

    sparse: list[Scale]
    crowded: list[Scale]

    def is_crowded(self, problem: Problem) -> bool:
        footprint = np.minimum(self.sparse[0].size * self.sparse[0].spacing, problem.shape).prod()
        return self.crowded is not self.sparse and len(problem.wells) * footprint > tuning.CROWD * math.prod(
            problem.shape
        )


def plan_scales(training: Training, settings: Gosim) -> Plan:
    images, isotropic = training.sections or training.images, bool(training.sections)
    extent = np.where(training.axes, np.min([image.values.shape for image in images], axis=0), 1)
    ranges, volume = correlation_ranges(images), extent.min() > 1
    footprint = _footprint(ranges, extent, volume)
    largest = np.minimum(settings.pattern_size[::-1] if settings.pattern_size else tuning.LARGEST_PATTERN, extent)
    if given := _given_count(settings):
        coarsest = np.full(3, 2 ** (given - 1))
    else:
        coarsest = 2 ** np.ceil(np.log2(np.maximum(footprint / largest, 1))).astype(np.int64)
        coarsest = np.minimum(coarsest, power_of_two(tuning.WIDEST_SPACING * ranges))
    coarsest = np.minimum(coarsest, power_of_two(extent / largest))
    if isotropic:  # the three planes of a volume share its nodes
        coarsest[1:] = coarsest[1:].min()
    first, later = (largest, largest) if settings.pattern_size else _pattern_sizes(footprint, coarsest, ranges, extent)
    efforts = tuning.EFFORTS_3D if volume else tuning.EFFORTS_2D
    count = max(given, int(coarsest.max()).bit_length())

    def scales(first: Array, later: Array, efforts: Sequence[tuning.Effort]) -> list[Scale]:
        return [_scale(rank, count, coarsest, later if rank else first, efforts, settings) for rank in range(count)]

    sparse = scales(first, later, efforts)
    # Continuous values gain nothing by patterns that allow for crowded wells: their misfits are kriged.
    if settings.pattern_size or settings.literal or isotropic or not training.image.facies_count:
        return Plan(sparse, sparse)
    efforts = (*efforts[:-1], tuning.CROWDED_EFFORT_3D if volume else tuning.CROWDED_EFFORT_2D)
    return Plan(sparse, scales(*_among_crowded_wells(first, later, extent), efforts))


def describe_scales(scales: list[Scale], extent: Array) -> str:
    iterations = ",".join(str(scale.iterations) for scale in scales)
    weights = ",".join(f"{scale.conditioning_weight:g}" for scale in scales)
    return (
        f"Patterns of {size_text(scales[0].size, extent)} nodes, from a spacing of "
        f"{size_text(scales[0].spacing, extent)} cells; iterations {iterations}; conditioning weights {weights}"
    )


def _given_count(settings: Gosim) -> int:
    """The number of scales that the settings ask for, or 0."""
    counts = {len(values) for values in (settings.iterations, settings.conditioning_weights) if values} - {1}
    counts |= {settings.scales} if settings.scales else set()
    if len(counts) > 1:
        raise InputError("Give as many iterations and conditioning weights as there are scales, or one for all.")
    return max(counts, default=0)


def _pattern_sizes(footprint: Array, coarsest: Array, ranges: Array, extent: Array) -> tuple[Array, Array]:
    """At the coarsest scale, and at the others."""
    largest = np.minimum(tuning.LARGEST_PATTERN, extent)
    first = np.clip(2 * np.round(footprint / coarsest / 2).astype(np.int64), tuning.SMALLEST_PATTERN, largest)
    if extent.min() == 1:
        return first, np.clip(footprint.astype(np.int64), first, largest)
    room = 2 * (extent / coarsest / tuning.HALF_PATTERNS_PER_IMAGE).astype(np.int64)
    first = np.clip(room, np.minimum(first, tuning.FIRST_PATTERN_3D), tuning.FIRST_PATTERN_3D)
    layers = np.clip(2 * round(ranges[0]), *tuning.LATER_LAYERS)
    return first, np.minimum([layers, tuning.LATER_SIDE, tuning.LATER_SIDE], extent)


def _among_crowded_wells(first: Array, later: Array, extent: Array) -> tuple[Array, Array]:
    """Sizes that hold fewer wells."""
    if extent.min() == 1:
        smaller = 2 * np.round(first * tuning.CROWDED_SIDE_2D / 2).astype(np.int64)
        return np.clip(smaller, tuning.SMALLEST_PATTERN, first), later
    side = tuning.CROWDED_LATER_SIDE
    thinner = np.minimum([round(later[0] * tuning.CROWDED_LATER_DEPTH), side, side], extent)
    return np.array([tuning.CROWDED_FIRST_LAYERS, *first[1:]]), thinner


def _scale(
    rank: int, count: int, coarsest: Array, size: Array, efforts: Sequence[tuning.Effort], settings: Gosim
) -> Scale:
    above_finest, literal = count - 1 - rank, settings.literal
    effort = efforts[min(above_finest, len(efforts) - 2) if rank else -1]
    overlaps = (2 if size.min() > 1 else effort.overlaps, effort.overlaps, effort.overlaps)
    usual_weight = (effort if above_finest else efforts[0]).conditioning_weight
    return Scale(
        spacing=np.minimum(coarsest, 2**above_finest),
        size=size,
        step=np.ones(3, np.int64) if literal else np.maximum(size // overlaps, 1),
        iterations=int(_pick(settings.iterations, rank, effort.iterations)),
        conditioning_weight=_pick(settings.conditioning_weights, rank, usual_weight),
        far_tries=1 if literal else effort.far_tries,
        reuse_cost=0 if literal else effort.reuse_cost,
        copy_cost=0 if literal else effort.copy_cost,
    )


def _footprint(ranges: Array, extent: Array, volume: bool) -> Array:
    """The cells that a pattern spans at the coarsest scale: a few bodies, but a small part of the image."""
    if volume:
        wanted = np.clip(tuning.FOOTPRINT_RANGES_3D * ranges, tuning.MIN_FOOTPRINT_3D, tuning.FOOTPRINT)
    else:
        typical = np.exp(np.log(ranges[extent > 1]).mean()) if extent.max() > 1 else 1.0
        wanted = np.full(3, tuning.FOOTPRINT * 2 ** max(0, round(np.log2(typical / tuning.FOOTPRINT_UP_TO_RANGE))))
    return np.maximum(np.minimum(wanted, extent / tuning.FOOTPRINTS_PER_IMAGE), 1)


def _pick(values: Sequence[float] | None, rank: int, default: float) -> float:
    return values[min(rank, len(values) - 1)] if values else default
