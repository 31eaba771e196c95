"""Drawing a realization's surfaces anew around further bores, and nowhere else."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from mpscore.library.units.evidence import Evidence
from mpscore.library.units.logs import Beds
from mpscore.library.units.surfaces import FittedSurfaces
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress, ignore
from mpscore.strata.bounds import Bounds, stacked
from mpscore.strata.chain import Fit
from mpscore.strata.sampler import GridSampler

_SCREENING, _BEYOND = 4, 1.3  # the earlier bores that screen a new one off, and the reach over the last one's distance
_RANGES, _MIN_REACH, _RIM = 3.0, 4.0, 2  # the reach at most, and in cells at least; and the cells held around it
_TOLERANCE = 1e-3  # of the usual bed


class SurfaceRedrawer:
    """It keeps the statistics that were fitted to the earlier bores."""

    def __init__(self, fitted: FittedSurfaces, beds: Beds, is_new: Array, reach: float | None) -> None:
        """`beds` are those of all bores, and `is_new` has a boolean per bore. `reach` is in cells."""
        frame, self._fit, self._wanted = fitted.frame, fitted.fit, fitted.site.wanted
        self.evidence = evidence = frame.evidence(beds)
        frame.disagreements(evidence, beds)
        self._grid, self._maps, self._slack = frame.on_grid(), frame.map_bounds(), _TOLERANCE * frame.usual_bed
        self.new = np.flatnonzero(np.append(is_new, False)[evidence.bores] & (evidence.cells >= 0))
        self.new = self.new[self._wanted.flat[evidence.cells[self.new]]]
        points, earlier = evidence.places.points, evidence.places.points[np.append(~is_new, False)[evidence.bores]]
        screened = _BEYOND * KDTree(earlier).query(points[self.new], [min(_SCREENING, len(earlier))])[0][:, 0]
        longest = _RANGES * max(
            np.median([state.surfaces[rank].range for state in self._fit.states])
            for rank in range(len(frame.erodes) - 1)
        )
        self._reaches = np.full(len(self.new), reach) if reach else screened.clip(_MIN_REACH, max(longest, _MIN_REACH))

    def limits(self) -> tuple[Array, Array]:
        """`(surface, new place)`: between which its bore puts each surface."""
        bounds = self.evidence.bounds.subset(self.new)
        lower, upper = bounds.lower.copy(), bounds.upper.copy()
        lower[0] = upper[0] = np.inf
        return stacked(lower, bounds.erodes), stacked(upper, bounds.erodes)

    def __call__(self, surfaces: Array, rng: np.random.Generator, progress: ReportProgress) -> Array:
        """`surfaces` is `(surface, row, col)`, from the ground on."""
        (places, bounds, cells, _), (lower, upper) = self.evidence, self.limits()
        flat = surfaces.reshape(len(surfaces), -1)
        there = flat[:, cells[self.new]]
        missed = ((there < np.minimum(lower, there[0]) - self._slack) | (there > upper + self._slack))[1:].any(axis=0)
        window = np.zeros(self._wanted.size, np.bool_)
        for point, reach in zip(places.points[self.new[missed]], self._reaches[missed], strict=True):
            window |= np.hypot(*(self._grid.points - point).T) <= reach
        if not (window := window.reshape(self._wanted.shape) & self._wanted).any():
            return surfaces
        drawn = ndimage.maximum_filter(window, 2 * _RIM + 1) & self._wanted
        rim, inside = np.flatnonzero(drawn & ~window), np.append(window.ravel(), False)[cells]
        known = _joined(
            Evidence(places.subset(inside), bounds.subset(inside), cells[inside], cells[inside]),
            self._as_bores(flat, rim),
        )
        fit = Fit(
            known.places, known.bounds, ignore, like=self._fit.states[rng.integers(len(self._fit.states))].surfaces
        )
        sampler = GridSampler(fit, known.cells[fit.order], self._grid, self._maps, drawn)
        return np.where(window, sampler.draw(rng, progress).field, surfaces)

    def _as_bores(self, surfaces: Array, cells: Array) -> Evidence:
        tops = surfaces[:, cells].astype(float)
        bases, bounds = (
            np.vstack([tops[1:], np.full(len(cells), -np.inf)]),
            Bounds.open(self._fit.bounds.erodes, len(cells)),
        )
        unit, place = np.nonzero(tops > bases)
        bounds.at_least(unit, place, tops[unit, place])
        bounds.at_most(unit + 1, place, bases[unit, place])
        return Evidence(self._grid.subset(cells), bounds, cells, cells)


def _joined(one: Evidence, other: Evidence) -> Evidence:
    cells = np.append(one.cells, other.cells)
    return Evidence(one.places.joined(other.places), one.bounds.joined(other.bounds), cells, cells)
