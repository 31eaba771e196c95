"""Expectation-maximization from the coarsest scale to the finest."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mpscore.methods.gosim import classify
from mpscore.methods.gosim.family import Family, Patches
from mpscore.methods.gosim.plan import Scale
from mpscore.methods.gosim.votes import BASE_WEIGHT, Canvas
from mpscore.model.problem import SECTION_AXES, Array, Problem
from mpscore.model.progress import Tick, part_of
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.mending import Mender
from mpscore.patterns.patches.distance import HEAVIEST
from mpscore.patterns.resampling import box_sums, lanczos_enlarge

_GAIN, _MEMORY = 2.5, 0.8  # of the shift that steers the mean
_PATCHMATCH_ROUNDS = 5  # per E-step of the literal form


class GosimSampler:
    def __init__(self, problem: Problem, scales: list[Scale], control: float, keep_specks: bool, literal: bool) -> None:
        self._problem, self._scales, self._control, self._literal = problem, scales, control, literal
        self._encoder = Encoder(problem.image)
        images = problem.sections or [problem.image]
        self._families = [
            Family(image, self._encoder, scales, axes, literal)
            for image, axes in zip(images, SECTION_AXES, strict=False)
        ]
        self._mend = Mender(problem, keep_specks or literal)
        self._spacings = [np.full(3, scale.spacing.max()) if problem.sections else scale.spacing for scale in scales]
        self._hard = [self._hard_nodes(*pair) for pair in zip(scales, self._spacings, strict=True)]

    def draw(self, rng: np.random.Generator, tick: Tick) -> Array:
        problem = self._problem
        [(canvas, patches)] = deque(self.iterate(rng, tick), maxlen=1)
        if len(patches) == 1 and not self._literal:
            field = patches[0].copy_cells(canvas)
        elif not problem.image.facies_count:
            matched = self._control > 0
            features = _mean(canvas)
            field = classify.with_histogram(features, problem.image) if matched else self._encoder.to_values(features)
        elif self._literal or not self._control:
            field = classify.by_kmeans(_mean(canvas), self._encoder, rng)
        else:
            field = classify.with_proportions(_mean(canvas), self._encoder, problem.image.proportions, rng)
        return self._mend(field, rng)

    def iterate(self, rng: np.random.Generator, tick: Tick) -> Iterator[tuple[Canvas, list[Patches]]]:
        """Yields after each iteration."""
        work = [
            (scale.far_tries + 60) / np.prod(spacing * scale.step)
            for scale, spacing in zip(self._scales, self._spacings, strict=True)
            for _ in range(scale.iterations)
        ]
        marks = np.cumsum([0, *work]) / sum(work)
        ticks = (part_of(tick, start, end) for start, end in pairwise(marks))
        shift = np.zeros(self._encoder.channels)
        coarser: tuple[Canvas, list[Patches]] | None = None
        for rank, scale in enumerate(self._scales):
            canvas, patches = self._start(rank, coarser, rng)
            hard_nodes, hard_features, _ = self._hard[rank]
            for _ in range(scale.iterations):
                totals = canvas.votes.reshape(-1, len(shift) + 1).sum(axis=0)
                if totals[-1]:
                    shift = _MEMORY * shift + _GAIN * self._control * (self._encoder.mean - totals[:-1] / totals[-1])
                canvas.pull[:] = np.round(np.clip(shift, -255, 255))
                canvas.pull[hard_nodes] = hard_features
                self._improve(canvas, patches, next(ticks))
                yield canvas, patches
            coarser = canvas, patches

    def _improve(self, canvas: Canvas, patches: list[Patches], tick: Tick) -> None:
        sweeps = patches * (_PATCHMATCH_ROUNDS if self._literal else 1)
        for rank, family in enumerate(sweeps):
            part = part_of(tick, rank / len(sweeps), (rank + 1) / len(sweeps))
            family.sweep(canvas, part, searching=True, voting=not self._literal)
        if self._literal:
            canvas.votes[:] = 0
            for family in patches:
                family.sweep(canvas, lambda _: tick(1), searching=False, voting=True)

    def _start(
        self, rank: int, coarser: tuple[Canvas, list[Patches]] | None, rng: np.random.Generator
    ) -> tuple[Canvas, list[Patches]]:
        spacing, channels = self._spacings[rank], self._encoder.channels
        nodes = -(-np.array(self._problem.shape) // spacing)
        canvas = Canvas(
            np.zeros((*nodes, channels + 1), np.int32),
            np.zeros((*nodes, channels), np.int16),
            np.zeros(nodes, np.uint8),
        )
        hard_nodes, _, hard_weights = self._hard[rank]
        canvas.hard_weight[hard_nodes] = hard_weights
        patches = [Patches(family, rank, spacing, nodes, rng) for family in self._families]
        if self._literal:
            if coarser:
                guess = lanczos_enlarge(_mean(coarser[0]), self._spacings[rank - 1] // spacing, tuple(nodes))
            else:
                image = self._problem.image
                guess = self._encoder(rng.choice(image.values[image.valid], nodes))
            canvas.votes[..., :-1], canvas.votes[..., -1] = np.round(guess), 1
        elif coarser:
            for family, parent in zip(patches, coarser[1], strict=True):
                family.inherit(parent)
                family.sweep(canvas, lambda _: None, searching=False, voting=True)
        return canvas, patches

    def _hard_nodes(self, scale: Scale, spacing: Array) -> tuple[tuple[Array, ...], Array, Array]:
        """The nodes nearest to hard data, with their features and their weights by the paper's equation 10."""
        hard = self._problem.hard
        shape = -(-np.array(self._problem.shape) // spacing)
        used = slice(None if scale.conditioning_weight else 0)
        nearest = np.minimum((hard.cells[used] + spacing // 2) // spacing, shape - 1)
        flat, group = np.unique(np.ravel_multi_index(tuple(nearest.T), tuple(shape)), return_inverse=True)
        nodes = np.unravel_index(flat, tuple(shape))
        features = np.zeros((len(flat), self._encoder.channels))
        np.add.at(features, group, self._encoder(hard.values[used]))
        present = np.zeros(shape, np.bool_)
        present[nodes] = True
        around = np.column_stack([scale.size // 2, (scale.size - 1) // 2])
        in_pattern = box_sums(np.pad(present, around), scale.size)[nodes]
        ratio = scale.conditioning_weight / max(1 - scale.conditioning_weight, 1e-6)
        weights = np.clip(BASE_WEIGHT * ratio * scale.size.prod() / in_pattern, 4 * BASE_WEIGHT, HEAVIEST)
        return nodes, np.round(features / np.bincount(group)[:, None]), weights


def _mean(canvas: Canvas) -> Array:
    return canvas.votes[..., :-1].astype(np.float32) / np.maximum(canvas.votes[..., -1:], 1).astype(np.float32)
