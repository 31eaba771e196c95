"""Images of several settings, all fitted to the logs, and how well each predicts logs that are left out."""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter
from threadpoolctl import threadpool_limits

from mpscore.analysis.folds import split_folds
from mpscore.analysis.forecasts import Forecast, Trial
from mpscore.catalog.declaration import Method
from mpscore.catalog.methods import METHODS_BY_ID
from mpscore.engines.learned import Learned
from mpscore.fitting import Fit
from mpscore.library.memory import Memory
from mpscore.library.quiet import quietly
from mpscore.library.realizations import draw_batch
from mpscore.model.problem import Array, HardData, Image, Problem, Shape, Training
from mpscore.model.progress import ReportProgress, ignore
from mpscore.proportions.gains import CELL_BY_CELL
from mpscore.proportions.servosystem import Servosystem

log = logging.getLogger(__name__)

_FOLDS, _REALIZATIONS = 3, 8
_WINDOW_SIDE, _WINDOW_CELLS, _ENOUGH_LOGS, _MIN_LOGS = 48, 200_000, 60, 6
# More are rarely found together in a speckled image, and the realizations then stray from the logs' probabilities.
_NOISY_NEIGHBOURS = {"sheets": 16, "channels": 32, "lobes": 32}
_DENSE_LOGS = 1 / 15  # of the columns: several to a patch


class Candidate(NamedTuple):
    setting: str
    image: Array
    method: Method


def fit_candidate(fit: Fit, setting: str, body_facies: int, method: str) -> Candidate:
    """GOSIM keeps bodies whole, but only VQ-MPS can be led through logs that are dense or at odds."""
    noisy = fit.continuity.is_noisy
    if method == "auto":
        dense = len(fit.columns) > _DENSE_LOGS * np.prod(fit.columns.shape[1:])
        method = "vqmps" if setting == "sheets" or noisy or dense else "gosim"
    settings: dict[str, int] = {"keep_specks": noisy}
    if noisy and "neighbours" in METHODS_BY_ID[method].parameters():
        settings["neighbours"] = _NOISY_NEIGHBOURS[setting]
    return Candidate(setting, fit.image(setting, body_facies), METHODS_BY_ID[method](**settings))


class Ranking(NamedTuple):
    trials: list[Trial]  # one for each candidate
    kriging: Trial
    logs: Array  # per hidden cell, the number of its log

    @property
    def best(self) -> int:
        """The first candidate assumes the least, so another must beat it by a standard error."""
        scores = [np.bincount(self.logs, trial.forecast.score) for trial in self.trials]
        gains = [scores[0] - score for score in scores]
        return int(np.argmax([gain.sum() - gain.std() * np.sqrt(len(gain)) for gain in gains]))


def rank_candidates(
    fit: Fit, candidates: Sequence[Candidate], hard: HardData, threads: int, progress: ReportProgress
) -> Ranking | None:
    """Where the logs are densest, with a seed of its own. None if there are too few."""
    corner, shape = _densest_window(fit.columns.places, fit.columns.shape)
    inside = ((hard.cells >= corner) & (hard.cells < corner + shape)).all(axis=1)
    hard = HardData(hard.cells[inside] - corner, hard.values[inside])
    logs = np.unique(hard.cells[:, 1:], axis=0, return_inverse=True)[1].ravel()
    if logs.max() + 1 < _MIN_LOGS:
        return None
    fold_of = split_folds(logs, _FOLDS, 0)
    count = fit.columns.facies_count

    def learn(candidate: Candidate) -> Learned:
        return Memory().learned(candidate.method, Training.of(Image(candidate.image, count), shape), ignore)

    def problem(learned: Learned, fold: int) -> Problem:
        return fit.applied_to(Problem(learned.statistics.training, shape, hard.subset(fold_of != fold)))

    def simulated(learned: Learned, fold: int) -> Forecast:
        hidden, sampler = hard.subset(fold_of == fold), learned.condition(problem(learned, fold))
        drawn = [one.field[tuple(hidden.cells.T)] for one in draw_batch(sampler, fold, range(_REALIZATIONS), ignore)]
        return Forecast.from_draws(np.array(drawn), hidden.values, count)

    def kriged(learned: Learned, fold: int) -> Forecast:
        hidden = hard.subset(fold_of == fold)
        expected = Servosystem(problem(learned, fold), learned.statistics, 1, CELL_BY_CELL).cell_by_cell
        means = np.asarray(expected)[tuple(hidden.cells.T)]
        return Forecast.from_kriging(means, means * (1 - means), hidden.values, count)

    forecasts = []
    pool = ThreadPoolExecutor(threads)
    try:
        with quietly(), threadpool_limits(1, "blas"):
            each = list(pool.map(learn, candidates))
            for forecast in pool.map(lambda job: simulated(*job), product(each, range(_FOLDS))):
                forecasts.append(forecast)
                progress(len(forecasts) / len(candidates) / _FOLDS)
            forecasts += [kriged(each[0], fold) for fold in range(_FOLDS)]
    finally:
        pool.shutdown(cancel_futures=True)
    plain = 1 - float(np.square(np.bincount(hard.values) / len(hard)).sum())
    *trials, kriging = (
        Trial(label, Forecast.joined(forecasts[rank * _FOLDS : (rank + 1) * _FOLDS]), plain)
        for rank, label in enumerate([*(one.setting for one in candidates), "indicator kriging"])
    )
    for trial in sorted([*trials, kriging], key=lambda trial: trial.score):
        log.info(
            "%s: on %d left-out logs a skill of %.3f, at a spread of %.2f",
            trial.label.capitalize(),
            logs.max() + 1,
            trial.skill,
            trial.forecast.spread,
        )
    return Ranking(trials, kriging, logs[np.argsort(fold_of, kind="stable")])


def _densest_window(places: Array, shape: Shape) -> tuple[Array, Shape]:
    """Its first cell and its shape."""
    drilled = np.zeros(shape[1:])
    drilled[tuple(places.T)] = 1
    side = _WINDOW_SIDE
    while True:
        sides = np.minimum(side, shape[1:])
        counts = np.rint(uniform_filter(drilled, sides, mode="constant") * sides.prod())
        side += side // 4
        if counts.max() >= min(_ENOUGH_LOGS, len(places)) or side**2 * shape[0] > _WINDOW_CELLS:
            corner = np.clip(np.unravel_index(counts.argmax(), counts.shape) - sides // 2, 0, shape[1:] - sides)
            return np.append(0, corner), (shape[0], *sides.tolist())
