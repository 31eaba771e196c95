"""From geophysical surveys and wells to the map of probabilities that a simulation takes."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from mpscore.analysis.calibration import MIN_WELLS, Classifier, Samples
from mpscore.analysis.summary import as_summary
from mpscore.catalog.geophysics import Geophysics
from mpscore.catalog.parameters import as_list
from mpscore.io.layers import as_raster
from mpscore.io.warping import onto
from mpscore.library.arguments import as_grid, as_logs, checked, label_all
from mpscore.library.boreholes.facies import code_facies
from mpscore.library.checks import Surfaces, checked_on
from mpscore.library.ground import with_collars
from mpscore.library.models import GridLike, WellsLike
from mpscore.library.problem_setup.hard_data import place_wells, upscale_wells
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Facies
from mpscore.model.limits import check_memory
from mpscore.model.problem import Array, HardData
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells
from mpscore.results import Raster, raster_of

log = logging.getLogger(__name__)

_NEAREST_SOUNDINGS = 6
_REACH = 2.0  # times the usual distance between soundings; beyond, the survey has a gap
_BYTES_PER_CELL = 40


@dataclass(frozen=True, eq=False)
class Calibration:
    """What geophysical surveys tell of the facies.

    Attributes:
        probabilities: One set of layers per facies, by rising code, as `simulate` takes them for `soft`.
        skill: On wells that were left out; above 0 beats their plain proportions.
        is_informative: Whether that is more than chance would give. If not, leave the map out of a simulation.
        well_count: Those within the surveys.
    """

    probabilities: Raster = field(repr=False)
    skill: float
    is_informative: bool
    well_count: int
    _page: tuple[Classifier, Samples, list[str], list[Facies]] = field(kw_only=True, repr=False)

    def report(self) -> str:
        """One HTML page: how each attribute tells the facies apart, and a reliability diagram."""
        from mpscore.analysis.calibration_report import render_calibration

        return render_calibration(*self._page)


def calibrate(
    surveys: Any,
    wells: WellsLike,
    *,
    grid: GridLike | None = None,
    legend: Mapping[Any, str] | None = None,
    reach: float | None = None,
    as_given: bool = False,
    progress: ReportProgress = ignore,
) -> Calibration:
    """Calibrate geophysical attributes against wells, by logistic regression, to get probabilities of facies.

    Args:
        surveys: An attribute, a list of them, or a mapping by their names. Each is a `Raster`, a path, an array with
            the grid's cells, or soundings as `Wells` whose values are the measurements.
        wells: With facies, as for `simulate`.
        grid: By default the first raster's.
        legend: Names by code, such as `{0: "clay", 1: "sand"}`, to number the facies as the training image does.
        reach: How far a sounding holds, in map units; by default about the distance between them.
        as_given: Go on although the inputs disagree.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.

    Returns:
        The probabilities on the grid, and their skill.

    Example:
        >>> calibration = mpscore.calibrate({"resistivity": resistivity}, wells, grid=grid)
        >>> ensemble = model.simulate(wells=wells, soft=calibration.probabilities, realizations=4)
    """
    legend, reach = checked(Geophysics, legend=legend, reach=reach)
    given = list(surveys.values()) if isinstance(surveys, Mapping) else as_list(surveys)
    read: list[Wells | RasterData] = [one if isinstance(one, Wells) else as_raster(one, "attribute") for one in given]
    names = label_all([one.source for one in read], list(map(str, surveys)) if isinstance(surveys, Mapping) else None)
    grid = next((one.grid for one in read if not isinstance(one, Wells)), None) if grid is None else as_grid(grid)
    if grid is None or not read:
        raise InputError("There is no raster to take the grid from. Give a survey, and with soundings alone a grid.")
    check_memory(math.prod(grid.shape) * _BYTES_PER_CELL * (len(read) + 1), "This grid")
    logs = as_logs(wells, grid.crs)
    logs = replace(logs, wells=checked_on(logs.wells, grid, Surfaces(), as_given) or logs.wells)
    on_grid = (
        _from_soundings(one, grid, reach) if isinstance(one, Wells) else onto(one, grid, classes=False) for one in read
    )
    attributes = np.stack([np.broadcast_to(one, grid.shape) for one in on_grid], axis=-1)
    progress(0.3)

    coded, variable, *_ = code_facies(logs, legend, False, np.ones(len(logs.wells), np.bool_))
    variable = replace(variable, codes=np.sort(variable.codes))
    samples = _samples(
        place_wells(with_collars(coded, grid), grid, variable), attributes, variable, names, coded.source
    )
    classifier = Classifier(samples)
    log.info(
        "With %s, left-out wells are predicted with a skill of %.3f", classifier.trial.label, classifier.trial.skill
    )
    if not classifier.is_informative:
        log.warning("The survey tells no more of the facies than chance would. Leave its map out of a simulation")
    progress(0.7)

    covered, facies = np.isfinite(attributes).any(axis=-1), list(variable.legend.values())
    probabilities = np.full((len(facies), *grid.shape), np.nan, np.float32)
    probabilities[:, covered] = classifier.probabilities(attributes[covered]).T
    return Calibration(
        raster_of(as_summary(probabilities, grid, [f"P({one.name})" for one in facies])),
        classifier.trial.skill,
        classifier.is_informative,
        len(np.unique(samples.wells)),
        _page=(classifier, samples, names, facies),
    )


def _samples(hard: HardData, on_grid: Array, variable: Variable, names: Sequence[str], source: str) -> Samples:
    attributes = on_grid[tuple(hard.cells.T)]
    wells = np.unique(hard.cells[:, 1:], axis=0, return_inverse=True)[1].ravel()
    samples = Samples(attributes, hard.values.astype(np.int64), wells).subset(np.isfinite(attributes).any(axis=1))
    if outside := len(np.unique(wells)) - len(np.unique(samples.wells)):
        log.warning("%s: %d wells lie outside the survey", source, outside)
    for index, code in enumerate(variable.codes.tolist()):
        if (count := len(np.unique(samples.wells[samples.facies == index]))) < MIN_WELLS:
            raise InputError(
                f"{source}: only {count} wells within the survey have {variable.name_of(code)}, and {MIN_WELLS} are "
                "needed. Check the CRS, or group the facies in --facies-table."
            )
    for name, values in zip(names, samples.attributes.T, strict=True):
        if len(np.unique(values[np.isfinite(values)])) < 2:
            raise InputError(f"{name!r} has no data at the wells, or the same everywhere. Leave it out.")
    return samples


def _from_soundings(points: Wells, grid: Grid, reach: float | None) -> Array:
    """Down each sounding by linear interpolation, and then within each layer by inverse squared distance."""
    is_map = points.z is None
    data = upscale_wells(points, grid.flattened() if is_map else grid, Variable(np.zeros(0, np.int64), {})).hard
    places, column = np.unique(data.cells[:, 1:], axis=0, return_inverse=True)
    layers = np.arange(1 if is_map else grid.shape[0])
    columns = np.full((len(places), len(layers)), np.nan)
    columns[column.ravel(), data.cells[:, 0]] = data.values
    for row in np.flatnonzero(np.isnan(columns).any(axis=1)):
        known = ~np.isnan(columns[row])
        columns[row] = np.interp(layers, layers[known], columns[row, known], np.nan, np.nan)
    places = places * np.array(grid.cell_size[::-1])
    if reach is None:
        # Soundings lie in lines, so the gaps that matter are those to the next but a few.
        spacings = KDTree(places).query(places, [min(_NEAREST_SOUNDINGS, len(places))])[0]
        reach = _REACH * max(float(np.median(spacings)) / 2, *grid.cell_size)
        log.info("%s: a sounding speaks for the cells within %.4g (--reach)", points.source, reach)
    cells = np.indices(grid.shape[1:]).reshape(2, -1).T * np.array(grid.cell_size[::-1])
    filled = np.full((len(layers), len(cells)), np.nan, np.float32)
    for layer, values in zip(filled, columns.T, strict=True):
        if (known := ~np.isnan(values)).any():
            ranks = list(range(1, _NEAREST_SOUNDINGS + 1))
            distances, nearest = KDTree(places[known]).query(cells, ranks, distance_upper_bound=reach * (1 + 1e-9))
            near = np.isfinite(distances[:, 0])
            weights = 1 / (np.square(distances[near]) + 1e-6 * min(grid.cell_size) ** 2)
            layer[near] = np.average(np.append(values[known], 0)[nearest[near]], axis=1, weights=weights)
    return np.broadcast_to(filled.reshape(-1, *grid.shape[1:]), grid.shape)
