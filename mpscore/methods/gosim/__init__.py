"""GOSIM: the whole realization is optimized until every patch of it looks like some pattern of the image.

It lowers the summed distance from each patch to its nearest pattern (equations 1 to 3), from the coarsest scale to the
finest (`plan`, `sampler`):

1. Each patch starts from a random place in the image (5), or from where the coarser scale put it: `patch_field`.
2. E-step: PatchMatch improves each patch's place (4), by propagation (7, 8) and random search (9). The error (6)
   has a term for the wells (10): `patchmatch`.
3. M-step: each node becomes the weighted mean of the patterns that cover it (11, 12): `votes`. With histogram matching,
   the weights favour values that the realization lacks: `histogram`.
4. Finally the means become values again: by k-means++ (`classify`), or by default as copies from the best patch.

Yang, Hou, Cui and Cui (2016), GOSIM: a multi-scale iterative multiple-point statistics algorithm with global
optimization, Computers & Geosciences. help/gosim.md lists our departures, and `tuning` our numbers.
"""

import math
from dataclasses import replace

import numpy as np

from mpscore.catalog.methods import Gosim
from mpscore.methods.gosim import tuning
from mpscore.methods.gosim.enlarging import with_more
from mpscore.methods.gosim.plan import plan_scales
from mpscore.methods.gosim.sampler import GosimSampler
from mpscore.model.errors import InputError
from mpscore.model.problem import Image, Problem
from mpscore.model.progress import ReportProgress, part_of


def learn(problem: Problem, progress: ReportProgress, settings: Gosim) -> GosimSampler:
    """Plans the scales, enlarges the image if asked, and lays out its patterns at each scale."""
    enlarge, literal = settings.enlarge, settings.literal
    if settings.histogram_matching and (problem.sections or not literal):
        raise InputError("--histogram-matching needs --literal or --paper, and no volume from 2D images. Leave it out.")
    if problem.traced and (enlarge or literal):
        raise InputError("With --enlarge or --literal, cells have no one source. Leave out --also and --source.")
    if settings.paper:
        settings = _with_table_3(settings, is_volume=min(problem.shape) > 1 and not problem.sections)
    images = problem.sections or problem.images
    # Continuous values gain nothing by patterns that allow for crowded wells: their misfits are kriged.
    wells_per_cell = len(problem.wells) / math.prod(problem.shape) if problem.image.facies_count else 0.0
    plan = plan_scales(images, problem.shape, bool(problem.sections), settings, wells_per_cell)

    def enlarged(image: Image, progress: ReportProgress) -> Image:
        """The image with realizations of it."""
        sampler = GosimSampler(Problem.unconditional(image), plan, settings)
        shares = [part_of(progress, index / enlarge, (index + 1) / enlarge) for index in range(enlarge)]
        drawn = [sampler.draw(np.random.default_rng(index), share) for index, share in enumerate(shares)]
        return with_more(image, drawn, plan[0].rows)

    if enlarge:
        if problem.secondary is not None:
            raise InputError("An image with secondary variables cannot be enlarged. Leave one of the two out.")
        larger = tuple(
            enlarged(image, part_of(progress, rank / len(images), (rank + 1) / len(images)))
            for rank, image in enumerate(images)
        )
        problem = replace(problem, sections=larger) if problem.sections else replace(problem, variants=larger)
    return GosimSampler(problem, plan, settings)


def _with_table_3(settings: Gosim, is_volume: bool) -> Gosim:
    """The paper's values, for the settings that were left alone."""
    case, values = tuning.PUBLISHED_3D if is_volume else tuning.PUBLISHED_2D, settings.values()
    values["pattern_size"] = settings.pattern_size or case.pattern_size
    values["histogram_matching"] |= is_volume
    if not (settings.scales or settings.iterations or settings.conditioning_weights):
        values.update(iterations=case.iterations, conditioning_weights=case.conditioning_weights)
    return Gosim(**values)
