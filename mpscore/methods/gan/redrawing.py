"""A first fit of courses to the wells. No gradient can move a channel to another layer, so they are drawn anew."""

import numpy as np
import torch
from torch import Tensor

from mpscore.methods.gan import tuning
from mpscore.methods.gan.courses import DEEPEST_BODY, CourseGenerator
from mpscore.model.problem import UNKNOWN, Problem
from mpscore.model.progress import ReportProgress


@torch.no_grad()
def redraw_courses(
    generator: CourseGenerator, latent: Tensor, problem: Problem, rng: np.random.Generator, progress: ReportProgress
) -> None:
    """Gibbs sampling, in place, of one realization's `(layer, family, ...)` latent values."""
    hard, (layers, *map_shape), above = problem.hard, problem.shape, DEEPEST_BODY - 1
    wells, well_of = np.unique(hard.cells[:, 1:], axis=0, return_inverse=True)
    logs = np.full((layers, len(wells)), UNKNOWN)
    logs[hard.cells[:, 0], well_of.ravel()] = hard.values
    chosen = rng.permutation(len(wells))[: tuning.MAX_WELLS]
    logs, (rows, cols) = logs[:, chosen], latent.new_tensor(wells[chosen] - np.divide(map_shape, 2)).T
    for tolerance in tuning.TOLERANCES:
        for slot in rng.permutation(len(latent) * latent.shape[1]):
            progress(0)
            layer, family = divmod(int(slot), latent.shape[1])
            top, bottom = max(layer - above, 0), min(layer + 1, layers)  # of the grid's layers that it reaches
            candidates = latent[top : bottom + above].repeat(tuning.CANDIDATES, 1, 1, 1, 1)
            fresh = rng.standard_normal((tuning.CANDIDATES - 1, *latent.shape[2:]), np.float32)
            candidates[1:, layer - top, family] = latent.new_tensor(fresh)
            facies = generator.at_columns(candidates, rows, cols).max(1).indices.cpu().numpy()
            misses = ((facies != logs[top:bottom]) & (logs[top:bottom] != UNKNOWN)).sum(axis=(1, 2))
            winner = np.argmax(rng.gumbel(size=tuning.CANDIDATES) - misses / tolerance)
            latent[layer, family] = candidates[winner, layer - top, family]
