"""Hierarchical plurigaussian simulation from logs alone, with channels where the setting has them.

For each facies of a `Fit` in turn, among the cells that the earlier ones have left:

1. Take one of the correlations that the logs allow, and a mean, so that lengths, directions and proportions vary.
2. The threshold follows from the layer's proportion, the maps, and the contacts with earlier facies. With channels it
   is low inside those that `engines.channels` draws through the logs, and high outside.
3. Draw the Gaussian field at the logs, and so the ground that they are a noisy reading of: `gibbs`.
4. Draw the rest of the field by kriging. The facies lies where it exceeds the threshold.
"""

from mpscore.catalog.methods import Plurigaussian
from mpscore.engines.learned import Learned
from mpscore.kriging.statistics import ImageStatistics
from mpscore.methods.plurigaussian.sampler import GroundSampler
from mpscore.model.problem import Problem, Sampler, Training
from mpscore.model.progress import ReportProgress


def learn(training: Training, settings: Plurigaussian, progress: ReportProgress) -> Learned:
    """The fit is all that it needs. The image only serves the steps that go around any method."""
    return _Fitted(training)


class _Fitted(Learned):
    takes_noisy_logs, is_worth_storing = True, False

    def __init__(self, training: Training) -> None:
        self.statistics = ImageStatistics(training)

    def condition(self, problem: Problem) -> Sampler:
        return GroundSampler(problem.fit, problem.shape, problem.hard, problem.noisy_logs, problem.soft)
