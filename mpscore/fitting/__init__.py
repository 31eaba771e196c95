"""The statistics of the ground, from logs that are a noisy reading of it. All of it works on the logs' `Columns`.

The facies are split off one at a time, each where a Gaussian field of its own exceeds a threshold. `curve` finds the
proportions and how they change with depth, `errors` how much of the logs is wrong, `continuity` each field's
correlation, `contacts` which facies lies on which, and `rivers` what channels would be like.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mpscore.engines.channels.sampler import Rivers
from mpscore.fitting.contacts import Contacts, fit_contacts
from mpscore.fitting.continuity import Beliefs, Continuity, Lags, fit_continuity, refine_nugget, sample_continuity
from mpscore.fitting.curve import Curve, fit_curve
from mpscore.fitting.errors import LogErrors, fit_nugget, nugget_of, rate_of
from mpscore.fitting.rivers import fit_rivers
from mpscore.model.columns import Columns
from mpscore.model.problem import Array

SETTINGS = ("sheets", "channels", "lobes")
_STRATIFIED = 0.3  # of a facies' variance, that depth explains. It is then a stratum, such as rock, and comes first
# What is usually wrong of a driller's log: a fraction of its length, and layers for each contact. Where logs show any
# errors, the estimate is about as uncertain as this, so the two are averaged.
_USUAL_RATE, _USUAL_PER_CONTACT = 0.06, 0.26
_UNUSUAL_RATES = 0.2, 0.25  # logs then agree little better than by chance, and what is usual is no guide
_MIN_KEPT = 0.15  # of a facies' logged proportion, that is taken for real however many errors there are


class Split(NamedTuple):
    """One facies against those that come after it."""

    facies: int
    by_layer: Array  # its proportion among them, in the ground
    variance: float  # of its indicator in the logs
    lag_one: float  # their correlation from one layer to the next
    continuity: Continuity  # the likeliest,
    plausible: list[Continuity]  # and a sample of all that the logs allow
    contacts: Contacts | None

    def errors(self, nuggets: Array | float) -> LogErrors:
        return LogErrors.of(nuggets, self.variance, self.lag_one)


@dataclass(frozen=True, eq=False)
class Fit:
    curve: Curve
    splits: tuple[Split, ...]
    background: int  # the facies that is left
    body: int  # the one that forms channels or lobes
    error_rate: float  # of the logs for which none was given
    rivers: Rivers
    #: The probability that a realization's bodies are channels.
    channels: float = 0.0
    #: Whether the training image was drawn from it.
    is_the_image: bool = False

    @classmethod
    def of(
        cls, columns: Columns, body: int, aspect: float, setting: str = "sheets", azimuth: float | None = None
    ) -> "Fit":
        """`aspect` is a layer's thickness in cells. `azimuth` is in degrees clockwise from the grid's first row."""
        curve = fit_curve(columns)
        by_layer = curve.in_layers(columns.shape[0])
        spread = np.var(by_layer, axis=0) / np.maximum(curve.proportions * (1 - curve.proportions), 1e-9)
        # Of two facies, the bodies are always split from their background.
        is_stratum = (spread > _STRATIFIED) & (len(spread) > 2)
        order = np.lexsort([curve.proportions, np.arange(len(spread)) != body, ~is_stratum]).tolist()
        order.insert(min(order.index(body), len(order) - 2), order.pop(order.index(body)))
        rate, splits = 0.0, list[Split]()

        def prepared(rank: int) -> tuple[Columns, Array, Lags, Beliefs]:
            own = columns.only(np.isin(columns.facies, order[rank:]))
            logged = by_layer[:, order[rank]] / by_layer[:, order[rank:]].sum(axis=1)
            beliefs = Beliefs.of(setting, float(own.bed_layers[order[rank]]), aspect, azimuth)
            return own, logged, Lags.of(own, order[rank], logged), beliefs

        each = [prepared(rank) for rank in range(len(order) - 1)]
        if (is_open := np.isnan(columns.error_rates) & columns.known).any():
            own, _, lags, _ = each[order.index(body)]
            beliefs = Beliefs.of(setting, float(own.bed_layers[body]), aspect, azimuth, loose=True)
            nugget = fit_nugget(columns.only(is_open), by_layer, fit_continuity(lags, beliefs, 0.0).metric)
            usual = _USUAL_RATE + _USUAL_PER_CONTACT * 2 * lags.variance * (1 - lags.lag_one)
            if nugget and is_open[columns.known].all():
                nugget = refine_nugget(lags, beliefs, nugget, float(nugget_of(usual, by_layer)))
            rate = rate_of(nugget, by_layer)
            rate += float(np.interp(rate, _UNUSUAL_RATES, (0.5, 0))) * (usual - rate) if nugget else 0.0
        nugget = float(nugget_of(np.nan_to_num(columns.error_rates, nan=rate)[columns.known].mean(), by_layer))
        for rank, (own, logged, lags, beliefs) in enumerate(each):
            misnamed = LogErrors.of(nugget, lags.variance, lags.lag_one).misnamed
            real = np.clip((logged - misnamed) / (1 - 2 * misnamed), _MIN_KEPT * logged, 1 - _MIN_KEPT * (1 - logged))
            best, plausible = sample_continuity(lags, beliefs, nugget)
            plausible = [one.with_mean_error(own) for one in plausible]
            contacts = fit_contacts(columns, order[: rank + 1], real) if rank else None
            splits.append(Split(order[rank], real, lags.variance, lags.lag_one, best, plausible, contacts))
        own, logged, _, _ = each[order.index(body)]
        rivers = fit_rivers(own, body, logged, splits[order.index(body)].continuity, aspect, azimuth)
        return cls(curve, tuple(splits), order[-1], body, rate, rivers, float(setting == "channels"))

    @property
    def body_split(self) -> Split:
        return next(split for split in self.splits if split.facies == self.body)

    @property
    def by_layer(self) -> Array:
        """`(layer, facies)`: the proportions in the ground, without the logs' errors."""
        left = np.ones(len(self.splits[0].by_layer))
        found = np.zeros((len(left), len(self.splits) + 1))
        for split in self.splits:
            found[:, split.facies], left = left * split.by_layer, left * (1 - split.by_layer)
        found[:, self.background] = left
        return found

    def renumbered(self, order: Array) -> "Fit":
        """`order` has our index for each of the new facies."""
        new, by_layer = np.argsort(order).tolist(), self.curve.by_layer
        curve = Curve(
            self.curve.proportions[order], None if by_layer is None else by_layer[:, order], self.curve.explained
        )
        splits = tuple(split._replace(facies=new[split.facies]) for split in self.splits)
        return replace(self, curve=curve, splits=splits, background=new[self.background], body=new[self.body])
