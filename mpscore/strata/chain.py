"""The Markov chain over the surfaces' statistics and the values that the bores only bound."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mpscore.kriging.neighbourhood import earlier_neighbours, precision_root
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress
from mpscore.strata.bounds import Bounds, Places
from mpscore.strata.gibbs import Equation, Gibbs
from mpscore.strata.surface import PRIOR_SHAPE, PRIOR_SPREAD, Posterior, Scales, Surface

# Steps times values. Few data leave the statistics open, and need a long chain; many fix them, and need a short one.
_WORK, _STEPS = 1_500_000, (240, 900)
_BURN_IN, _KEPT = 0.4, 60
_SWEEPS = 6  # of the Gibbs sampler, in each step
#: Of Student's t for the local residual: with 3, a mispick or a fault does not bend the surface around it.
DEGREES_OF_FREEDOM = 3
_REWEIGH_EVERY = 4  # steps
_ACCEPTED, _ADAPTATION = 0.4, 0.6  # the rate that the burn-in tunes the proposals to, and how fast
_MAX_FROM_PRIOR = 4.0  # standard deviations
_MIN_DEVIATION = 0.2  # of the usual thickness of a unit, for the first guess


class State(NamedTuple):
    surfaces: list[Surface]  # from surface 1
    fields: Array  # (surface, place)
    inflation: Array  # likewise: of the local residual's variance


class Fit:
    """`order` has, for each of its places, the index among those that were given."""

    def __init__(
        self,
        places: Places,
        bounds: Bounds,
        progress: ReportProgress,
        effort: float = 1.0,
        like: Sequence[Surface] = (),
    ) -> None:
        """With `like`, those statistics are taken as they are."""
        rng, deepest = np.random.default_rng(0), bounds.deepest
        # A place that says nothing of the deeper surfaces then drops out of them exactly.
        self.order = np.lexsort([rng.random(len(deepest)), -deepest])[: np.count_nonzero(deepest)]
        self.places, self.bounds = places.subset(self.order), bounds.subset(self.order)
        self.near = earlier_neighbours(self.places.points)
        self.gibbs = Gibbs(self.bounds, self.near)
        self.counts = self.gibbs.counts
        fields, self.scales = _first_guess(self.places, self.bounds, self.counts)
        if like:
            self.scales, self.states = like[0].scales, [State(list(like), fields, np.ones(fields.shape))]
            return
        steps = round(max(effort * np.clip(_WORK / self.counts.sum(), *_STEPS), _STEPS[0] / 2))
        self.states = self._run(fields, steps, rng, progress)

    def root(self, surface: Surface, inflation: Array) -> Array:
        noise = surface.nugget * inflation[surface.index, : self.counts[surface.index]]
        return precision_root(surface.model, self.places.points, self.near, noise)

    def equation(self, surface: Surface, fields: Array, root: Array) -> Equation:
        trend, scales = surface.trend(self.places, fields[:, : len(root)])
        return Equation(root, (fields[surface.index, : len(root)] - trend) / scales, scales, surface.coefficients[3:])

    def _run(self, fields: Array, steps: int, rng: np.random.Generator, progress: ReportProgress) -> list[State]:
        surfaces = [Surface(index, self.scales, PRIOR_SHAPE, 1.0, np.zeros(0)) for index in range(1, len(fields))]
        inflation, strides, states = np.ones(fields.shape), np.tile(PRIOR_SPREAD, (len(surfaces), 1)), []
        roots, burn_in = [self.root(one, inflation) for one in surfaces], round(_BURN_IN * steps)
        kept = set(np.linspace(burn_in, steps - 1, _KEPT).astype(np.int64).tolist())
        for step in range(steps):
            number = step % len(PRIOR_SHAPE)
            for rank, surface in enumerate(surfaces):
                shape = surface.shape.copy()
                shape[number] += strides[rank, number] * rng.standard_normal()
                shape = _reflected(shape)
                other = surface._replace(shape=shape)
                other_root = roots[rank] if number == len(shape) - 1 else self.root(other, inflation)
                ours, theirs = self._posterior(surface, fields, roots[rank]), self._posterior(other, fields, other_root)
                if is_accepted := rng.exponential() > ours.evidence - theirs.evidence:
                    ours, roots[rank] = theirs, other_root
                if step < burn_in:
                    strides[rank, number] *= math.exp(_ADAPTATION * (is_accepted - _ACCEPTED))
                surfaces[rank] = ours.draw(rng)
                if step % _REWEIGH_EVERY == _REWEIGH_EVERY - 1:
                    self._reweigh(surfaces[rank], fields, roots[rank], inflation, rng)
                    roots[rank] = self.root(surfaces[rank], inflation)
            equations = [self.equation(one, fields, root) for one, root in zip(surfaces, roots, strict=True)]
            self.gibbs.sweep(fields, equations, _SWEEPS, rng)
            if step in kept:
                states.append(State(list(surfaces), fields.copy(), inflation.astype(np.float32)))
            progress((step + 1) / steps)
        return states

    def _posterior(self, surface: Surface, fields: Array, root: Array) -> Posterior:
        log_root = float(np.log(root[:, -1]).sum())
        return Posterior(surface, self.places, fields[:, : len(root)], self.gibbs.matrix(root), log_root)

    def _reweigh(
        self, surface: Surface, fields: Array, root: Array, inflation: Array, rng: np.random.Generator
    ) -> None:
        """Student's t is a normal distribution with a variance of its own at each place."""
        matrix, own = self.gibbs.matrix(root), inflation[surface.index, : len(root)]
        noise, residuals = surface.nugget * own, self.equation(surface, fields, root).residuals
        precisions = np.bincount(matrix.indices, matrix.data**2, len(root))
        local = noise * (matrix.T @ (matrix @ residuals))
        local += np.sqrt(noise * (1 - noise * precisions).clip(0)) * rng.standard_normal(len(root))
        own[:] = (DEGREES_OF_FREEDOM + local**2 / surface.nugget) / rng.chisquare(DEGREES_OF_FREEDOM + 1, len(root))


