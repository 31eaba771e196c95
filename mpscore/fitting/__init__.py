"""A training image and trends that fit borehole logs. All of it works on the logs' cells in the grid.

`curve` finds the proportions and how they change with depth, `beds` the thickness and order of beds, and `continuity`
how far those carry. `sheets` and `bodies` draw images that have all three.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpscore.fitting.beds import Beds, fit_beds
from mpscore.fitting.bodies import draw_bodies
from mpscore.fitting.continuity import Continuity, fit_continuity
from mpscore.fitting.curve import Curve, fit_curve
from mpscore.fitting.logs import Columns
from mpscore.fitting.sheets import draw_sheets
from mpscore.model.problem import UNKNOWN, Array, Problem, Shape, Targets

SETTINGS = ("sheets", "channels", "lobes")
# An image holds enough patterns with so many beds and ranges along its sides, within limits that keep learning short.
_BEDS_DEEP, _LAYERS = 6, (24, 48)
_RANGES_WIDE, _CELLS = 16, (96, 176)
# Where trends favour one facies, its beds run together. The image's are thinner by this much of the trends' proportion
# of the variance, so that the realizations' are as thick as the logs'.
_KEPT_BY_TRENDS = 0.4
# Among noisy logs, realizations are led to the kriged probabilities, which adds continuity of its own.
_THINNING_WHEN_LED = 1.1


@dataclass(frozen=True, eq=False)
class Fit:
    columns: Columns
    curve: Curve
    beds: Beds
    continuity: Continuity

    @classmethod
    def of(cls, columns: Columns, azimuth: float | None = None) -> "Fit":
        """`azimuth` is where beds carry furthest, if the user knows: degrees clockwise from the grid's first row."""
        curve = fit_curve(columns)
        bed_layers = float(columns.bed_layers @ curve.proportions)
        continuity = fit_continuity(columns, curve.residuals, bed_layers, azimuth)
        in_trends = 1 - (1 - curve.explained) * (1 - continuity.trend)
        thinning = (_THINNING_WHEN_LED if continuity.is_noisy else 1) / (1 - _KEPT_BY_TRENDS * in_trends)
        return cls(columns, curve, fit_beds(columns, curve.proportions, thinning), continuity)

    def image(self, setting: str, body_facies: int) -> Array:
        """It depends on the logs alone, so that a run can be extended, and has each of their facies."""
        rng, proportions = np.random.default_rng(0), self.curve.proportions
        if setting == "sheets":
            image = draw_sheets(self.beds, self.continuity.inflated(), self._image_shape, rng)
        else:
            thickness = self.beds.thicknesses[body_facies]
            inside = draw_bodies(setting, proportions[body_facies], thickness, self.continuity, self._image_shape, rng)
            image = np.where(inside, np.uint8(body_facies), self._background(body_facies, rng))
        lacking = np.setdiff1d(np.arange(len(proportions)), image)
        image.flat[rng.choice(image.size, len(lacking), replace=False)] = lacking
        return image

    @property
    def _image_shape(self) -> Shape:
        layers = np.clip(_BEDS_DEEP * self.beds.thicknesses @ self.curve.proportions, *_LAYERS)
        side = np.clip(_RANGES_WIDE * self.continuity.range * np.sqrt(self.continuity.ratio), *_CELLS)
        return int(layers), int(side), int(side)

    def _background(self, body_facies: int, rng: np.random.Generator) -> Array:
        """Sheets of all other facies."""
        others = np.delete(np.arange(self.columns.facies_count, dtype=np.uint8), body_facies)
        if len(others) == 1:
            return others
        ranks = np.full(UNKNOWN + 1, UNKNOWN, np.uint8)
        ranks[others] = np.arange(len(others))
        columns = replace(self.columns, facies=ranks[self.columns.facies], facies_count=len(others))
        beds = fit_beds(columns, self.curve.proportions[others] / self.curve.proportions[others].sum())
        return np.asarray(others[draw_sheets(beds, self.continuity, self._image_shape, rng)])

    def applied_to(self, problem: Problem, order: Array | slice = slice(None)) -> Problem:
        """The problem with the logs' correlation and proportions. `order` has our index for each of its facies."""
        by_layer = self.curve.proportions[None] if self.curve.by_layer is None else self.curve.by_layer
        targets = Targets(np.arange(len(by_layer), dtype=np.int16).reshape(-1, 1, 1), by_layer[:, order])
        return replace(
            problem,
            given_targets=problem.targets if problem.targets.given else targets,
            fitted_correlogram=self.continuity.inflated().table(problem.shape),
        )
