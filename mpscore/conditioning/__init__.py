"""Data that no method takes by itself. Each realization goes through the steps that its problem asks for:

1. Draw what the uncertain wells really hold, and add that to the hard data (`uncertain_wells`).
2. Simulate, until the connected wells lie in one body (`connections`).
3. Correct the means over polygons (`block_means`).
4. Read the joint variables at each cell's source in the image (`joint`).
"""

from mpscore.engines.learned import Learned
from mpscore.model.problem import Problem, Sampler


def condition(learned: Learned, problem: Problem) -> Sampler:
    """The method's own sampler, with those steps around it if there are any."""
    if not (problem.uncertain_wells or problem.connections or problem.block_means or problem.training.traced):
        return learned.condition(problem)
    from mpscore.conditioning.sampler import ConditionedSampler

    return ConditionedSampler(learned, problem)
