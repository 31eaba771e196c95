"""GOSIM (Yang, Hou, Cui and Cui, 2016): the whole realization is optimized to look like the image."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpscore.methods.gosim.plan import plan_scales
from mpscore.methods.gosim.sampler import GosimSampler
from mpscore.model.errors import InputError
from mpscore.model.problem import UNKNOWN, Image, Problem
from mpscore.model.progress import Tick, part_of


def learn(
    problem: Problem,
    tick: Tick,
    *,
    pattern_size: Sequence[int] | None,
    scales: int | None,
    iterations: Sequence[int] | None,
    conditioning_weights: Sequence[float] | None,
    enlarge: int,
    literal: bool,
    proportion_control: float,
    keep_specks: bool,
) -> GosimSampler:
    images = problem.sections or problem.images
    plan = plan_scales(
        images, problem.shape, bool(problem.sections), pattern_size, scales, iterations, conditioning_weights, literal
    )

    def enlarged(image: Image, tick: Tick) -> Image:
        """The image with realizations of it below, a gap of no data apart."""
        sampler = GosimSampler(Problem.unconditional(image), plan, proportion_control, keep_specks, literal)
        layers, _, cols = image.values.shape
        rows = int(plan[0].size[1] * plan[0].spacing[1])
        gap = np.full((layers, rows, cols), UNKNOWN if image.facies_count else np.nan, image.values.dtype)
        parts = [image.values]
        for index in range(enlarge):
            share = part_of(tick, index / enlarge, (index + 1) / enlarge)
            parts += [gap, sampler.draw(np.random.default_rng(index), share)]
        return Image(np.concatenate(parts, axis=1), image.facies_count)

    if enlarge:
        if problem.secondary is not None:
            raise InputError("An image with secondary variables cannot be enlarged. Leave one of the two out.")
        larger = tuple(
            enlarged(image, part_of(tick, rank / len(images), (rank + 1) / len(images)))
            for rank, image in enumerate(images)
        )
        problem = replace(problem, sections=larger) if problem.sections else replace(problem, variants=larger)
    return GosimSampler(problem, plan, proportion_control, keep_specks, literal)
