"""Where realizations overrule the logs, and so which logs to distrust."""

import logging
from typing import NamedTuple

import numpy as np

from mpscore.library.problem_setup.hard_data import upscale_wells
from mpscore.library.problem_setup.noisy_logs import columns_of
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_LISTED = 10


class Bore(NamedTuple):
    name: str
    fraction: float  # of its length, that a realization overrules on average
    doubtful: float  # of its length, that most realizations overrule


class Overruled(NamedTuple):
    """A bed that is lost because it is thinner than a layer does not count."""

    rows: Array  # per row of the wells, the fraction that a realization overrules; NaN if it fills no cell
    bores: list[Bore]  # those with a stretch that most realizations overrule, the worst first
    fraction: float  # of all logs

    @classmethod
    def of(cls, ensemble: EnsembleData, wells: Wells, variable: Variable) -> "Overruled":
        pieces = upscale_wells(wells, ensemble.grid, variable)
        columns, column = columns_of(wells, pieces, ensemble.grid, variable, np.zeros(len(wells)))
        logged, at = variable.decode(pieces.values), tuple(pieces.cells.T)
        wrong = np.mean([np.ma.getdata(one[at]) != logged for one in ensemble], axis=0)
        counted = (columns.facies[column, at[0]] == pieces.values) & ~np.ma.getmaskarray(ensemble[0])[at]
        lengths, (names, bore) = pieces.lengths * counted, np.unique(wells.names, return_inverse=True)

        def means(values: Array, groups: Array, count: int) -> Array:
            totals = np.bincount(groups, lengths, count)
            return np.asarray(np.bincount(groups, lengths * values, count) / np.where(totals > 0, totals, np.nan))

        fractions, doubtful = (means(values, bore[pieces.rows], len(names)) for values in (wrong, wrong > 0.5))
        bores = [Bore(str(names[one]), fractions[one], doubtful[one]) for one in np.flatnonzero(doubtful > 0)]
        overall = float(lengths @ wrong / max(lengths.sum(), 1e-9))
        return cls(means(wrong, pieces.rows, len(wells)), sorted(bores, key=lambda one: -one.fraction), overall)

    def tell(self) -> None:
        log.info("A realization overrules %.1f%% of the logs on average", 100 * self.fraction)
        if self.bores:
            log.info(
                "Most realizations overrule a stretch of %d bores; --well-report has them all. The least trusted: %s",
                len(self.bores),
                ", ".join(f"{one.name} ({one.fraction:.0%})" for one in self.bores[:_LISTED]),
            )
