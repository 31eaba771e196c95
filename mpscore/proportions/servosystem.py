"""Each realization's own target.

A method left alone drifts from the image's proportions, and one that is pinned to them gives every realization the
same volume. So each realization draws how the truth might differ from the expectation, and is controlled towards that,
group by group. Over many realizations a group then holds what is expected of it, at the right spread.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpscore.kriging.statistics import ImageStatistics, group_sums
from mpscore.model.problem import Array, Problem
from mpscore.proportions.expectation import Expectation
from mpscore.proportions.gains import Gains
from mpscore.proportions.groups import Groups
from mpscore.proportions.nudging import nudge
from mpscore.proportions.prior import Prior, as_proportions

_STRONGEST = 4.0  # times the usual gains, towards what the image does not give by itself
_TOLERANCE = 0.008  # in a fraction that must be met
_WELLS_TOLERANCE = 0.025  # in one that the wells have moved; nudging rounds bodies off, so it is a last resort
_FAR_FROM_IMAGE = 0.06  # a difference in a fraction that choosing among patterns does not make up for
_PINNING = 3.0  # the proportion control from which every realization must meet its targets
_RAREST = 0.01  # a variance; without it, any change in a rare facies would be many standard deviations
_MAX_RETRIES = 3
_GUIDE_KRIGED_FACIES = 0.4  # of what kriging says near the wells; their groups and the patterns say it too
# Times the errors, where the data explain everything. With less, an optimizer explains the data with the same few
# places of the image every time, the more so where patterns are chosen by a secondary variable too.
_GUIDE_VARIETY, _GUIDE_VARIETY_VALUES, _GUIDE_VARIETY_SECONDARY = 0.78, 0.86, 1.05
# A power of the fraction that they explain. It is low, for a few wells already favour some places.
_VARIETY_ONSET = 0.25


PostProcess = Callable[[Array, np.random.Generator], Array]


class Target(NamedTuple):
    means: Array  # (group, variable): proportions of the facies, or the mean feature of a continuous variable
    errors: list[Array]  # per factor, the field that they were taken from


class Servosystem:
    """`groups` is over the grid, and `fractions` and `strengths` are per group. The last group is not controlled."""

    def __init__(self, problem: Problem, statistics: ImageStatistics, control: float, gains: Gains) -> None:
        """`control` is the user's setting: 0 is free, 1 varies as sites do, and more narrows the spread."""
        self.gains, self._problem = gains, problem
        self.encoder = encoder = statistics.encoder
        # Proportions that the user gave cannot be aimed at without control.
        control = control or float(problem.targets.given)
        prior = Prior(problem, statistics)
        wanted = np.broadcast_to(True if problem.wanted is None else prior.on_nodes(problem.wanted), prior.shape)
        hard, on_node = np.zeros(prior.shape, np.bool_), ~(problem.hard.cells % prior.spacing).any(axis=1)
        hard[tuple((problem.hard.cells[on_node] // prior.spacing).T)] = True
        expectation = Expectation(problem, prior, wanted & ~hard)

        usual = prior.plain_means.mean(axis=(0, 1, 2))
        variances = usual * (1 - usual) if encoder.facies_count else np.array([encoder.variance])
        # A continuous field ends with its misfits kriged, so that controlling it near the wells would count them twice.
        departures = (expectation.means if encoder.facies_count else expectation.regional) - prior.plain_means
        groups = Groups(
            problem, prior, departures / np.sqrt(np.maximum(variances, _RAREST), dtype=np.float32), wanted, hard
        )
        self.groups, self.fractions, self._regions = groups.on_grid, groups.sizes / groups.sizes.sum(), groups.regions
        self._means, self._factors = groups.means(expectation.means), expectation.factors
        self._weights = [groups.weights(factor.kriging.block_at(prior.cells)) for factor in self._factors]

        def fraction_of_variance(departures: Array) -> float:
            return float(np.square(departures[~hard]).sum(dtype=float) / max(np.sum(~hard) * variances.sum(), 1e-9))

        by_wells = fraction_of_variance(expectation.means - expectation.regional)
        #: The fraction of the variance that the maps and the hard data explain, in the cells that are to be simulated.
        self.explained = by_wells + fraction_of_variance(prior.means - prior.plain_means)
        self._spread = gains.overshoot / max(control, 1) ** 2
        #: Whether the targets lie where patterns alone cannot be trusted to meet them.
        self.insists = False
        if encoder.facies_count:
            self._spread *= 1 + by_wells**2  # the more the wells hold a method, the less it follows its targets
            moved = np.abs(self.fractions @ groups.means(expectation.regional - prior.plain_means)).max()
            self.insists = control > 0 and (problem.targets.given or moved > _FAR_FROM_IMAGE or control >= _PINNING)
        self.strengths = np.append(
            np.full(len(self.fractions) - 1, _STRONGEST if self.insists else min(control, _STRONGEST)), 0
        )

        self._tolerance = _TOLERANCE if problem.targets.given or control >= _PINNING else _WELLS_TOLERANCE
        self._map_tolerances = (
            self._sampling_errors(statistics.ranges) if control and problem.soft is not None else None
        )
        self._node_spacing = prior.spacing
        kriged = _GUIDE_KRIGED_FACIES if encoder.facies_count else 1
        self._expected = self.as_features(expectation.regional + kriged * (expectation.means - expectation.regional))
        self._from_maps = self.as_features(prior.means - prior.plain_means) if prior.has_maps else None

    def draw(self, rng: np.random.Generator) -> Target:
        fields = [factor.draw_error(rng) for factor in self._factors]
        errors = np.zeros(self._means.shape)
        for factor, field, (group, block, weight) in zip(self._factors, fields, self._weights, strict=True):
            errors += np.bincount(group, weight * field[block], len(errors))[:, None] * factor.backward
        errors *= self._spread
        return Target(self._proportions_with(errors) if self.encoder.facies_count else self._means + errors, fields)

    def _proportions_with(self, errors: Array) -> Array:
        """Errors are cut alike on both sides, which keeps the means."""
        room = np.maximum(np.minimum(self._means, 1 - self._means), 0)
        return as_proportions(self._means + np.clip(errors, -room, room))

    def as_features(self, variables: Array) -> Array:
        """Both on a last axis."""
        return variables @ self.encoder.corners.astype(variables.dtype) if self.encoder.facies_count else variables

    def map_pull(self, spacing: Array) -> Array | float:
        """On every `spacing`-th cell: how far the maps shift the features that a method looks for."""
        return 0.0 if self._from_maps is None else self.gains.maps * self._read(self._from_maps, self._cells(spacing))

    def guide(self, target: Target, spacing: Array, fraction: float) -> Array:
        """On every `spacing`-th cell: a fraction of the expected features, plus the errors behind the target."""
        cells = self._cells(spacing)
        field = fraction * self._read(self._expected, cells)
        errors = np.empty((len(self._factors), *field.shape[:3]), field.dtype)
        for factor, error, at_cells in zip(self._factors, target.errors, errors, strict=True):
            at_cells[...] = _on_cells(error.reshape(factor.kriging.shape), cells, factor.kriging.spacing)
        weights = [self._variety * self.as_features(factor.backward) for factor in self._factors]
        field += np.tensordot(errors, np.reshape(weights, (-1, field.shape[3])).astype(field.dtype), (0, 0))
        return field

    @cached_property
    def _variety(self) -> float:
        image = self._problem.image
        of_facies = _GUIDE_VARIETY if self._problem.secondary is None else _GUIDE_VARIETY_SECONDARY
        return float((of_facies if image.facies_count else _GUIDE_VARIETY_VALUES) * self.explained**_VARIETY_ONSET)

    def _cells(self, spacing: Array) -> tuple[Array, ...]:
        return np.ix_(*(np.arange(0, length, by) for length, by in zip(self._problem.shape, spacing, strict=True)))

    def _read(self, field: Array, cells: tuple[Array, ...]) -> Array:
        return _on_cells(field, cells, self._node_spacing)

    def finish(self, field: Array, target: Target, postprocess: PostProcess, rng: np.random.Generator) -> Array:
        """Closes what gap patterns have left to a probability map, and to the targets if the servosystem insists."""
        if self._map_tolerances is not None:
            field = nudge(field, self.groups, target.means, self._map_tolerances, self._problem.hard, rng)
        field = postprocess(self._towards_targets(field, target, rng) if self.insists else field, rng)
        # Mending dissolves specks, and may so lose a fraction that had to be met.
        for _ in range(_MAX_RETRIES if self.insists and self._tolerance == _TOLERANCE else 0):
            if np.mean((nudged := self._towards_targets(field, target, rng)) != field) < _TOLERANCE / 2:
                break
            field = postprocess(nudged, rng)
        return field

    def _towards_targets(self, field: Array, target: Target, rng: np.random.Generator) -> Array:
        count = self._regions[-1] + 1
        targets = as_proportions(group_sums(self._regions, self.fractions[:, None] * target.means, count))
        tolerances = np.append(np.full(count - 1, self._tolerance), np.inf)
        return nudge(field, self._regions[self.groups], targets, tolerances, self._problem.hard, rng)

    def _sampling_errors(self, ranges: Array) -> Array:
        """Per group, how far its proportions may be off because it holds few bodies."""
        body = np.minimum(2 * ranges, self._problem.shape).prod()
        bodies = np.maximum(self.fractions * np.prod(self._problem.shape, dtype=float) / body, 1e-9)
        variances = (self._means * (1 - self._means)).max(axis=1)
        return np.append(_TOLERANCE + np.minimum(np.sqrt(variances / bodies), 2 * variances)[:-1], np.inf)


def _on_cells(field: Array, cells: tuple[Array, ...], spacing: Array) -> Array:
    for axis in (2, 1, 0):  # the last first, so that the others are copied in long runs
        field = field.take(cells[axis].ravel() // spacing[axis], axis)
    return field
