"""Data that no method takes by itself. Each realization goes through the steps that its problem asks for:

1. Draw what the uncertain wells really hold (`uncertain_wells`) and the ground at noisy logs, as more hard data.
2. Simulate, until the connected wells lie in one body (`connections`).
3. Correct the means over polygons (`block_means`).
4. Read the joint variables at each cell's source in the image (`joint`).
"""

from mpscore.engines.learned import Learned
from mpscore.model.problem import Problem, Sampler


def condition(learned: Learned, problem: Problem) -> Sampler:
    """The method's own sampler, with those steps around it if there are any."""
    is_uncertain = problem.uncertain_wells or (problem.noisy_logs and not learned.takes_noisy_logs)
    if not (is_uncertain or problem.connections or problem.block_means or problem.training.traced):
        return learned.condition(problem)
    from mpscore.conditioning.sampler import ConditionedSampler

    return ConditionedSampler(learned, problem)
