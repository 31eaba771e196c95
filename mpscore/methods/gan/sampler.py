"""Realizations from a trained generator, with the latent vector optimized until the wells are met."""

import logging
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mpscore.methods.gan import networks
from mpscore.model.errors import InputError
from mpscore.model.problem import Array, Problem
from mpscore.model.progress import Tick
from mpscore.patterns.mending import Mender

log = logging.getLogger(__name__)

_BATCH_CELLS = 1 << 16
_MARGIN = 16  # cells beyond the grid, so that its far edge does not continue its near one
_REACH = (1, 5, 5)  # cells around a well in which its facies is looked for
_SOFTNESS = (1.5, 0.25)  # of the minimum, in cells, at the start and after a third of the iterations


class GanSampler:
    def __init__(
        self, problem: Problem, iterations: int, context_weight: float, learning_rate: float, keep_specks: bool
    ) -> None:
        model, self._problem = problem.network, problem
        self._design, self._iterations, self._weight, self._rate = (
            model.design,
            iterations,
            context_weight,
            learning_rate,
        )
        self._patience = max(iterations // 4, 20)
        fixed = self._design.network == "paper"
        if (problem.shape != self._design.shape) if fixed else (problem.shape[0] > 1 and self._design.shape[0] == 1):
            able = "grids of " + "x".join(map(str, self._design.shape[::-1])) if fixed else "2D grids"
            raise InputError(f"{model.source} makes {able} only. Give such a grid, or train another model.")
        # One thread each keeps results the same however many batches run side by side.
        torch.set_num_threads(1)
        self._device = networks.best_device()
        self._generator, self._discriminator = (
            networks.restore(make(self._design), name, model.tensors).to(self._device).eval().requires_grad_(False)
            for name, make in (("generator", networks.make_generator), ("discriminator", networks.make_discriminator))
        )
        for network in (self._generator, self._discriminator):
            networks.lay_out_for_speed(network, self._design)
        padded = np.add(problem.shape, 0 if fixed else (_MARGIN // 2, _MARGIN, _MARGIN))
        self._latent_shape = self._generator.latent_shape(networks.spatial(self._design, tuple(padded)))
        self.batch = int(np.clip(_BATCH_CELLS // np.prod(problem.shape), 1, 8))
        self._mend = Mender(problem, keep_specks)
        self._met: list[float] = []

        offsets = np.argwhere(np.ones(2 * np.minimum(_REACH, np.subtract(problem.shape, 1)) + 1))
        offsets -= offsets[-1] // 2
        around = np.clip(problem.hard.cells[:, None] + offsets, 0, np.subtract(problem.shape, 1))
        flat = np.ravel_multi_index(tuple(np.moveaxis(around, -1, 0)), problem.shape)
        self._around = torch.tensor(
            flat + problem.hard.values[:, None].astype(np.int64) * np.prod(problem.shape), device=self._device
        )
        self._distances = torch.tensor(np.abs(offsets) @ (3, 1, 1), dtype=torch.float32, device=self._device)

    def draw(self, rng: np.random.Generator, tick: Tick) -> Array:
        return self.draw_batch([rng], tick)[0]

    def draw_batch(self, rngs: Sequence[np.random.Generator], tick: Tick) -> list[Array]:
        # A batch is always filled, since its size can change the rounding.
        latent = np.zeros((self.batch, *self._latent_shape), np.float32)
        latent[: len(rngs)] = [rng.standard_normal(self._latent_shape, np.float32) for rng in rngs]
        fields, misses = self._condition(torch.tensor(latent, device=self._device), len(rngs), tick)
        self._met += (1 - misses / max(len(self._problem.hard), 1)).tolist()
        return [self._mend(field, rng) for field, rng in zip(fields, rngs, strict=True)]

    def summary(self) -> dict[str, float]:
        if not (len(self._problem.hard) and self._met):
            return {}
        log.info("Optimization alone met %.1f%% of the wells; the rest were mended", 100 * np.mean(self._met))
        return {"wells_met": float(np.mean(self._met))}

    def _condition(self, latent: Tensor, count: int, tick: Tick) -> tuple[Array, Array]:
        """For each of the first `count`, the field that missed the fewest wells on the way, and how many."""
        hard, shape = self._problem.hard, self._problem.shape
        best, fewest = np.zeros((count, *shape), np.uint8), np.full(count, np.inf)
        improved = np.zeros(count)
        optimizer = torch.optim.Adam([latent.requires_grad_(len(hard) > 0)], self._rate)
        for iteration in range(self._iterations + 1):
            whole = self._generator(latent)
            logits = (whole if whole.ndim == 5 else whole[:, :, None])[..., : shape[0], : shape[1], : shape[2]]
            fields = logits[:count].detach().max(1).indices.cpu().numpy()
            misses = (fields[(slice(None), *hard.cells.T)] != hard.values).sum(axis=1)
            better = (misses < fewest) & (iteration - improved <= self._patience)
            best[better], fewest[better] = fields[better], misses[better]
            improved[better] = iteration
            if ((fewest == 0) | (iteration - improved >= self._patience)).all() or iteration == self._iterations:
                break
            softness = np.interp(iteration, (0, self._iterations / 3), _SOFTNESS)
            # A soft minimum of the distance from each well to a cell of its facies, in units of its softness.
            nearest = -torch.logsumexp(
                logits.log_softmax(1).flatten(1)[:, self._around] - self._distances / softness, -1
            )
            perceptual = functional.softplus(-self._discriminator(networks.as_seen(whole.softmax(1)))).sum()
            optimizer.zero_grad()
            (perceptual + self._weight * nearest.clamp(min=0).sum()).backward()
            # Adam would give a faint gradient a full step, and drag all realizations to the discriminator's favourite.
            optimizer.param_groups[0]["eps"] = self._weight * 0.02 + 1e-8
            optimizer.step()
            tick((iteration + 1) / self._iterations)
        return best, fewest
