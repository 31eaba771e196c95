"""RPAFSIM (Sharifzadehlari, Fathianpour, Renard and Amirfattahi, 2018): adaptive filters and random partitioning."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from mpscore.model.problem import Array, Problem, Sampler
from mpscore.model.progress import Tick
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.pasting.library import by_principal_components
from mpscore.patterns.pasting.sampler import Pass, PastingSampler
from mpscore.patterns.pasting.template import elbow_size
from mpscore.patterns.sizes import size_text

log = logging.getLogger(__name__)


def learn(
    problem: Problem,
    tick: Tick,
    *,
    template: Sequence[int] | None,
    overlap: float | None,
    pasting: str,
    path: str,
    wells_first: bool,
    filters: int,
    classes: int | None,
    probes: int,
    **steering: Any,
) -> Sampler:
    size = np.minimum(template[::-1], problem.extent) if template else _default_template(problem)
    wanted = size * overlap if overlap else np.maximum(size / 4, np.minimum(size // 2, 4))
    shared = np.minimum(np.ceil(wanted).astype(int), size - 1)
    log.info("Template %s, overlap %s", size_text(size, problem.extent), size_text(shared, problem.extent))
    sweep = Pass(
        np.ones(3, int), size, partial(_raster_paths, step=size - shared, partitioned=path == "partition"),
        probes=probes, hard_share=0.4, reuse_cost=0.3, continuation_cost=0.25,
    )  # fmt: skip
    # With an inner patch, the half of the overlap that is nearer to the last patch stays.
    sweep = replace(sweep, overlap=shared) if pasting == "quilt" else replace(sweep, inner=size - shared + (size > 1))
    passes = [sweep]
    if wells_first and len(problem.hard):
        tiles = np.unique(problem.hard.cells // size, axis=0)
        centres = np.minimum(tiles * size + size // 2, np.array(problem.shape) - 1)
        passes.insert(0, replace(sweep, path=lambda _nodes, _rng: centres))
    return PastingSampler(problem, passes, by_principal_components(filters, classes), tick, **steering)


def _default_template(problem: Problem) -> Array:
    """Twice the elbow, since only the overlap is matched."""
    extent = problem.extent
    elbow = elbow_size(problem.image, Encoder([problem.image]), extent)
    size = np.clip(2 * elbow, 8, 24) if extent.min() > 1 else np.full(3, np.clip(2 * elbow.max(), 24, 36))
    return np.minimum(size, np.maximum(extent // 3, np.minimum(extent, 2)))


def _raster_paths(nodes: Array, rng: np.random.Generator, step: Array, partitioned: bool) -> Array:
    """From a random point outwards, one quadrant or octant after another; or from the first corner."""
    origin = np.clip(rng.normal(nodes / 2, nodes / 6), 0, nodes - 1).astype(int) if partitioned else np.zeros(3, int)
    halves = []
    for start, count, by in zip(origin, nodes, step, strict=True):
        forwards = np.arange(start, count + (by - 1) // 2, by).clip(max=count - 1)
        halves.append([forwards, np.arange(start - by, -(by + 1) // 2, -by).clip(min=0)])
    parts = [np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 3) for lines in product(*halves)]
    return np.concatenate(parts)
