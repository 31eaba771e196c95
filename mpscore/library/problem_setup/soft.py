"""Soft data: probabilities of the facies, from a raster, polygons or points."""

import logging
import re
from collections.abc import Sequence

import numpy as np

from mpscore.images.ranges import correlation_ranges
from mpscore.io.headings import quoted
from mpscore.io.layers import as_raster, is_vector
from mpscore.io.projection import project
from mpscore.io.table import Table
from mpscore.io.tables import read_table
from mpscore.io.vector_maps.features import POLYGONS, Features
from mpscore.io.vector_maps.polygons import rasterize_numbers
from mpscore.io.warping import onto
from mpscore.io.wells.sites import positions
from mpscore.library.training_images import is_drawing
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array, HardData, Problem
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable

log = logging.getLogger(__name__)

_MIN_PROBABILITY = 0.01  # so that no map can forbid what wells and patterns demand
_MIN_WELLS, _CLEAR = 5, 2.0  # standard errors


def soft_evidence(
    problem: Problem, constraints: Constraints, grid: Grid, variable: Variable, prior: Array
) -> Array | None:
    """`(layer, row, col, facies)` logarithms of how much likelier than `prior` each is; None if nowhere."""
    source, count = constraints.soft, len(variable.codes)
    if is_drawing(source):
        features = Features.read(source, grid.crs, [POLYGONS])
        numbers = _probabilities(features.table, constraints.soft_fields, variable)[features.rows]
        name, proportions, trust = features.source, rasterize_numbers(features, numbers, grid)[None], np.ones(1)
    elif constraints.soft_fields or is_vector(source):
        name, proportions, trust = _from_points(problem, constraints, grid, variable)
    else:
        raster = as_raster(source, "soft data")
        name, bands, layers = raster.source, len(raster.values), raster.grid.shape[0]
        named = _named_facies(raster, variable)
        if named:
            sets = len(named)
        elif bands in (count, count * grid.shape[0], count * layers):
            sets = count
        elif count == 2 and bands in (1, grid.shape[0], layers):
            sets = 1
        else:
            raise InputError(f"{name} has {bands} bands for {count} facies. Give one per facies, by rising code.")
        proportions = np.moveaxis(
            onto(raster, grid, classes=False, sets=sets).reshape(sets, -1, *grid.shape[1:]), 0, -1
        )
        if named:  # a facies that the map does not know keeps its fraction
            every = np.full((*proportions.shape[:-1], count), np.nan, proportions.dtype)
            every[..., named] = proportions * prior[named].sum()
            proportions = every[..., np.argsort(variable.codes)]
        trust = np.ones(1, np.float32)
    if np.nanmin(proportions, initial=0) < -1e-3 or np.nanmax(proportions, initial=0) > 1.001:
        raise InputError(
            f"{name} runs from {np.nanmin(proportions):g} to {np.nanmax(proportions):g}. "
            "Give probabilities from 0 to 1."
        )
    if proportions.shape[-1] < count:
        proportions = np.concatenate([1 - proportions, proportions], axis=-1)
    proportions = proportions[..., np.argsort(np.argsort(variable.codes))]
    # Facies without a value share what the others leave.
    absent = np.isnan(proportions) * (prior + 1e-9)
    rest = np.maximum(1 - np.nansum(proportions, axis=-1, keepdims=True), 0)
    proportions = np.nan_to_num(proportions) + rest * absent / np.maximum(absent.sum(axis=-1, keepdims=True), 1e-12)
    total = proportions.sum(axis=-1, keepdims=True)
    proportions = np.where(total > 0, proportions / np.maximum(total, 1e-12), prior)
    at_wells = np.broadcast_to(proportions, (*grid.shape, count))[(*problem.hard.cells.T, problem.hard.values)]
    if contradicted := np.sum(at_wells < 1e-6):
        log.warning(
            "%s gives no probability to the facies that is known in %d cells; the wells win", name, contradicted
        )
    weight = 1.0 if constraints.soft_weight is None else constraints.soft_weight
    evidence = np.log(np.maximum(proportions, _MIN_PROBABILITY) / np.maximum(prior, _MIN_PROBABILITY)) * weight * trust
    _warn_if_against_wells(np.broadcast_to(evidence, (*grid.shape, count)), problem.wells, name)
    if np.abs(evidence).max() < 1e-3:
        log.info("%s says no more than the proportions do", name)
        return None
    return evidence.astype(np.float32)


