"""Realizations of the ground from a fit to its logs."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from mpscore.engines.channels.sampler import ChannelSampler
from mpscore.fitting import Fit
from mpscore.fitting.continuity import Continuity
from mpscore.fitting.errors import nugget_of
from mpscore.kriging.separable import SeparableKriging
from mpscore.methods.plurigaussian.gibbs import Readings, draw_at_logs
from mpscore.model.columns import Columns
from mpscore.model.problem import UNKNOWN, Array, HardData, Realization, Sampler, Shape
from mpscore.model.progress import ReportProgress, ignore, part_of

_SHARPNESS, _CORE = 2.0, 2.5  # standard deviations of the field: per half width of a channel, and at most
_EVIDENCE = 1.5  # of a logged cell for a channel; the Gaussian field makes up the rest
_OVERBANK = 0.08  # of the facies, that lies in lenses outside the channels
# An image holds enough patterns with so many beds and ranges along its sides, within limits that keep learning short.
_BEDS_DEEP, _LAYERS, _RANGES_WIDE, _CELLS = 6, (24, 48), 12, (96, 160)
_IMAGE_TRIES, _CLOSE_ENOUGH = 4, 0.01  # large bodies are few, so an image misses their proportion by chance


class GroundSampler(Sampler):
    def __init__(
        self, fit: Fit, shape: Shape, hard: HardData, noisy_logs: Columns | None = None, soft: Array | None = None
    ) -> None:
        """`soft` is as in a `Problem`."""
        self._fit, self._shape, self._hard, self._soft = fit, shape, hard, soft
        logs = Columns.of(hard, shape, len(fit.splits) + 1)
        logs = logs if noisy_logs is None else logs.joined(noisy_logs)
        self._order = [*(split.facies for split in fit.splits), fit.background]
        self._readings, self._channels = [], None
        for rank, split in enumerate(fit.splits):
            own = logs.only(np.isin(logs.facies, self._order[rank:]))
            nuggets = nugget_of(own.error_rates[own.known], fit.curve.in_layers(len(split.by_layer)))
            self._readings.append(Readings.of(own, split.facies, split.errors(nuggets)))
            if split.facies == fit.body and fit.channels:
                self._channels = ChannelSampler(own, fit.body, (1 - _OVERBANK) * split.by_layer, fit.rivers, _EVIDENCE)

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        field, splits = np.full(self._shape, UNKNOWN, np.uint8), self._fit.splits
        for rank, (split, readings) in enumerate(zip(splits, self._readings, strict=True)):
            part = part_of(progress, rank / len(splits), (rank + 1) / len(splits))
            continuity = split.plausible[rng.integers(len(split.plausible))]
            mean = self._mean(rank, continuity, field, rng, part_of(part, 0, 0.5))
            thresholds = np.broadcast_to(-mean, self._shape)
            values = self._gaussian(continuity, readings, thresholds, rng)
            field[(values > thresholds) & (field == UNKNOWN)] = split.facies
            part(1.0)
        field[field == UNKNOWN] = self._fit.background
        self._hard.stamp(field)
        return Realization(field)

    def _mean(
        self, rank: int, continuity: Continuity, field: Array, rng: np.random.Generator, progress: ReportProgress
    ) -> Array:
        """Of the Gaussian field, were its threshold 0."""
        split = self._fit.splits[rank]
        mean = plain = ndtri(split.by_layer)[:, None, None]
        if self._channels and split.facies == self._fit.body and rng.random() < self._fit.channels:
            outside = ndtri(_OVERBANK * split.by_layer)[:, None, None]
            mean = np.clip(_SHARPNESS * self._channels.draw(rng, progress), outside, _CORE)
        else:
            # Were the logs' mean taken for the ground's, the volumes would vary too little where there are no logs.
            mean = plain + continuity.mean_error * rng.standard_normal()
            mean = mean + split.contacts.shift(field, self._order[:rank]) if split.contacts else mean
        if self._soft is None:
            return np.asarray(mean)
        odds = (self._fit.by_layer[:, None, None] * np.exp(self._soft))[..., self._order[rank:]] + 1e-9
        return np.asarray(mean + ndtri(odds[..., 0] / odds.sum(axis=-1)).clip(-5, 5) - plain)

    def _gaussian(
        self, continuity: Continuity, readings: Readings, thresholds: Array, rng: np.random.Generator
    ) -> Array:
        kriging = SeparableKriging(continuity.parts(self._shape), self._shape, readings.cells, continuity.metric)
        if not len(readings.cells):
            return kriging.draw(rng)
        values = draw_at_logs(kriging, readings, thresholds[kriging.data_blocks], rng)
        field = kriging.draw_error(rng, values=values)
        # The kriging's small nugget could put an exact log on the wrong side.
        field[tuple(readings.cells[readings.is_exact].T)] = values[readings.is_exact]
        return field


def training_image(fit: Fit) -> Array:
    """Of the bodies without their trends. It depends on the fit alone, and has each facies."""
    body, rng, proportions = fit.body_split.continuity, np.random.default_rng(0), fit.by_layer.mean(axis=0)
    side = int(np.clip(_RANGES_WIDE * body.range * np.sqrt(body.ratio), *_CELLS))
    shape = int(np.clip(_BEDS_DEEP * body.height, *_LAYERS)), side, side
    left, splits = 1.0, []
    for split in fit.splits:
        level = np.full(shape[0], proportions[split.facies] / left)
        splits.append(split._replace(by_layer=level, plausible=[split.continuity._replace(trend=0.0, regional=0.0)]))
        left -= proportions[split.facies]
    mean = np.angle(np.sum(np.cos(2 * fit.rivers.azimuths) + 1j * np.sin(2 * fit.rivers.azimuths))) / 2
    rivers, curve = fit.rivers._replace(azimuths=np.array([mean])), fit.curve._replace(by_layer=None)
    stationary = replace(fit, curve=curve, splits=tuple(splits), rivers=rivers, channels=round(fit.channels))
    sampler = GroundSampler(stationary, shape, HardData(np.zeros((0, 3), np.int64), np.zeros(0, np.uint8)))

    def misfit(image: Array) -> float:
        return float(np.abs(np.bincount(image.ravel(), minlength=len(proportions)) / image.size - proportions).max())

    image = sampler.draw(rng, ignore).field
    for _ in range(_IMAGE_TRIES - 1):
        if misfit(image) > _CLOSE_ENOUGH:
            image = min(image, sampler.draw(rng, ignore).field, key=misfit)
    lacking = np.setdiff1d(np.arange(len(proportions)), image)
    image.flat[rng.choice(image.size, len(lacking), replace=False)] = lacking
    return image
