"""GOSIM: the whole realization is optimized until every patch of it looks like some pattern of the image.

It lowers the summed distance from each patch to its nearest pattern (equations 1 to 3), from the coarsest scale to the
finest (`plan`, `learning`, `sampler`):

1. Each patch starts from a random place in the image (5), or from where the coarser scale put it: `patch_field`.
2. E-step: PatchMatch improves each patch's place (4), by propagation (7, 8) and random search (9). The error (6)
   has a term for the wells (10): `patchmatch`.
3. M-step: each node becomes the weighted mean of the patterns that cover it (11, 12): `votes`. With histogram matching,
   the weights favour values that the realization lacks: `histogram`.
4. Finally the means become values again: by k-means++ (`classify`), or by default as copies from the best patch.

Yang, Hou, Cui and Cui (2016), GOSIM: a multi-scale iterative multiple-point statistics algorithm with global
optimization, Computers & Geosciences. help/gosim.md lists our departures, and `tuning` our numbers.
"""

from dataclasses import replace

import numpy as np

from mpscore.catalog.methods import Gosim
from mpscore.engines.learned import Learned
from mpscore.methods.gosim import tuning
from mpscore.methods.gosim.enlarging import with_more
from mpscore.methods.gosim.learning import PatternPyramids
from mpscore.methods.gosim.plan import plan_scales
from mpscore.model.errors import InputError
from mpscore.model.problem import Image, Problem, Training
from mpscore.model.progress import ReportProgress, part_of


def learn(training: Training, settings: Gosim, progress: ReportProgress) -> Learned:
    """Plans the scales, and enlarges the image if asked."""
    enlarge, literal, sections = settings.enlarge, settings.literal, training.sections
    if settings.histogram_matching and (sections or not literal):
        raise InputError("--histogram-matching needs --literal or --paper, and no volume from 2D images. Leave it out.")
    if training.traced and (enlarge or literal):
        raise InputError("With --enlarge or --literal, cells have no one source. Leave out --also and --source.")
    if enlarge and any(image.secondary is not None for image in training.images):
        raise InputError("An image with secondary variables cannot be enlarged. Leave one of the two out.")
    if settings.paper:
        settings = _with_table_3(settings, is_volume=all(training.axes) and not sections)
    plan, images = plan_scales(training, settings), sections or training.images

    def enlarged(image: Image, progress: ReportProgress) -> Image:
        """The image with realizations of it."""
        alone = Training.of(Image(image.values, image.facies_count))
        sampler = PatternPyramids(alone, plan, settings).condition(Problem.unconditional(alone))
        parts = [part_of(progress, index / enlarge, (index + 1) / enlarge) for index in range(enlarge)]
        drawn = [sampler.draw(np.random.default_rng(index), part).field for index, part in enumerate(parts)]
        return with_more(image, drawn, plan.sparse[0].rows)

    if enlarge:
        larger = tuple(
            enlarged(image, part_of(progress, rank / len(images), (rank + 1) / len(images)))
            for rank, image in enumerate(images)
        )
        training = replace(training, sections=larger) if sections else replace(training, variants=larger)
    return PatternPyramids(training, plan, settings)


def _with_table_3(settings: Gosim, is_volume: bool) -> Gosim:
    """The paper's values, for the settings that were left alone."""
    case, values = tuning.PUBLISHED_3D if is_volume else tuning.PUBLISHED_2D, settings.values()
    values["pattern_size"] = settings.pattern_size or case.pattern_size
    values["histogram_matching"] |= is_volume
    if not (settings.scales or settings.iterations or settings.conditioning_weights):
        values.update(iterations=case.iterations, conditioning_weights=case.conditioning_weights)
    return Gosim(**values)