def _named_facies(raster: RasterData, variable: Variable) -> list[int]:
    """Per set of layers the facies' index, where the bands' names say, as those of our own maps do."""
    subjects = [re.fullmatch(r"P\((.*)\)(, layer 1)?", name) for name in raster.band_names[:: raster.grid.shape[0]]]
    found = [index for subject in subjects if subject and (index := variable.find(subject[1])) is not None]
    return found if len(set(found)) == len(subjects) > 1 else []


def _warn_if_against_wells(evidence: Array, wells: HardData, name: str) -> None:
    """By the covariance of what the map favours with what the wells hold. Each well is one observation."""
    if len(wells) < _MIN_WELLS:
        return
    favoured, held = evidence[tuple(wells.cells.T)], wells.values[:, None] == np.arange(evidence.shape[-1])
    products = ((favoured - favoured.mean(axis=0)) * (held - held.mean(axis=0))).sum(axis=1)
    by_well = np.bincount(np.unique(wells.cells[:, 1:], axis=0, return_inverse=True)[1].ravel(), products)
    if by_well.sum() < -_CLEAR * np.sqrt(np.square(by_well).sum()) - 1e-6:
        log.warning(
            "%s runs against the wells: it favours a facies where they find another. Check the order of its bands or "
            "fields, or let `geophysics` learn the map from the wells",
            name,
        )


def _probabilities(table: Table, given: Sequence[str] | None, variable: Variable) -> Array:
    """`(row, facies)` by rising code, with NaN for a facies without a field; or one column for the second of two."""
    count = len(variable.codes)
    fields: list[str | None] = [*table.require_all(given or ())]
    if not given:
        subjects = {
            name: re.sub(r"^p(rob(ability)?)?[ _(]+|\)$|^p(?=\d)", "", name.casefold()) for name in table.columns
        }
        field_of = {
            variable.codes[index]: name for name in subjects if (index := variable.find(subjects[name])) is not None
        }
        lone = next(filter(None, map(table.match, ("probability", "prob", "p"))), None)
        fields = [field_of.get(code) for code in variable.legend] if field_of else [lone] * bool(lone)
        if fields:
            log.info(
                "%s: the probabilities are in %s (--soft-fields)", table.source, quoted(list(filter(None, fields)))
            )
    if len(fields) != count and (len(fields), count) != (1, 2):
        raise InputError(
            f"{table.source}: give --soft-fields, one per facies by rising code, by name or number, "
            f"from {quoted(table.columns)}."
        )
    return np.column_stack([table.numbers(field) if field else np.full(len(table), np.nan) for field in fields])


def _from_points(
    problem: Problem, constraints: Constraints, grid: Grid, variable: Variable
) -> tuple[str, Array, Array]:
    """A point speaks for the cells around it, fading over about half a correlation range."""
    from scipy.ndimage import gaussian_filter

    table = read_table(constraints.soft)
    values = _probabilities(table, constraints.soft_fields, variable)
    x, y, z = positions(table)
    volume = grid.shape[0] > 1 and z is not None
    cells, inside = grid.locate(*project(x, y, table.crs, grid.crs), z if volume else None)
    used = inside & np.isfinite(values[:, np.isfinite(values).any(axis=0)]).all(axis=1) & np.isfinite(values).any()
    if not used.any():
        raise InputError(f"{table.source} has no point with values inside the grid. Check its fields and its CRS.")
    if not used.all():
        log.warning("%s: %d of %d points lack values or lie outside the grid", table.source, np.sum(~used), len(used))
    if np.nanmin(values[used]) < 0 or np.nanmax(values[used]) > 1.001:
        return table.source, values[used], np.ones(1)  # for the caller to refuse
    sums = np.zeros((grid.shape[0] if volume else 1, *grid.shape[1:], values.shape[1] + 1), np.float32)
    np.add.at(sums, tuple(cells[used].T), np.column_stack([values[used], np.ones(used.sum())]))
    spread = np.where(np.array(sums.shape[:3]) > 1, np.clip(correlation_ranges([problem.image]) / 3, 1, 8), 0)
    near, wide = (gaussian_filter(sums, (*widths, 0), mode="constant") for widths in (np.minimum(spread, 0.5), spread))
    peak = np.prod(1 / (np.sqrt(2 * np.pi) * spread[spread > 0]))
    sums = near + wide / 4  # where points are dense, a cell's own counts most
    proportions = np.where(sums[..., -1:] > 1e-9, sums[..., :-1] / np.maximum(sums[..., -1:], 1e-12), np.nan)
    return table.source, proportions, np.minimum(wide[..., -1:] / peak, 1)
