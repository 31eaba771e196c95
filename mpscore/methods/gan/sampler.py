"""Realizations from a trained generator, with the latent vector optimized until the wells are met."""

import logging
import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mpscore.catalog.methods import Gan
from mpscore.engines.learned import Learned
from mpscore.kriging.statistics import ImageStatistics
from mpscore.methods.gan import networks, tuning
from mpscore.methods.gan.redrawing import redraw_courses
from mpscore.methods.gan.statistics import WellsUpdate, drift, statistics_of
from mpscore.model.errors import InputError
from mpscore.model.problem import Array, Problem, Realization, Sampler, Training
from mpscore.model.progress import ReportProgress
from mpscore.postprocessing import Postprocessing, PostProcessor

log = logging.getLogger(__name__)


class Networks(Learned):
    is_worth_storing = False

    def __init__(self, training: Training, settings: Gan) -> None:
        self.model, self.settings, self.statistics = training.network, settings, ImageStatistics(training)
        design, self.device = self.model.design, networks.best_device()
        self.generator, self.discriminator = (
            networks.restore(make(design), name, self.model.tensors).to(self.device).eval().requires_grad_(False)
            for name, make in (("generator", networks.make_generator), ("discriminator", networks.make_discriminator))
        )
        for network in (self.generator, self.discriminator):
            networks.lay_out_for_speed(network, design)
        # A course has no islands: what looks like one in a layer is the edge of a whole channel.
        has_courses = design.network == "channels"
        self._postprocessing = Postprocessing(self.statistics, settings.paper, settings.keep_specks, has_courses)

    def condition(self, problem: Problem) -> Sampler:
        return GanSampler(problem, self, self._postprocessing.condition(problem))


