"""What every method's `learn` returns."""

from abc import ABC, abstractmethod

from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Problem, Sampler


class Learned(ABC):
    """All that a method knows of its training images. It holds nothing of any site, and threads share it."""

    statistics: ImageStatistics
    #: Otherwise the ground at such logs is drawn first, and given to it as hard data.
    takes_noisy_logs = False
    #: Between runs. It must then hold only arrays, plain values and objects of ours: no function.
    is_worth_storing = True

    def describe(self, problem: Problem) -> str | None:
        """The defaults that depend on the site, for the log."""
        return None

    @abstractmethod
    def condition(self, problem: Problem) -> Sampler:
        """For a site with its wells and maps. It leaves what was learnt unchanged."""
