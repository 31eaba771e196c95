"""The outcomes of all realizations, gathered as they come."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpscore.analysis.summary import Moments, as_summary
from mpscore.library.flow.outcome import DRY, FAILED, Outcome
from mpscore.library.flow.stresses import DAYS_IN_A_YEAR, edge_of
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.results import Raster, raster_of

log = logging.getLogger(__name__)

_LISTED = 12


class FlowResults:
    """What `simulate_flow` returns.

    Attributes:
        years: The travel times, rising.
        balances: For each realization a dict with its `status`, its flows in cubic metres a day, and its misfit.
        warnings: What limits the zones, in plain words.
    """

    def __init__(self, grid: Grid, inside: Array, years: Sequence[float], has_drawdown: bool) -> None:
        self.years, self.balances, self.warnings = list(years), list[dict[str, Any]](), list[str]()
        self._grid, self._inside, self._has_drawdown = grid, inside, has_drawdown
        self._counts = np.zeros((len(years), grid.shape[0] + 1, *inside.shape), np.int32)
        self._heads, self._drawdown, self._edge = Moments(), Moments(), edge_of(inside, 2)
        self._failed, self._dry, self._at_edge = list[int](), list[int](), list[int]()

    def _add(self, outcome: Outcome) -> None:
        number = len(self.balances) + 1
        self.balances.append({"realization": number, "status": outcome.status, **outcome.numbers})
        if outcome.status == FAILED:
            return self._failed.append(number)
        self._dry += [number] * (outcome.status == DRY)
        self._heads.add(np.ma.masked_invalid(outcome.heads))
        self._drawdown.add(np.ma.masked_invalid(outcome.drawdown))
        for counts, years in zip(self._counts, self.years, strict=True):
            counts += outcome.times <= years * DAYS_IN_A_YEAR
        if self.years:
            self._at_edge += [number] * bool((outcome.times[-1][self._edge] <= self.years[-1] * DAYS_IN_A_YEAR).any())
        return None

    def _finish(self) -> dict[str, float]:
        count, solved = len(self.balances), len(self.balances) - len(self._failed)
        if solved < count / 2:
            raise InputError(
                f"Only {solved} of {count} realizations converged, which would give a biased result. Check that the "
                "boundaries can supply the wells, try --aquifer confined, or lessen the contrast in --conductivity."
            )
        lost = len(self._failed) / count
        for numbers, text in (
            (
                self._failed,
                f"did not converge. The maps rest on the others, so a probability may be {lost:.0%} out",
            ),
            (self._dry, "have a well that runs dry. They count in the maps, with what the aquifer yields"),
            (self._at_edge, "have a zone that touches the model's edge, and may go on beyond it. Use a larger grid"),
        ):
            if numbers:
                listed = ", ".join(map(str, numbers[:_LISTED])) + ", and more" * (len(numbers) > _LISTED)
                self.warnings.append(f"{len(numbers)} of {count} realizations ({listed}) {text}")
                log.warning("%s", self.warnings[-1])
        return {
            "solved_count": solved,
            "failed_count": len(self._failed),
            "dry_count": len(self._dry),
            "edge_count": len(self._at_edge),
        }

    def _probabilities(self, counts: Array, grid: Grid) -> Raster:
        if not self.years:
            raise InputError("No particles were tracked. Give pumped wells and a porosity.")
        fractions = np.where(self._inside, counts / (len(self.balances) - len(self._failed)), np.nan)
        return raster_of(
            as_summary(
                fractions, grid, [f"P(captured within {years:g} year{'s' * (years != 1)})" for years in self.years]
            )
        )

    def capture_map(self) -> Raster:
        """A band per travel time: the probability that the water at some depth reaches a well within it."""
        return self._probabilities(self._counts[:, -1], self._grid.flattened())

    def capture(self) -> Raster:
        """Likewise for each cell: all layers for the first travel time, then for the second."""
        return self._probabilities(self._counts[:, :-1], self._grid)

    def heads(self) -> Raster:
        """The mean and the standard deviation, as in a bore that is open to all layers."""
        return self._moments(self._heads, "head")

    def drawdown(self) -> Raster:
        """Likewise."""
        if not self._has_drawdown:
            raise InputError("The heads without pumping were not worked out. Ask for the drawdown.")
        return self._moments(self._drawdown, "drawdown")

    def _moments(self, moments: Moments, name: str) -> Raster:
        return raster_of(
            as_summary(
                np.ma.stack(moments.result()), self._grid.flattened(), [f"mean {name}", "its standard deviation"]
            )
        )
