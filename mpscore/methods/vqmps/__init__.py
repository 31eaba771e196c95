"""VQ-MPS: sequential simulation from a codebook of patterns, by vector quantization.

1. Facies become the corners of a simplex, so that they can be averaged (equations 4 to 6), and their squared distance
   (7, 8) is the Hamming distance (2, 3): `images.encoding`.
2. For each grid, the image's distinct patterns are collected with the counts of their centres: `sequential.database`.
3. The Linde-Buzo-Gray algorithm clusters them into a tree of codewords, by the distance of equation 1: `codebook`.
4. At each node, the data event descends the tree, and the patterns at its leaves give the counts: `search`.
5. The facies is drawn in proportion to them: `sequential.sweep`. A median filter may follow.

Zuo, Pan and Liang (2018), Accelerating simulation for the multiple-point statistics algorithm using vector
quantization, Physical Review E 97, 033302. help/vqmps.md lists our departures, and `tuning` our numbers.
"""

import logging
from dataclasses import dataclass

import numpy as np

from mpscore.catalog.methods import Vqmps
from mpscore.engines.learned import Learned
from mpscore.engines.sequential.database import PatternCounts, join
from mpscore.engines.sequential.learning import PatternTables
from mpscore.engines.sequential.stages import Stage
from mpscore.methods.vqmps import tuning
from mpscore.methods.vqmps.codebook import grow_tree
from mpscore.methods.vqmps.search import Codebook, pack
from mpscore.model.problem import Array, Problem, Realization, Sampler, Training
from mpscore.model.progress import ReportProgress

log = logging.getLogger(__name__)

_TIE_BREAK = 0.01  # less than one cell's fraction of a window


def learn(training: Training, settings: Vqmps, progress: ReportProgress) -> Learned:
    """Trains a codebook for each stage."""
    sizes = []

    def train(databases: list[PatternCounts], stage: Stage) -> tuple[Codebook, Array]:
        database, roots = join(databases)
        decay = tuning.DECAY_COARSE if stage.spacing.prod() > tuning.COARSE_CELLS else tuning.DECAY_FINE
        weights = stage.distances ** (0 if settings.equal_weights else -decay)
        weights = np.ceil(weights / weights.sum() * tuning.TOTAL_WEIGHT).astype(np.uint16)
        each = len(roots) // len(databases)
        size = min(settings.codebook_size or 1 + each // tuning.PATTERNS_PER_CODEWORD, each)
        levels, leaves = grow_tree(
            database.patterns, roots, weights, training.image.facies_count, settings.search, size, settings.iterations
        )
        sizes.append(levels[-1].first_child[-1] // len(databases))
        return pack(levels, leaves, database, weights, settings.probes)

    tables = PatternTables(training, settings, train, progress)
    log.info("Codebooks of %d to %d codewords", min(sizes), max(sizes))
    return _WithMedianFilter(tables) if settings.median_filter else tables


class _WithMedianFilter(Learned):
    def __init__(self, tables: Learned) -> None:
        self._tables, self.statistics = tables, tables.statistics

    def condition(self, problem: Problem) -> Sampler:
        return _MedianFiltered(self._tables.condition(problem), problem)


@dataclass(frozen=True)
class _MedianFiltered(Sampler):
    """Facies have no order, so their median is the commonest of a 3x3(x3) window."""

    sampler: Sampler
    problem: Problem

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        from scipy.ndimage import uniform_filter

        field = self.sampler.draw(rng, progress).field
        filtered, most = field.copy(), np.zeros(field.shape, np.float32)
        for facies in range(self.problem.image.facies_count):
            present = (field == facies).astype(np.float32)
            fraction = uniform_filter(present, 3, mode="nearest") + _TIE_BREAK * present  # a tie changes nothing
            filtered[fraction > most] = facies
            np.maximum(most, fraction, out=most)
        self.problem.hard.stamp(filtered)
        return Realization(filtered)
