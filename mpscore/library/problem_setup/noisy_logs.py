"""Logs as a noisy reading of the ground: which are no hard data, and the fit that says where they may be wrong."""

import logging
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpscore.library.problem_setup.hard_data import UpscaledWells, upscale_wells
from mpscore.model.columns import Columns
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import MAX_ERROR_RATE
from mpscore.model.problem import UNKNOWN, Array, HardData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

if TYPE_CHECKING:
    from mpscore.fitting import Fit

log = logging.getLogger(__name__)


class SplitLogs(NamedTuple):
    exact: HardData
    noisy: Columns | None
    fit: "Fit | None"


def error_rates(wells: Wells, for_all: float) -> Array:
    """Per row. One that a test has shown to be connected is right."""
    rates = np.full(len(wells), np.nan) if wells.error_rate is None else wells.error_rate
    if ((rates < 0) | (rates > MAX_ERROR_RATE)).any():
        raise InputError(f"{wells.source} has an error rate outside 0 to {MAX_ERROR_RATE}. Give such as 0.07.")
    return np.where(wells.has_label, 0, np.where(np.isnan(rates), for_all, rates))


def columns_of(
    wells: Wells, upscaled: UpscaledWells, grid: Grid, variable: Variable, rates: Array
) -> tuple[Columns, Array]:
    """Each bore by itself, and the column of each of the pieces. Bores are numbered in the order of their names."""
    bores, count = np.unique(wells.names, return_inverse=True)[1][upscaled.rows], len(variable.codes)
    keys, column = np.unique(np.column_stack([bores, upscaled.cells[:, 1:]]), axis=0, return_inverse=True)
    column, layer = column.ravel(), upscaled.cells[:, 0]
    lengths = np.zeros((len(keys), grid.shape[0], count))
    # As in a cell, a tie goes to the one listed first.
    np.add.at(
        lengths, (column, layer, upscaled.values), upscaled.lengths * (1 - 1e-7 * np.arange(len(layer)) / len(layer))
    )
    facies = np.where(lengths.any(axis=2), lengths.argmax(axis=2), UNKNOWN).astype(np.uint8)
    positions = np.column_stack(
        [np.bincount(column, along) / np.bincount(column) for along in upscaled.positions.T[1:]]
    )
    by_cell, wins = np.zeros(facies.shape), facies[column, layer] == upscaled.values
    by_cell[column[wins], layer[wins]] = rates[upscaled.rows[wins]]
    positions = positions.clip(keys[:, 1:], keys[:, 1:] + 0.999)
    return Columns(facies, positions, keys[:, 0], grid.shape, count, by_cell), column


def aspect_of(grid: Grid) -> float:
    """A layer's thickness in cells."""
    return float(np.nanmedian(grid.layer_thickness)) / math.sqrt(math.prod(grid.cell_size))


def split_logs(
    wells: Wells | None, hard: HardData, grid: Grid, variable: Variable, constraints: Constraints, fit: "Fit | None"
) -> SplitLogs:
    """`hard` has the cells of all wells. `fit` is the one that the image was drawn from, if any."""
    given, is_open = constraints.error_rate, constraints.fit_error_rate
    if given is not None and is_open:
        raise InputError("--error-rate and --fit-error-rate are both given. Leave one of them out.")
    if wells is None:
        if (given or is_open) and not fit:
            raise InputError("An error rate needs wells. Give --wells, or leave it out.")
        return SplitLogs(hard, None, fit)
    rates = error_rates(wells, given if given is not None else fit.error_rate if fit else np.nan if is_open else 0)
    if not rates.any() or not len(hard):
        return SplitLogs(hard, None, fit)
    if grid.shape[0] == 1 or not variable.legend:
        raise InputError(f"{wells.source}: an error rate is for logs of facies on a 3D grid. Give --trust instead.")
    upscaled = upscale_wells(wells, grid, variable)
    if fit is None:
        from mpscore.fitting import Fit

        columns = columns_of(wells, upscaled, grid, variable, rates)[0]
        if len(columns) < 2 or len(np.unique(hard.values)) < 2:
            raise InputError(f"{wells.source} has one log or one facies, which shows no errors. Give --trust instead.")
        second = int(np.argsort(-columns.indicators.sum(axis=(0, 1)), kind="stable")[1])
        fit = Fit.of(columns, second, aspect_of(grid))
        rates = np.nan_to_num(rates, nan=fit.error_rate)
        if is_open:
            log.info("%s: %s", wells.source, describe_errors(fit.error_rate))
    columns, is_exact = columns_of(wells, upscaled, grid, variable, rates)[0], rates == 0
    if not (noisy := columns.only(columns.error_rates > 0)):
        return SplitLogs(hard, None, fit)
    if not is_exact[upscaled.rows].any():
        return SplitLogs(hard.subset(np.zeros(0, np.int64)), noisy, fit)
    return SplitLogs(upscale_wells(wells.subset(is_exact), grid, variable).hard, noisy, fit)


def describe_errors(rate: float) -> str:
    if not rate:
        return "Close bores show no errors, so the logs are met exactly (--error-rate)"
    return (
        f"Close bores disagree as if {rate:.1%} of a log were wrong, so realizations may overrule them (--error-rate)"
    )
