"""VQ-MPS (Zuo, Pan and Liang, 2018): sequential simulation from a codebook of patterns."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpscore.methods.vqmps.codebook import grow_tree
from mpscore.methods.vqmps.search import Codebook, pack
from mpscore.model.problem import Array, Problem, Sampler
from mpscore.model.progress import Tick
from mpscore.patterns.sequential.database import Database, join
from mpscore.patterns.sequential.sampler import Layout, SequentialSampler
from mpscore.patterns.sequential.stages import Stage

log = logging.getLogger(__name__)

_PATTERNS_PER_CODEWORD = 48
_TOTAL_WEIGHT = 30_000  # so that a distance fits 16 bits


def learn(
    problem: Problem,
    tick: Tick,
    *,
    search: str,
    codebook_size: int | None,
    iterations: int,
    probes: int,
    equal_weights: bool,
    median_filter: bool,
    **layout: Any,
) -> Sampler:
    sizes = []

    def train(databases: list[Database], stage: Stage) -> tuple[Codebook, Array]:
        database, roots = join(databases)
        # Coarse stages lay out shapes and need their far cells; fine ones draw edges.
        decay = 0 if equal_weights else 1.25 if stage.spacing.prod() > 4 else 2
        weights = stage.distances**-decay
        weights = np.ceil(weights / weights.sum() * _TOTAL_WEIGHT).astype(np.uint16)
        each = len(roots) // len(databases)
        size = min(codebook_size or 1 + each // _PATTERNS_PER_CODEWORD, each)
        levels, leaves = grow_tree(
            database.patterns, roots, weights, problem.image.facies_count, search, size, iterations
        )
        sizes.append(levels[-1].first_child[-1] // len(databases))
        return pack(levels, leaves, database, weights, probes)

    sampler = SequentialSampler(problem, Layout(**layout), train, tick)
    log.info("Codebooks of %d to %d codewords", min(sizes), max(sizes))
    return _MedianFiltered(sampler, problem) if median_filter else sampler


@dataclass(frozen=True)
class _MedianFiltered:
    """Facies have no order, so their median is the commonest of a 3x3(x3) window."""

    sampler: Sampler
    problem: Problem

    def draw(self, rng: np.random.Generator, tick: Tick) -> Array:
        from scipy.ndimage import uniform_filter

        field = self.sampler.draw(rng, tick)
        filtered, most = field.copy(), np.zeros(field.shape, np.float32)
        for facies in range(self.problem.image.facies_count):
            present = (field == facies).astype(np.float32)
            share = uniform_filter(present, 3, mode="nearest") + 0.01 * present  # a tie changes nothing
            filtered[share > most] = facies
            np.maximum(most, share, out=most)
        self.problem.hard.stamp(filtered)
        return filtered