class GanSampler(Sampler):
    def __init__(self, problem: Problem, learned: Networks, postprocess: PostProcessor) -> None:
        model, settings, self._problem, self._postprocess = learned.model, learned.settings, problem, postprocess
        self._generator, self._discriminator, self._device = learned.generator, learned.discriminator, learned.device
        self._design, self._iterations, self._paper = model.design, settings.iterations, settings.paper
        self._weight, self._rate = settings.context_weight, settings.learning_rate
        patience = max(int(settings.iterations * tuning.PATIENCE_FRACTION), tuning.MIN_PATIENCE)
        self._patience = settings.iterations if settings.paper else patience
        fixed = self._design.has_one_size
        if (problem.shape != self._design.shape) if fixed else (problem.shape[0] > 1 and self._design.shape[0] == 1):
            able = "grids of " + "x".join(map(str, self._design.shape[::-1])) if fixed else "2D grids"
            raise InputError(f"{model.source} makes {able} only. Give such a grid, or train another model.")
        # One thread each keeps results the same however many batches run side by side.
        torch.set_num_threads(1)
        wraps = self._design.network == "convolutional"
        padded = np.add(problem.shape, (tuning.MARGIN // 2, tuning.MARGIN, tuning.MARGIN) if wraps else 0)
        self._has_courses = self._design.network == "channels"
        self._latent_shape = self._generator.latent_shape(networks.spatial(self._design, tuple(padded)))
        self.batch = int(np.clip(tuning.BATCH_CELLS // math.prod(problem.shape), 1, tuning.LARGEST_BATCH))
        self._met: list[float] = []

        offsets = np.argwhere(np.ones(2 * np.minimum(tuning.REACH, np.subtract(problem.shape, 1)) + 1))
        offsets -= offsets[-1] // 2
        around = np.clip(problem.hard.cells[:, None] + offsets, 0, np.subtract(problem.shape, 1))
        flat = np.ravel_multi_index(tuple(np.moveaxis(around, -1, 0)), problem.shape)
        self._around = torch.tensor(
            flat + problem.hard.values[:, None].astype(np.int64) * math.prod(problem.shape), device=self._device
        )
        self._distances = torch.tensor(
            np.abs(offsets) @ tuning.CELL_DISTANCES, dtype=torch.float32, device=self._device
        )
        self._update = None
        if len(problem.hard) and settings.iterations and not settings.paper:
            rng, size = np.random.default_rng(0), (self.batch, *self._latent_shape)
            latents = (rng.standard_normal(size, np.float32) for _ in range(0, tuning.PRIOR_DRAWS, self.batch))
            draws = (self._generate(torch.tensor(one, device=self._device))[1].softmax(1) for one in latents)
            self._update = WellsUpdate(problem.hard, draws)

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        return self.draw_batch([rng], progress)[0]

    def draw_batch(self, rngs: Sequence[np.random.Generator], progress: ReportProgress) -> list[Realization]:
        # A batch is always filled, since its size can change the rounding.
        latent = np.zeros((self.batch, *self._latent_shape), np.float32)
        latent[: len(rngs)] = [rng.standard_normal(self._latent_shape, np.float32) for rng in rngs]
        start = torch.tensor(latent, device=self._device)
        wanted = self._update(self._generate(start)[1].softmax(1)) if self._update else None
        if self._has_courses and len(self._problem.hard) and self._iterations and not self._paper:
            for own, rng in zip(start, rngs, strict=False):
                redraw_courses(self._generator, own, self._problem, rng, progress)
        fields, misses = self._condition(start, wanted, len(rngs), progress)
        self._met += (1 - misses / max(len(self._problem.hard), 1)).tolist()
        return [Realization(self._postprocess(field, rng)) for field, rng in zip(fields, rngs, strict=True)]

    def summary(self) -> dict[str, float]:
        if not (len(self._problem.hard) and self._met):
            return {}
        log.info("Optimization alone met %.1f%% of the wells; the rest were mended", 100 * np.mean(self._met))
        return {"wells_met": float(np.mean(self._met))}

    def _generate(self, latent: Tensor) -> tuple[Tensor, Tensor]:
        """The logits as the discriminator takes them, and on the grid as `(image, facies, layer, row, col)`."""
        layers, rows, cols = shape = self._problem.shape
        whole = self._generator(latent, shape)
        return whole, (whole if whole.ndim == 5 else whole[:, :, None])[..., :layers, :rows, :cols]

    def _moved(self, latent: Tensor, steps: Tensor) -> Tensor:
        """A latent vector keeps its length: the generator has never seen longer ones, and makes them thick."""
        if self._has_courses:
            return latent + steps * self._generator.latent_pace()
        if self._paper or latent.ndim > 2:
            return latent + steps
        return functional.normalize(latent + steps) * latent.norm(dim=1, keepdim=True)

    def _perceptual_loss(self, logits: Tensor) -> Tensor:
        return functional.softplus(-self._discriminator(networks.as_seen(logits.softmax(1)))).sum()

    def _condition(
        self, latent: Tensor, wanted: Tensor | None, count: int, progress: ReportProgress
    ) -> tuple[Array, Array]:
        """For each of the first `count`, the field that missed the fewest wells on the way, and how many.

        `wanted` are the statistics to keep.
        """
        hard, shape = self._problem.hard, self._problem.shape
        best, fewest = np.zeros((count, *shape), np.uint8), np.full(count, np.inf)
        improved = np.zeros(count)
        steps = torch.zeros_like(latent, requires_grad=len(hard) > 0)
        optimizer = torch.optim.Adam([steps], self._rate)
        for iteration in range(self._iterations + 1):
            whole, logits = self._generate(self._moved(latent, steps))
            fields = logits[:count].detach().max(1).indices.cpu().numpy()
            misses = (fields[(slice(None), *hard.cells.T)] != hard.values).sum(axis=1)
            better = (misses < fewest) & (iteration - improved <= self._patience)
            best[better], fewest[better] = fields[better], misses[better]
            improved[better] = iteration
            if ((fewest == 0) | (iteration - improved >= self._patience)).all() or iteration == self._iterations:
                break
            softness = np.interp(iteration, (0, self._iterations / 3), tuning.SOFTNESS)
            # A soft minimum of the distance from each well to a cell of its facies, in units of its softness.
            nearest = -torch.logsumexp(
                logits.log_softmax(1).flatten(1)[:, self._around] - self._distances / softness, -1
            )
            # Courses look right wherever they lie.
            perceptual = 0 if self._has_courses else self._perceptual_loss(whole)
            if wanted is not None:
                weight = tuning.KEEPING_WEIGHT * math.prod(shape)
                perceptual = perceptual + weight * drift(statistics_of(logits.softmax(1)), wanted)
            optimizer.zero_grad()
            (perceptual + self._weight * nearest.clamp(min=0).sum()).backward()
            optimizer.param_groups[0]["eps"] = self._weight * tuning.DAMPING * (not self._paper) + 1e-8
            optimizer.step()
            progress((iteration + 1) / self._iterations)
        return best, fewest
