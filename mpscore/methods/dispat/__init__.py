"""DisPAT: clustered patterns along a random path, with two ways of keeping to a non-stationary image.

1. Patterns are embedded by multidimensional scaling, which for Euclidean distances is PCA, and clustered:
   `pasting.classes`.
2. From the coarsest grid to the finest, each node of a random path takes a pattern from the classes nearest to its
   data event, and freezes the inner patch: `pasting.choice` and `pasting.paste`.
3. The spatial similarity method (SSM) adds the distance between locations: d = (1 - w) d_pat + w d_loc.
4. The automatic segmentation method (ASM) cuts the image into regions of like texture (`segmentation`), and a node
   draws from its own region alone: d = d_pat I(u), with I infinite outside it.

Honarkhah and Caers (2012), Direct pattern-based simulation of non-stationary geostatistical models, Mathematical
Geosciences. help/dispat.md lists our departures, and `tuning` our numbers.
"""

import numpy as np

from mpscore.catalog.methods import Dispat
from mpscore.engines.learned import Learned
from mpscore.engines.pasting.classes import by_principal_components
from mpscore.engines.pasting.learning import ClassifiedPatterns
from mpscore.engines.pasting.multigrid import plan_grids
from mpscore.engines.pasting.plan import Pass, PastingPlan, RandomPath
from mpscore.methods.dispat import tuning
from mpscore.methods.dispat.segmentation import segment
from mpscore.model.errors import InputError
from mpscore.model.problem import Training
from mpscore.model.progress import ReportProgress
from mpscore.proportions.gains import MULTIGRID


def learn(training: Training, settings: Dispat, progress: ReportProgress) -> Learned:
    """Segments the image if asked, plans a pass for each grid, and classifies the patterns for it."""
    regions, location_weight, region_map = settings.regions, settings.location_weight, training.regions
    if regions and region_map is not None:
        raise InputError("Give --regions or --region-map, not both.")
    if training.variants and (regions or location_weight):
        raise InputError(
            "Regions and a location weight cannot be used with rotation, affinity or zones. Leave one out."
        )
    if regions:
        region_map = segment(training.image, regions)
    size, inner, spacings = plan_grids(training, settings)
    paper = settings.paper
    rounds = spacings if paper or len(spacings) > 1 else 2 * spacings  # a second pass mends the first one's seams
    # Where the image has a trend, the mean of a part of the grid says little about the whole.
    stationary = not location_weight and region_map is None
    continuation_cost = tuning.CONTINUATION_COST_WITH_LOCATION if location_weight else tuning.CONTINUATION_COST
    passes = [
        Pass(
            spacing,
            size,
            RandomPath(np.maximum(inner // 2, 1), outwards=rank == 0 and not paper),
            inner,
            skip_frozen=True,
            refines=rank > 0,
            probes=settings.probes,
            controlled=rank > 0 or stationary,
            hard_fraction=tuning.HARD_FRACTION_FINEST if spacing.max() == 1 else tuning.HARD_FRACTION_COARSE,
            reuse_cost=0 if location_weight else tuning.REUSE_COST_LATER if rank else tuning.REUSE_COST_FIRST,
            continuation_cost=0 if rank else continuation_cost,
        )
        for rank, spacing in enumerate(rounds)
    ]
    classify = by_principal_components(settings.filters, settings.classes)
    plan = PastingPlan(passes, MULTIGRID, location_weight, region_map)
    return ClassifiedPatterns(training, plan, classify, settings, progress)
