"""What every method's `learn` returns."""

from abc import ABC, abstractmethod

from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Problem, Sampler


class Learned(ABC):
    """All that a method knows of its training images. It holds nothing of any site, and threads share it."""

    statistics: ImageStatistics
    #: Otherwise the ground at such logs is drawn first, and given to it as hard data.
    takes_noisy_logs = False

    @abstractmethod
    def condition(self, problem: Problem) -> Sampler:
        """For a site with its wells and maps. It leaves what was learnt unchanged."""
