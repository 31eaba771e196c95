"""A conditional GAN (Zhang, Tilke, Dupont, Zhu, Liang and Bailey, 2019)."""

from mpscore.model.problem import Problem, Sampler
from mpscore.model.progress import Tick


def learn(
    problem: Problem, tick: Tick, *, iterations: int, context_weight: float, learning_rate: float, keep_specks: bool
) -> Sampler:
    from mpscore.methods.gan.sampler import GanSampler

    return GanSampler(problem, iterations, context_weight, learning_rate, keep_specks)
