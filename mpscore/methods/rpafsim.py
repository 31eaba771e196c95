"""RPAFSIM: overlapping patches along raster paths from a random point, from classes that adaptive filters make.

1. The template's size follows from the elbow of the mean variance (equation 4): `pasting.template`.
2. The leading principal components of the patterns are the filters (5 to 11), and k-means sorts the patterns into
   classes by their scores: `pasting.classes`.
3. A random point cuts the grid into quadrants or octants, each with a raster path outwards: `RasterPaths`.
4. At each node, the overlap and the wells are compared with each class's prototype (12, squared here), and a member
   is chosen: `pasting.choice`.
5. It is joined along the cut of least error (1 to 3): `pasting.quilting`.
6. Wells that were missed (13) are met afterwards: `postprocessing`.

Sharifzadehlari, Fathianpour, Renard and Amirfattahi (2018), Random partitioning and adaptive filters for multiple-point
stochastic simulation, Stochastic Environmental Research and Risk Assessment. help/rpafsim.md lists our departures,
and `Rpafsim.published` has the paper's settings.
"""

import logging
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mpscore.catalog.methods import Rpafsim
from mpscore.engines.learned import Learned
from mpscore.engines.pasting.classes import by_principal_components
from mpscore.engines.pasting.learning import ClassifiedPatterns
from mpscore.engines.pasting.plan import Pass, PastingPlan
from mpscore.engines.pasting.template import elbow_size
from mpscore.images.encoding import Encoder
from mpscore.images.sizes import size_text
from mpscore.model.problem import Array, Training
from mpscore.model.progress import ReportProgress
from mpscore.proportions.gains import QUILTING, QUILTING_FACIES_3D

log = logging.getLogger(__name__)

# The template, in elbows and in cells. The paper takes the elbow itself; we match only the overlap, and so take more.
_ELBOWS_2D, _SIDES_2D = 1.5, (16, 44)  # larger patches have fewer seams, but show as copies
_ELBOWS_3D, _SIDES_3D = 2, (8, (8, 24, 24))  # an image holds too few deeper patches to fit the wells and the neighbours
_OVERLAP, _MIN_OVERLAP = 1 / 4, 4  # paper: a half, which favours smooth patches. With fewer cells a cut has no room
_HARD_FRACTION = 0.47  # of a patch's error; the paper lays patches around the wells first
_REUSE_COST, _CONTINUATION_COST = 0.3, 0.3  # paper: none, and the path then copies the image
_ORIGIN_SCATTER = 6  # standard deviations across the grid, of the point that the paths start from


def learn(training: Training, settings: Rpafsim, progress: ReportProgress) -> Learned:
    """Plans one pass over the grid, and classifies the patterns for it."""
    template = settings.template
    size = np.minimum(template[::-1], training.extent) if template else _default_template(training, settings.paper)
    wanted = np.maximum(size * _OVERLAP, np.minimum(size // 2, _MIN_OVERLAP))
    shared = np.minimum(np.ceil(size * settings.overlap if settings.overlap else wanted).astype(np.int64), size - 1)
    log.info("Template %s, overlap %s", size_text(size, training.extent), size_text(shared, training.extent))
    sweep = Pass(
        spacing=np.ones(3, np.int64),
        size=size,
        path=RasterPaths(size - shared, partitioned=settings.path == "partition"),
        probes=settings.probes,
        hard_fraction=_HARD_FRACTION,
        reuse_cost=_REUSE_COST,
        continuation_cost=_CONTINUATION_COST,
    )
    if settings.pasting == "quilt":
        sweep = replace(sweep, overlap=shared)
    else:  # the half of the overlap that is nearer to the last patch stays
        sweep = replace(sweep, inner=size - shared + (size > 1))
    passes = [replace(sweep, at_wells=True), sweep] if settings.wells_first else [sweep]
    gains = QUILTING_FACIES_3D if training.image.facies_count and all(training.axes) else QUILTING
    classify = by_principal_components(settings.filters, settings.classes)
    return ClassifiedPatterns(training, PastingPlan(passes, gains), classify, settings, progress)


def _default_template(training: Training, paper: bool) -> Array:
    extent = training.extent
    elbow = elbow_size(training.image, Encoder([training.image]), extent)
    if extent.min() > 1:
        size = np.clip(_ELBOWS_3D * elbow, *_SIDES_3D)
    else:
        elbow = np.full(3, round(elbow[extent > 1].mean()) if extent.max() > 1 else 1)
        size = np.clip(np.round(_ELBOWS_2D * elbow).astype(np.int64), *_SIDES_2D)
    if paper:
        size = np.clip(elbow, 3, size)
    return np.minimum(size, np.maximum(extent // 3, np.minimum(extent, 2)))


@dataclass(frozen=True, eq=False)
class RasterPaths:
    """From a random point outwards, one quadrant or octant after another; or from the first corner."""

    step: Array
    partitioned: bool

    def __call__(self, nodes: Array, origin: Array | None, rng: np.random.Generator) -> Array:
        if not self.partitioned:
            origin = np.zeros(3)
        elif origin is None:
            origin = rng.normal(nodes / 2, nodes / _ORIGIN_SCATTER)
        halves = []
        for start, count, by in zip(origin.clip(0, nodes - 1).astype(np.int64), nodes, self.step, strict=True):
            forwards = np.arange(start, count + (by - 1) // 2, by).clip(max=count - 1)
            halves.append([forwards, np.arange(start - by, -(by + 1) // 2, -by).clip(min=0)])
        parts = [np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 3) for lines in product(*halves)]
        return np.concatenate(parts)
