"""The scales of a run, and the settings at each."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.problem import Array, Image, Shape
from mpscore.patterns.ranges import correlation_ranges
from mpscore.patterns.sizes import power_of_two, size_text

log = logging.getLogger(__name__)

_LARGEST_PATTERN = 12


@dataclass(frozen=True, eq=False)
class Scale:
    spacing: Array  # cells between nodes
    size: Array  # of a pattern, in nodes
    step: Array  # nodes between patterns
    iterations: int
    conditioning_weight: float
    far_tries: int
    reuse_cost: float  # these two are shares of the distance from a pattern to the mean
    copy_cost: float


def plan_scales(
    images: Sequence[Image],
    grid_shape: Shape,
    isotropic: bool,
    pattern_size: Sequence[int] | None,
    count: int | None,
    iterations: Sequence[float] | None,
    weights: Sequence[float] | None,
    literal: bool,
) -> list[Scale]:
    """From the coarsest to the finest."""
    extent = np.where(np.array(grid_shape) > 1, np.min([image.values.shape for image in images], axis=0), 1)
    volume = extent.min() > 1
    ranges = correlation_ranges(images)
    footprint = _footprint(ranges, extent, volume)
    given = {len(values) for values in (iterations, weights) if values and len(values) > 1} | (
        {count} if count else set()
    )
    if len(given) > 1:
        raise InputError("Give as many iterations and conditioning weights as there are scales, or one for all.")
    largest = np.minimum(pattern_size[::-1], extent) if pattern_size else np.minimum(_LARGEST_PATTERN, extent)
    if given:
        coarsest = np.full(3, 2 ** (given.pop() - 1))
    else:
        coarsest = 2 ** np.ceil(np.log2(np.maximum(footprint / largest, 1))).astype(int)
        coarsest = np.minimum(coarsest, power_of_two(1.6 * ranges))  # any coarser would blur the bodies away
    coarsest = np.minimum(coarsest, power_of_two(extent / largest))
    if isotropic:  # the three planes of a volume share its nodes
        coarsest[1:] = coarsest[1:].min()
    count = max(count or 0, len(iterations or ()), len(weights or ()), int(coarsest.max()).bit_length())
    first_size = largest if pattern_size else np.clip(2 * np.round(footprint / coarsest / 2).astype(int), 6, largest)
    later_size = first_size if pattern_size or volume else np.clip(footprint.astype(int), first_size, largest)
    scales = []
    for rank in range(count):
        first, above_finest = rank == 0, count - 1 - rank
        size, kind = first_size if first else later_size, 3 if first else min(above_finest, 2)
        scales.append(
            Scale(
                spacing=np.minimum(coarsest, 2**above_finest),
                size=size,
                step=np.ones(3, int) if literal else np.maximum(size // (3 if first and not volume else 2), 1),
                iterations=int(_pick(iterations, rank, (2, 5, 6, 16)[kind])),
                conditioning_weight=_pick(weights, rank, (0.6, 0.4, 0.3, 0.15)[kind if above_finest else 0]),
                far_tries=1 if literal else (8, 40, 150, 300)[kind],
                reuse_cost=0 if literal else (0.16, 0.28, 0.4, 0.4)[kind],
                copy_cost=0 if literal else (0.24 if volume else 0.18) if first else 0.03,
            )
        )
    log.info(
        "Patterns of %s nodes, from a spacing of %s cells; iterations %s; conditioning weights %s",
        size_text(first_size, extent),
        size_text(coarsest, extent),
        ",".join(str(scale.iterations) for scale in scales),
        ",".join(f"{scale.conditioning_weight:g}" for scale in scales),
    )
    return scales


def _footprint(ranges: Array, extent: Array, volume: bool) -> Array:
    """The cells that a pattern spans at the coarsest scale: a few bodies, but a small part of the image."""
    if volume:
        wanted = np.clip(3 * ranges, 12, 48)
    else:
        typical = np.exp(np.log(ranges[extent > 1]).mean()) if extent.max() > 1 else 1.0
        wanted = np.full(3, 48 * 2 ** max(0, round(np.log2(typical / 14))))
    return np.maximum(np.minimum(wanted, extent / 2.3), 1)


def _pick(values: Sequence[float] | None, rank: int, default: float) -> float:
    return values[min(rank, len(values) - 1)] if values else default
