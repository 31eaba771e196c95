"""Forecasts of wells that were left out, and how good they are."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from mpscore.analysis.scores import fair_score
from mpscore.kriging.covariance import variables_of
from mpscore.model.problem import Array

_INTERVAL = (0.05, 0.95)
_BINS = 8


@dataclass(frozen=True, eq=False)
class Forecast:
    """An entry per hidden cell. The variables are the facies' indicators, or the one value."""

    observed: Array  # (cell, variable)
    means: Array  # likewise
    score: Array  # Brier's, or the CRPS
    promised: Array  # the squared error that the spread promises, summed over the variables
    #: Of values only: the middle 90%, `(cell, 2)`, and the fraction of the forecast that lies below what was observed.
    interval: Array
    ranks: Array

    @classmethod
    def from_draws(cls, drawn: Array, observed: Array, facies_count: int) -> "Forecast":
        """`drawn` is `(realization, cell)`."""
        count, variables = len(drawn), variables_of(drawn, facies_count)
        promised = variables.var(axis=0, ddof=1).sum(axis=1) * (1 + 1 / count)
        score = fair_score(drawn, observed, facies_count)
        # The truth takes any of count + 1 ranks, and any of those that it ties with.
        below, ties = (drawn < observed).sum(axis=0), (drawn == observed).sum(axis=0)
        ranks = (below + np.random.default_rng(0).random(len(observed)) * (ties + 1)) / (count + 1)
        interval = np.quantile(drawn, _INTERVAL, axis=0).T
        return cls(
            variables_of(observed, facies_count), variables.mean(axis=0, dtype=float), score, promised, interval, ranks
        )

    @classmethod
    def of_noisy_logs(cls, drawn: Array, observed: Array, facies_count: int, error_rates: Array) -> "Forecast":
        """Of what a log would say, from realizations of the ground. A wrong log names any other facies."""
        lost = (error_rates * facies_count / (facies_count - 1))[:, None]
        read = (1 - lost) * variables_of(drawn, facies_count) + lost / facies_count
        means, sampling = read.mean(axis=0), read.var(axis=0, ddof=1).sum(axis=1) / len(drawn)
        plain = cls.from_kriging(means, means, observed, facies_count)
        return replace(plain, score=plain.score - sampling, promised=plain.promised + 2 * sampling)

    @classmethod
    def from_kriging(cls, means: Array, variances: Array, observed: Array, facies_count: int) -> "Forecast":
        """Both `(cell, variable)`. Values are taken to be normal."""
        from scipy.special import ndtr, ndtri

        truth = variables_of(observed, facies_count)
        if facies_count:
            proportions = means.clip(1e-9, 1) / means.clip(1e-9, 1).sum(axis=1, keepdims=True)
            score, promised = np.square(proportions - truth).sum(axis=1), (proportions * (1 - proportions)).sum(axis=1)
            return cls(truth, proportions, score, promised, np.zeros((len(truth), 2)), np.zeros(len(truth)))
        deviations = np.sqrt(np.maximum(variances, 1e-30))
        z = ((truth - means) / deviations)[:, 0]
        score = deviations[:, 0] * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - np.pi**-0.5)
        return cls(truth, means, score, variances[:, 0], means + deviations * ndtri(_INTERVAL), ndtr(z))

    @classmethod
    def joined(cls, parts: Sequence["Forecast"]) -> "Forecast":
        return cls(*(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(cls)))

    @property
    def spread(self) -> float:
        """The squared error promised over that made: 1 is right, and below 1 is too sure."""
        made = np.square(self.means - self.observed).sum()
        return float(self.promised.sum() / made) if made else np.nan

    def reliability(self) -> tuple[Array, Array, Array]:
        """Probabilities that were forecast, how often they came true, and the number of forecasts behind each.

        For facies these are bins of all their probabilities, and for values the probabilities of lying below a
        quantile.
        """
        if self.means.shape[1] == 1:
            levels = np.arange(1, 10) / 10
            return levels, (self.ranks[:, None] < levels).mean(axis=0), np.full(len(levels), len(self.ranks))
        probabilities, bins = self.means.ravel(), np.minimum(self.means.ravel() * _BINS, _BINS - 1).astype(np.int64)
        counts = np.bincount(bins)
        said, happened = (np.bincount(bins, one)[counts > 0] for one in (probabilities, self.observed.ravel()))
        return said / counts[counts > 0], happened / counts[counts > 0], counts[counts > 0]


@dataclass(frozen=True, eq=False)
class Trial:
    """One candidate's forecasts of all folds."""

    label: str
    forecast: Forecast
    plain_score: float  # of the other wells' plain proportions, or their histogram

    @property
    def score(self) -> float:
        return float(self.forecast.score.mean())

    @property
    def skill(self) -> float:
        return 1 - self.score / self.plain_score if self.plain_score > 0 else 0.0
