"""Candidate sites for a well, and the best places for further bores."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpscore.analysis import amounts, summary
from mpscore.analysis.beds import Target
from mpscore.analysis.units import as_units
from mpscore.catalog.decisions import NextBore, Sites
from mpscore.io.projection import map_unit_of
from mpscore.io.wells.descriptions import principal_soil
from mpscore.library.arguments import as_ensemble, checked
from mpscore.library.counting import Counted, columns_in
from mpscore.library.flow.hydraulics import by_facies, looked_up
from mpscore.library.grids import cell_areas, rounded_up
from mpscore.model.errors import InputError
from mpscore.model.limits import check_memory
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.raster import EnsembleData
from mpscore.results import Raster, raster_of

log = logging.getLogger(__name__)

_CELLS_AT_ONCE = 1 << 25  # each opening of a file with thousands of bands takes a while
_STEPS_DOWN = 60
_MIN_REALIZATIONS, _ENOUGH = 8, 30


class SiteForecast:
    """What bores would find. `forecast_sites` returns one."""

    def __init__(self, ensemble: EnsembleData, target: Target, excluded: Array) -> None:
        self._ensemble, self._target, self._excluded = ensemble, target, excluded

    def maps(self, progress: ReportProgress = ignore) -> Raster:
        """The probability, and then P10, P50 and P90 of each measure; see its `band_names`."""
        ensemble, target, found = self._ensemble, self._target, []
        check_memory(8.0 * len(ensemble) * len(target.measures) * self._excluded.size, "Mapping these sites")
        for index, (field, grid) in enumerate(ensemble.with_grids()):
            progress(index / len(ensemble))
            found.append(target.found_in(field, grid.layering.thicknesses).astype(np.float32))
        numbers = target.summary(np.array(found))
        maps = np.where(self._excluded | np.ma.getmaskarray(field).all(axis=0), np.nan, list(numbers.values()))
        names = [
            f"P(a bed of {target.min_thickness:g})",
            *(" ".join(name.split("_")[::-1]).capitalize() for name in list(numbers)[1:]),
        ]
        return raster_of(summary.as_summary(maps, ensemble.grid.flattened(), names))

    def at(self, x: Any, y: Any, progress: ReportProgress = ignore) -> dict[str, Array]:
        """Columns with an entry per point: `status`, `rank`, `probability`, and such as `depth_p50`."""
        return self.of_columns(Columns.at(self._ensemble, np.atleast_1d(x), np.atleast_1d(y), progress))

    def of_columns(self, columns: "Columns") -> dict[str, Array]:
        target = self._target
        found = np.moveaxis(
            target.found_in(*(np.ma.swapaxes(one, 0, 1) for one in (columns.values, columns.thicknesses))), 0, 1
        )
        numbers = {
            name: np.where(columns.inside, one, np.nan) for name, one in target.summary(np.ma.getdata(found)).items()
        }
        status = np.where(
            columns.inside, np.where(self._excluded[columns.cells], "excluded", "ranked"), "outside the model"
        )
        # Among equally likely sites, the thicker bed comes first.
        order = np.lexsort(
            [-np.nan_to_num(numbers["thickness_p50"]), -np.nan_to_num(numbers["probability"]), status != "ranked"]
        )
        return {"status": status, "rank": np.ma.masked_where(status != "ranked", np.argsort(order) + 1), **numbers}


class Columns(NamedTuple):
    """Of all realizations at some points, as `(realization, layer, point)`."""

    values: Array
    thicknesses: Array
    cells: tuple[Array, Array]
    inside: Array

    @classmethod
    def at(cls, ensemble: EnsembleData, x: Array, y: Array, progress: ReportProgress) -> "Columns":
        found, inside = ensemble.grid.locate(x, y)
        rows, cols, step = found[:, 1], found[:, 2], max(1, _CELLS_AT_ONCE // math.prod(ensemble.grid.shape))
        north, south, pieces = int(rows.min()), int(rows.max()) + 1, []
        for start in range(0, len(ensemble), step):
            progress(start / len(ensemble))
            pieces.append(ensemble.read(slice(start, start + step), slice(north, south))[..., rows - north, cols])
        values, grids = (
            np.ma.concatenate(pieces),
            map(ensemble.grid_of, range(len(ensemble) if ensemble.surfaces else 1)),
        )
        thicknesses = np.array(
            [np.broadcast_to(grid.layering.thicknesses, grid.shape)[:, rows, cols] for grid in grids]
        )
        inside &= ~np.ma.getmaskarray(values).all(axis=(0, 1))
        return cls(values, np.broadcast_to(thicknesses, values.shape), (rows, cols), inside)

    def logs(self, tests: Sequence[summary.Test]) -> Iterator[tuple[Array, Array]]:
        """For each point: depths below the ground, and `(test, step)` the probabilities between them."""
        heights = np.logical_or.accumulate(~np.ma.getmaskarray(self.values), axis=1) * np.nan_to_num(self.thicknesses)
        bases, passes = np.cumsum(heights, axis=1), np.array([np.ma.filled(test(self.values), False) for test in tests])
        step = rounded_up(max(bases.max(), 1e-9) / _STEPS_DOWN)
        step = max(step, float(heights.max())) if np.ptp(self.thicknesses) == 0 else step
        for point in range(len(self.inside)):
            depths = step * np.arange(max(round(bases[..., point].max() / step), 1) + 1)
            layers = (bases[..., point, None] <= depths[:-1] + step / 2).sum(axis=1)
            found = np.take_along_axis(passes[..., point], layers.clip(0, bases.shape[1] - 1)[None], 2)
            yield depths, (found & (layers < bases.shape[1])).mean(axis=1)


def forecast_sites(
    ensemble: Any,
    *,
    min_thickness: float,
    facies: Any = None,
    threshold: float | None = None,
    max_depth: float | None = None,
    cover_facies: Any = None,
    conductivity: Mapping[Any, float] | None = None,
    exclude: Any = None,
) -> SiteForecast:
    """Work out how likely a bore is to meet one unbroken bed of a given thickness.

    Args:
        ensemble: From `simulate` or `read_ensemble`, or a path.
        min_thickness: Of the bed.
        facies: That count, by code or name; by default sand and gravel, or of two facies the higher code.
        threshold: For continuous values: those above it count.
        max_depth: Below the ground, that a bore would go to.
        cover_facies: By default clay, or else all that do not count.
        conductivity: By facies, in metres a day, for the transmissivity in square metres a day.
        exclude: The path of polygons where nobody may drill.

    Returns:
        A forecast, whose `at(x, y)` ranks points and whose `maps()` cover the grid. Depth, thickness and cover are
        those of the first such bed, in the realizations that have one.

    Example:
        >>> forecast = mpscore.forecast_sites(model.simulate(realizations=4), min_thickness=1)
        >>> probability = forecast.at(wells.x, wells.y)["probability"]
    """
    model = as_units(as_ensemble(ensemble))
    least, deepest, facies, covering, conductivity = checked(
        Sites,
        min_thickness=min_thickness,
        max_depth=max_depth,
        facies=facies,
        cover_facies=cover_facies,
        conductivity=conductivity,
    )
    counts = Counted.of(model, facies, threshold).test
    covering = covering or [code for code, entry in model.legend.items() if principal_soil(entry.name).facies == "clay"]
    covers = Counted.of(model, covering, None).test if covering else lambda field: ~counts(field)
    numbers, metres = (
        conductivity and by_facies(conductivity, model, "--conductivity"),
        map_unit_of(model.grid.crs) or 1,
    )
    target = Target(
        counts, covers, least, deepest, (lambda field: looked_up(numbers, field) * metres) if numbers else None
    )
    return SiteForecast(model, target, columns_in(exclude, model.grid, "excluded areas"))


class Proposal(NamedTuple):
    """What `propose_bores` returns."""

    worth: Raster  # the fraction by which one bore narrows the range
    x: Array
    y: Array
    narrowing: Array  # likewise, by each bore together with those before it


def propose_bores(
    ensemble: Any,
    *,
    count: int = 5,
    goal: str = "volume",
    facies: Any = None,
    threshold: float | None = None,
    area: Any = None,
    exclude: Any = None,
    progress: ReportProgress = ignore,
) -> Proposal:
    """Find where further bores would narrow the range of a volume most.

    Args:
        ensemble: From `simulate` or `read_ensemble`, or a path; of 50 realizations or more.
        count: Of the bores.
        goal: "volume", or "thickness" for the range of the net thickness from place to place.
        facies: That count, by code or name; by default sand and gravel, or of two facies the higher code.
        threshold: For continuous values: those above it count.
        area: The path of polygons within which it matters; by default the whole model.
        exclude: The path of polygons where nobody may drill.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.

    Returns:
        The map `worth`, the bores' `x` and `y` in order, and the `narrowing` that is expected of them together.

    Example:
        >>> proposal = mpscore.propose_bores(model.simulate(wells=wells, realizations=12), count=2)
    """
    from mpscore.analysis.data_worth import DataWorth

    model, (count, goal, facies) = (
        as_units(as_ensemble(ensemble)),
        checked(NextBore, count=count, goal=goal, facies=facies),
    )
    if len(model) < _MIN_REALIZATIONS:
        raise InputError(
            f"{model.source} has {len(model)} realizations, too few to tell what a bore is worth. Draw 50."
        )
    if len(model) < _ENOUGH:
        log.warning("With only %d realizations the map is rough. Draw 50 or more", len(model))
    grid, test = model.grid.flattened(), Counted.of(model, facies, threshold).test
    check_memory(40.0 * len(model) * math.prod(grid.shape), "Weighing bores on this grid")
    maps = np.array([np.ma.filled(one, np.nan) for one in amounts.net_thicknesses(model, test)])
    weights = cell_areas(grid) * (columns_in(area, grid, "area of interest") if area else 1)
    worth, excluded = DataWorth(maps, weights, goal == "volume"), columns_in(exclude, grid, "excluded areas")
    if not worth.variance > 0:
        raise InputError(f"The realizations of {model.source} agree there, so no bore would tell more. Check --facies.")
    first, cells, gains = np.zeros(0), [], []
    for number in range(count):
        progress(number / count)
        found = np.where(excluded, np.nan, worth.gains())
        first = found if number == 0 else first
        if not np.nan_to_num(found).max() > 0:
            log.warning("No place is left where a bore would tell more, so only %d are proposed", number)
            break
        cells.append(tuple(map(int, np.unravel_index(np.nanargmax(found), found.shape))))
        gains.append(found[cells[-1]])
        worth.drill(cells[-1])
    x, y = grid.to_map(*(np.reshape(cells, (-1, 2)).T + 0.5))
    raster = raster_of(summary.as_summary(worth.narrowing(first), grid, ["mean narrowing"]))
    return Proposal(raster, x, y, worth.narrowing(np.cumsum(gains)))
