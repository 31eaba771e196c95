"""What a bore would find: the first unbroken bed that is thick enough, its depth and its cover."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpscore.analysis.amounts import LEVELS
from mpscore.analysis.summary import Test
from mpscore.model.problem import Array

_ROUNDING = 1e-6  # fifty layers of 0.1 are not less than 5


class Target(NamedTuple):
    counts: Test
    covers: Test
    min_thickness: float
    max_depth: float | None = None
    conductivity: Callable[[Array], Array] | None = None

    @property
    def measures(self) -> list[str]:
        return ["depth", "thickness", "cover", *["transmissivity"] * bool(self.conductivity)]

    def found_in(self, field: Array, thicknesses: Array) -> Array:
        """`(measure, ...)` from `(layer, ...)`. But for the transmissivity, they are NaN without such a bed."""
        has_data = ~np.ma.getmaskarray(field)
        heights = np.logical_or.accumulate(has_data) * np.nan_to_num(thicknesses)
        if self.max_depth:
            heights = np.diff(np.cumsum(heights, axis=0).clip(0, self.max_depth), axis=0, prepend=0)
        passes, tops = self.counts(field) & has_data, np.cumsum(heights, axis=0) - heights
        covers = heights * (self.covers(field) & has_data)
        above, found, run = (
            np.cumsum(covers, axis=0) - covers,
            np.full((3, *field.shape[1:]), np.nan),
            np.zeros(field.shape[1:]),
        )
        for layer in reversed(range(len(field))):
            run = (run + heights[layer]) * (passes[layer] | (heights[layer] == 0))  # a pinched-out layer breaks no bed
            is_bed = passes[layer] & (run > 0) & (run >= self.min_thickness * (1 - _ROUNDING))
            found = np.where(is_bed, [tops[layer], run, above[layer]], found)
        if self.conductivity is None:
            return found
        return np.concatenate([found, np.nansum(self.conductivity(field) * heights, axis=0)[None]])

    def summary(self, found: Array) -> dict[str, Array]:
        """From `(realization, measure, ...)`: the probability, and each measure's P10, P50 and P90 where it has one."""
        ordered, counts = np.sort(found, axis=0), np.isfinite(found).sum(axis=0)
        numbers = {"probability": counts[0] / len(found)}
        for index, name in enumerate(self.measures):
            for label, level in LEVELS.items():
                position = level * np.maximum(counts[index] - 1, 0)
                low, high = (
                    np.take_along_axis(ordered[:, index], rank.astype(np.int64)[None], 0)[0]
                    for rank in (np.floor(position), np.ceil(position))
                )
                numbers[f"{name}_{label}"] = low + (high - low) * (position % 1)
        return numbers
