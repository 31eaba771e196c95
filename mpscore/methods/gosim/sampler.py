"""Expectation-maximization from the coarsest scale to the finest."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mpscore.methods.gosim import classify
from mpscore.methods.gosim.family import Family, Patches
from mpscore.methods.gosim.plan import Scale
from mpscore.methods.gosim.votes import Canvas
from mpscore.model.problem import SECTION_AXES, Array, Image, Problem
from mpscore.model.progress import Tick, ignore, part_of
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.mending import Mender
from mpscore.patterns.patches.guide import guide_for
from mpscore.patterns.resampling import lanczos_enlarge

_GAIN, _MEMORY = 2.5, 0.8  # of the shift that steers the mean
_MOST_SHIFT = 40  # much more would wipe out a facies within one iteration
_PATCHMATCH_ROUNDS = 5  # per E-step of the literal form


class GosimSampler:
    def __init__(self, problem: Problem, scales: list[Scale], control: float, keep_specks: bool, literal: bool) -> None:
        self._problem, self._scales, self._control, self._literal = problem, scales, control, literal
        self._encoder = Encoder([problem.image, *problem.variants, *problem.sections])
        self._targets = self._encoder.targets(problem)
        planes: list[tuple[Image, ...]] = [(image,) for image in problem.sections] or [problem.images]
        self._families = [
            Family(images, self._encoder, scales, axes, literal)
            for images, axes in zip(planes, SECTION_AXES, strict=False)
        ]
        self._mend = Mender(problem, keep_specks or literal)
        self._spacings = [np.full(3, scale.spacing.max()) if problem.sections else scale.spacing for scale in scales]
        self._guides = [
            guide_for(problem, self._encoder, spacing, scale.size, scale.conditioning_weight)
            for scale, spacing in zip(scales, self._spacings, strict=True)
        ]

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
            field = classify.with_proportions(
                _mean(canvas), self._encoder, problem.control.shares @ problem.control.targets, rng
            )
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
        shift = np.zeros(self._targets.shape)
        coarser: tuple[Canvas, list[Patches]] | None = None
        for rank, scale in enumerate(self._scales):
            canvas, patches = self._start(rank, coarser, rng)
            for _ in range(scale.iterations):
                shift = self._steer(canvas, shift)
                canvas.shift[:] = np.round(shift)
                self._improve(canvas, patches, next(ticks))
                yield canvas, patches
            coarser = canvas, patches

    def _steer(self, canvas: Canvas, shift: Array) -> Array:
        """The shift of each group's target that brings its mean features back."""
        votes = canvas.votes.reshape(-1, canvas.votes.shape[3])
        if len(shift) == 1:
            totals = votes.sum(axis=0, keepdims=True)
        else:
            groups = np.broadcast_to(canvas.group, canvas.votes.shape[:3]).ravel()
            totals = np.column_stack([np.bincount(groups, channel, len(shift)) for channel in votes.T])
        errors = (self._targets - totals[:, :-1] / np.maximum(totals[:, -1:], 1)) * (totals[:, -1:] > 0)
        gains = _GAIN * self._control * np.minimum(self._problem.control.strengths[:, None], 1)
        return np.clip(_MEMORY * shift + gains * errors, -_MOST_SHIFT, _MOST_SHIFT)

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
            np.zeros((*nodes, channels + 1), np.int32), *self._guides[rank], np.zeros(self._targets.shape, np.int16)
        )
        patches = [Patches(family, rank, spacing, nodes, self._problem.choice, rng) for family in self._families]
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
                family.sweep(canvas, ignore, searching=False, voting=True)
        return canvas, patches


def _mean(canvas: Canvas) -> Array:
    return canvas.votes[..., :-1].astype(np.float32) / np.maximum(canvas.votes[..., -1:], 1).astype(np.float32)