def _reflected(shape: Array) -> Array:
    """Back from the far tails of the prior, where rounding would swamp the likelihood."""
    folded = ((shape - PRIOR_SHAPE) / PRIOR_SPREAD / _MAX_FROM_PRIOR - 1) % 4
    return np.asarray(PRIOR_SHAPE + PRIOR_SPREAD * _MAX_FROM_PRIOR * (np.abs(folded - 2) - 1))


def _first_guess(places: Places, bounds: Bounds, counts: Array) -> tuple[Array, Scales]:
    """Each surface hangs from the one above as at the nearest contact, within its bounds."""
    points, fields = places.points, np.zeros(bounds.lower.shape)
    fields[0], deviations, thicknesses = places.ground, np.zeros(len(fields)), []
    for index in range(1, len(fields)):
        lower, upper, above = bounds.lower[index], bounds.upper[index], fields[index - 1]
        fixed, bound = bounds.is_fixed[index], np.where(np.isfinite(upper), upper, lower)
        seen = np.flatnonzero(fixed if fixed.any() else np.isfinite(bound))
        fields[index] = places.mapped[index][0] if index in places.mapped else above
        if len(seen):
            fields[index] += (bound - fields[index])[seen][KDTree(points[seen]).query(points)[1]]
        fields[index] = bounds.enforced(fields, index)
        gaps = (above - fields[index])[: max(counts[index], 1)]
        deviations[index] = gaps.std()
        thicknesses.append(np.abs(gaps).mean())
    distinct = np.unique(points, axis=0)
    spacing = np.median(KDTree(distinct).query(distinct, [2])[0]) if len(distinct) > 1 else 1.0
    size = max(float(np.ptp(points, axis=0).max()), float(spacing))
    deviations = np.maximum(deviations, _MIN_DEVIATION * (np.median(thicknesses) or 1.0))
    return fields, Scales(points.mean(axis=0), size, float(spacing), fields.mean(axis=1), deviations)
