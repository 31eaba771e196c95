"""DisPAT with SSM and ASM (Honarkhah and Caers, 2012): pattern simulation for non-stationary images."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpscore.methods.dispat.segmentation import segment
from mpscore.model.errors import InputError
from mpscore.model.problem import Problem, Sampler
from mpscore.model.progress import Tick
from mpscore.patterns.pasting.library import by_principal_components
from mpscore.patterns.pasting.multigrid import plan_grids
from mpscore.patterns.pasting.sampler import Pass, PastingSampler, random_path


def learn(
    problem: Problem,
    tick: Tick,
    *,
    template: Sequence[int] | None,
    inner_patch: Sequence[int] | None,
    grids: int | None,
    location_weight: float,
    regions: int | None,
    filters: int,
    classes: int | None,
    probes: int,
    **steering: Any,
) -> Sampler:
    region_map = problem.regions
    if regions and region_map is not None:
        raise InputError("Give --regions or --region-map, not both.")
    if problem.variants and (regions or location_weight):
        raise InputError(
            "Regions and a location weight cannot be used with rotation, affinity or zones. Leave one out."
        )
    if regions:
        region_map = segment(problem.image, regions)
    size, inner, spacings = plan_grids(problem, template, inner_patch, grids)
    rounds = spacings if len(spacings) > 1 else 2 * spacings  # a second pass mends the first one's seams
    # Where the image has a trend, the mean of a part of the grid says little about the whole.
    stationary = not location_weight and region_map is None
    passes = [
        Pass(
            spacing,
            size,
            random_path(np.maximum(inner // 2, 1), outwards=rank == 0),
            inner,
            skip_frozen=True,
            refines=rank > 0,
            probes=probes,
            gain=40.0 if rank or stationary else 0.0,
            hard_share=0.7 if spacing.max() == 1 else 0.3,
            reuse_cost=0 if location_weight else 0.3 if rank == 0 else 0.15,
            continuation_cost=0 if rank else 1.0 if location_weight else 0.45,
        )
        for rank, spacing in enumerate(rounds)
    ]
    return PastingSampler(
        problem, passes, by_principal_components(filters, classes), tick, location_weight=location_weight,
        regions=region_map, **steering,
    )  # fmt: skip
