"""How well sheets and channels predict logs that are left out, and so how probable channels are."""

import logging
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.special import expit, logit
from threadpoolctl import threadpool_limits

from mpscore.analysis.folds import split_folds
from mpscore.analysis.forecasts import Forecast, Trial
from mpscore.analysis.kriged import kriged_forecast
from mpscore.fitting import Fit
from mpscore.kriging.covariance import factors_of
from mpscore.library.realizations import draw_batch
from mpscore.methods.plurigaussian.sampler import GroundSampler
from mpscore.model.columns import Columns
from mpscore.model.problem import Array, HardData, Image, Shape
from mpscore.model.progress import ReportProgress, ignore

log = logging.getLogger(__name__)

_FOLDS, _REALIZATIONS, _WITH_CHANNELS = 3, 8, 4  # the last take longer
_WINDOW_SIDE, _WINDOW_CELLS, _ENOUGH_LOGS, _MIN_LOGS = 60, 200_000, 150, 6
# Logs tell channels from lenses only weakly: on published models the right setting gains about half a standard error.
# So each standard error of gain adds 1 to the log odds of this prior, that sand bodies in mud are channels.
PRIOR_OF_CHANNELS = 0.7


class CrossValidation:
    """Where the logs are densest, with a seed of its own. `columns` have their error rates."""

    def __init__(self, columns: Columns, threads: int) -> None:
        corner, shape = _densest_window(columns.places, columns.shape)
        inside = np.flatnonzero(
            ((columns.places >= corner[1:]) & (columns.places < corner[1:] + shape[1:])).all(axis=1)
        )
        self._logs = replace(columns, positions=columns.positions - corner[1:], shape=shape).subset(inside)
        self._threads = threads
        # Bores that share a column of cells are left out together.
        self._groups = np.unique(self._logs.places, axis=0, return_inverse=True)[1].ravel()
        self.is_possible = self._groups.max() + 1 >= _MIN_LOGS
        fold_of = split_folds(self._groups, _FOLDS, 0) if self.is_possible else np.zeros(0)
        self._hidden = [fold_of == fold for fold in range(_FOLDS)]

    def trials(self, fits: Mapping[str, Fit], progress: ReportProgress) -> list[Trial]:
        def forecast(fit: Fit, is_hidden: Array) -> Forecast:
            seen, hidden = self._logs.subset(~is_hidden), self._logs.subset(is_hidden)
            sampler = GroundSampler(
                fit, seen.shape, seen.only(seen.error_rates == 0).as_hard(), seen.only(seen.error_rates > 0)
            )
            drawn = [
                one.field[tuple(hidden.cells.T)]
                for one in draw_batch(sampler, 0, range(_WITH_CHANNELS if fit.channels else _REALIZATIONS), ignore)
            ]
            return Forecast.of_noisy_logs(
                np.array(drawn), hidden.facies[hidden.known], seen.facies_count, hidden.error_rates[hidden.known]
            )

        forecasts, pool = [], ThreadPoolExecutor(self._threads)
        try:
            with threadpool_limits(1, "blas"):
                for one in pool.map(lambda job: forecast(*job), product(fits.values(), self._hidden)):
                    forecasts.append(one)
                    progress(len(forecasts) / len(fits) / _FOLDS)
        finally:
            pool.shutdown(cancel_futures=True)
        return [self._trial(label, forecasts[rank * _FOLDS :][:_FOLDS]) for rank, label in enumerate(fits)]

    def kriging(self, fit: Fit, image: Image) -> Trial:
        shape, factors, forecasts = self._logs.shape, factors_of(image), []
        for is_hidden in self._hidden:
            seen, hidden = self._logs.subset(~is_hidden).as_hard(), self._logs.subset(is_hidden)
            wanted = HardData(hidden.cells, hidden.facies[hidden.known])
            forecasts.append(kriged_forecast(image, factors, shape, seen, wanted, fit.curve.in_layers(shape[0])))
        return self._trial("indicator kriging", forecasts)

    def probability_of_channels(self, sheets: Trial, channels: Trial) -> float:
        """To a tenth, from their gain and how it scatters from log to log."""
        groups = np.concatenate([self._groups[one].repeat(self._logs.known[one].sum(axis=1)) for one in self._hidden])
        gains = np.bincount(groups, sheets.forecast.score - channels.forecast.score)
        evidence = gains.sum() / (gains.std() * np.sqrt(len(gains)) + 1e-9)
        return round(float(expit(logit(PRIOR_OF_CHANNELS) + evidence)), 1)

    def _trial(self, label: str, forecasts: list[Forecast]) -> Trial:
        proportions = self._logs.indicators[self._logs.known].mean(axis=0)
        trial = Trial(label, Forecast.joined(forecasts), 1 - float(proportions @ proportions))
        log.info(
            "%s: on %d left-out logs a skill of %.3f, at a spread of %.2f",
            label.capitalize(),
            len(self._logs),
            trial.skill,
            trial.forecast.spread,
        )
        return trial


class Ranking(NamedTuple):
    trials: list[Trial]  # one for each setting that was tried
    best: Trial  # of the setting that was taken
    kriging: Trial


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
