"""How well the surfaces predict the tops of bores that are left out, beside kriging each top by itself."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import NamedTuple

import numpy as np

from mpscore.analysis.folds import split_folds
from mpscore.library.units.evidence import Evidence
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress, ignore
from mpscore.strata.bounds import Bounds, Places
from mpscore.strata.chain import Fit
from mpscore.strata.sampler import PointSampler

_FOLDS, _DRAWS, _EFFORT, _MIN_PICKS = 3, 60, 0.3, 3


class Score(NamedTuple):
    """Errors are the mean absolute ones of the median."""

    tops: int
    error: float
    kriging_error: float
    covered: float  # the fraction within P10 to P90


def cross_validate_tops(evidence: Evidence, threads: int, progress: ReportProgress) -> dict[int, Score]:
    """By surface, and under 0 for all. Each fold is fitted anew."""
    places, bounds, _, bores = evidence
    folds = np.full(len(bores), -1)
    folds[bores >= 0] = split_folds(bores[bores >= 0], _FOLDS, 0)
    ours, kriged = np.full((3, *bounds.lower.shape), np.nan), np.full(bounds.lower.shape, np.nan)

    def predict(fold: int, surface: int) -> None:
        hidden, picked = folds == fold, bounds.is_fixed[surface] & (folds != fold)
        if surface == 0:
            drawn = _draws(places.subset(~hidden), bounds.subset(~hidden), places.subset(hidden))
            ours[:, :, hidden] = np.quantile(drawn, (0.1, 0.5, 0.9), axis=0)
        elif picked.sum() >= _MIN_PICKS:
            tops = bounds.lower[surface, picked]
            level = Places(places.points, np.full(len(bores), 1e6 + tops.max()), {})
            alone = Bounds.open(np.ones(2, np.bool_), len(tops))
            alone.lower[1] = alone.upper[1] = tops
            kriged[surface, hidden] = np.median(_draws(level.subset(picked), alone, level.subset(hidden))[:, 1], axis=0)

    jobs, pool = list(product(range(_FOLDS), range(len(kriged)))), ThreadPoolExecutor(threads)
    try:
        for done, _ in enumerate(pool.map(lambda job: predict(*job), jobs), 1):
            progress(done / len(jobs))
    finally:
        pool.shutdown(cancel_futures=True)
    judged = bounds.is_fixed & np.isfinite(kriged)

    def score(which: Array) -> Score:
        (low, middle, high), truth = ours[:, which], bounds.lower[which]
        errors = (float(np.abs(one - truth).mean()) for one in (middle, kriged[which]))
        return Score(len(truth), next(errors), next(errors), float(np.mean((low <= truth) & (truth <= high))))

    each = {index: judged & (np.arange(len(judged)) == index)[:, None] for index in range(1, len(judged))}
    return {index: score(which) for index, which in {**each, 0: judged}.items() if which.any()}


def _draws(places: Places, bounds: Bounds, targets: Places) -> Array:
    sampler, rng = PointSampler(Fit(places, bounds, ignore, _EFFORT), targets), np.random.default_rng(0)
    return np.array([sampler.surfaces(rng, ignore) for _ in range(_DRAWS)])
