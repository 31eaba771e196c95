"""What to expect in each cell given the hard data, and how far the truth may lie from that."""

from typing import NamedTuple

import numpy as np

from mpscore.kriging.noise import fit_noise
from mpscore.kriging.simple import MAX_DIRECT, Kriging
from mpscore.kriging.statistics import group_sums
from mpscore.kriging.trend import Trend, fit_trend
from mpscore.model.problem import Array, HardData, Problem
from mpscore.proportions.prior import Prior, as_proportions

# The estimate is made once, and an error is drawn for every realization.
_ESTIMATE_BLOCKS, _ESTIMATE_DATA = 1 << 19, MAX_DIRECT
_ERROR_BLOCKS, _ERROR_DATA, _ERROR_FINEST = 1 << 13, 700, 0.5
_MIN_PROPORTION = 0.005  # kriging overshoots 0, and must rule out no facies
_MAX_TILTS, _CLOSE_ENOUGH = 20, 3e-4


class Factor(NamedTuple):
    """How the errors of one of the image's factors are drawn."""

    kriging: Kriging
    trend: Trend | None
    backward: Array  # to the variables

    def draw_error(self, rng: np.random.Generator) -> Array:
        """Flat, per block."""
        trend = self.trend.draw_error(self.kriging.centres, rng) if self.trend else 0.0
        return self.kriging.draw_error(rng, trend).ravel()


class Expectation:
    """`means` is `(layer, row, col, variable)` over the prior's nodes; `regional` is the same far from all data.

    Wells move the regional mean. Known cells speak only for their surroundings, since an area is often known
    just because it is special.
    """

    def __init__(self, problem: Problem, prior: Prior, free: Array) -> None:
        """`free` marks the nodes that count towards the proportions."""
        self._problem, self._prior = problem, prior
        self.means, self.regional = prior.means.copy(), prior.means.copy()
        self.factors: list[Factor] = []
        measured, cells = prior.factors, problem.hard.cells
        for correlogram, forward, backward in zip(
            measured.correlograms, measured.forward.T, measured.backward, strict=True
        ):
            noise = 0.0
            if len(wells := problem.wells):
                noise = fit_noise(correlogram, problem.shape, wells.cells, self._residuals(wells) @ forward)
            trend = self._condition(correlogram, forward, backward, noise) if len(cells) else None
            kriging = Kriging(
                correlogram,
                problem.shape,
                cells,
                max_blocks=_ERROR_BLOCKS,
                max_data=_ERROR_DATA,
                finest=_ERROR_FINEST,
                noise=noise,
            )
            self.factors.append(Factor(kriging, trend, backward))
        if problem.image.facies_count and (len(cells) or problem.targets.given):
            self._make_proportions(free)

    def _residuals(self, data: HardData) -> Array:
        return self._prior.variables(data.values) - self._prior.means[tuple((data.cells // self._prior.spacing).T)]

    def _condition(self, correlogram: Array, forward: Array, backward: Array, noise: float) -> Trend | None:
        """Adds one factor's trend and its kriged residuals to the means."""
        problem, prior = self._problem, self._prior
        # Many facies mean many systems, each of which grows with the cube of the data.
        most = round(_ESTIMATE_DATA / len(prior.factors.correlograms) ** (1 / 3))

        def system(data: HardData) -> tuple[Kriging, Array]:
            kriging = Kriging(
                correlogram, problem.shape, data.cells, max_blocks=_ESTIMATE_BLOCKS, max_data=most, noise=noise
            )
            return kriging, self._residuals(data) @ forward

        kriging, residuals = system(problem.hard)
        wells, trend = problem.wells, None
        if len(wells) and not problem.targets.given:
            of_wells, theirs = (kriging, residuals) if len(wells) == len(problem.hard) else system(wells)
            # An image that was fitted to the wells knows no more of the mean than they do.
            error = 1.0 if problem.fit and problem.fit.is_the_image else prior.factors.error_of_mean(correlogram)
            trend = fit_trend(of_wells, problem.shape, theirs, error)
            shift = trend.at(prior.cells)[..., None] * backward
            self.regional += shift
            self.means += shift
            residuals = residuals - shift[tuple((problem.hard.cells // prior.spacing).T)] @ forward
        # Blocks would blur just what many wells tell: where each bed lies.
        if problem.image.facies_count and len(wells) == len(problem.hard) > most:
            kriging = Kriging(correlogram, problem.shape, wells.cells, noise=noise)
        self.means += kriging.estimate_at(residuals, prior.cells)[..., None] * backward
        return trend

    def _make_proportions(self, free: Array) -> None:
        """Cuts off what lies beyond 0 and 1, and tilts the odds until each zone has its total again, or the user's."""
        targets = self._problem.targets
        zones = np.broadcast_to(self._prior.on_nodes(targets.zones), free.shape)
        counted = np.where(free, zones, len(targets.proportions))

        def zone_proportions() -> Array:
            return as_proportions(np.maximum(group_sums(counted, self.means, len(targets.proportions) + 1)[:-1], 0))

        totals, least = (
            targets.proportions if targets.given else zone_proportions(),
            np.minimum(self._prior.means, _MIN_PROPORTION),
        )
        self.means, self.regional = (as_proportions(np.maximum(one, least)) for one in (self.means, self.regional))
        for _ in range(_MAX_TILTS):
            proportions = zone_proportions()
            if np.allclose(proportions[proportions > 0], totals[proportions > 0], atol=_CLOSE_ENOUGH):
                break
            odds = np.where(proportions > 0, (totals + _CLOSE_ENOUGH) / (proportions + _CLOSE_ENOUGH), 1)
            self.means = as_proportions(self.means * odds.astype(np.float32)[zones])
