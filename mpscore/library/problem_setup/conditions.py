"""Uncertain wells, connections, means over polygons and joint variables, as cells of the grid."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np

from mpscore.catalog.parameters import as_list
from mpscore.images.resampling import fill_gaps
from mpscore.io.layers import as_raster, shapes_on
from mpscore.io.tables import read_table
from mpscore.io.warping import onto
from mpscore.library.problem_setup import readings
from mpscore.library.problem_setup.drawn import drawn_variable
from mpscore.library.problem_setup.hard_data import upscale_wells
from mpscore.library.training_images import is_drawing
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory
from mpscore.model.problem import UNKNOWN, BlockMean, HardData, JointVariable, Problem, UncertainWells
from mpscore.model.raster import RasterData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)


def needs_of(wells: Wells | None, variable: Variable) -> list[str]:
    """What a method must take, besides plain wells."""
    if wells is None:
        return []
    return (
        ["wells"]
        + ["uncertain_wells"] * bool(readings.read(wells, variable).uncertain.any())
        + ["connected"] * (wells.connected is not None)
    )


def add_uncertain_wells(problem: Problem, wells: Wells, grid: Grid, variable: Variable) -> Problem:
    """A cell goes to certain data first, and else to the uncertain row that has the most trusted length in it."""
    read, (rows, cells, lengths) = readings.read(wells, variable), upscale_wells(wells, grid, variable).uncertain
    flat, held = (np.ravel_multi_index(tuple(some.T), grid.shape) for some in (cells, problem.as_logged().hard.cells))
    order = np.argsort(-lengths * read.trust[rows], kind="stable")
    chosen = order[np.unique(flat[order], return_index=True)[1]]
    chosen = chosen[~np.isin(flat[chosen], held) & (read.trust[rows[chosen]] > 0)]
    used, numbers = np.unique(rows[chosen], return_inverse=True)
    log.info(
        "%s: %d uncertain rows have a say, in %d cells that no certain ones fill", wells.source, len(used), len(chosen)
    )
    uncertain = UncertainWells(cells[chosen], numbers, read.trust[used], read.allowed[rows[chosen]])
    return replace(problem, uncertain_wells=uncertain) if len(chosen) else problem


def add_connections(problem: Problem, wells: Wells, grid: Grid, variable: Variable) -> Problem:
    from mpscore.conditioning.connections import is_one_body

    labels, read = np.char.strip(wells.connected.astype(str)), readings.read(wells, variable)
    labelled, upscaled, groups = wells.has_label, upscale_wells(wells, grid, variable), []
    if (labelled & read.uncertain).any():
        raise InputError(
            f"{wells.source}: a row with a label in --connected is uncertain. Make it certain, or unlabel it."
        )
    held = np.full(grid.shape, UNKNOWN, np.uint8)
    problem.hard.stamp(held)
    wanted = np.broadcast_to(True if problem.wanted is None else problem.wanted, grid.shape)
    for label in np.unique(labels[labelled]).tolist():
        codes = np.unique(read.numbers[(labels == label) & np.isfinite(read.numbers)])
        if len(codes) > 1:
            names = " and ".join(variable.name_of(int(code)) for code in codes)
            raise InputError(
                f"{wells.source}: the rows with the label {label!r} hold {names}, and one body has one facies. "
                "Label only the intervals that were tested."
            )
        facies = variable.encode(codes, wells.source)
        at = tuple(upscaled.cells.T)
        ours = (labels[upscaled.rows] == label) & np.isin(held[at], facies) & wanted[at]
        cells = np.unique(upscaled.cells[ours], axis=0)
        if lost := np.sum(labels == label) - len(np.unique(upscaled.rows[ours])):
            log.warning(
                "%s: %d rows with the label %r fill no cell of the grid with their facies", wells.source, lost, label
            )
        if len(cells) < 2:
            log.warning("%s: the label %r marks fewer than two cells, and so joins nothing", wells.source, label)
        elif not is_one_body(wanted & ((held == facies) | (held == UNKNOWN)), cells):
            raise InputError(
                f"{wells.source}: other data or the mask cut the wells labelled {label!r} off. Check them."
            )
        else:
            groups.append(HardData(cells, facies.repeat(len(cells))))
    log.info("%s: %d labels join their wells; an empty one or 0 is none", wells.source, len(groups))
    return replace(problem, connections=tuple(groups))


def add_block_means(problem: Problem, constraints: Constraints, grid: Grid) -> Problem:
    from rasterio.features import rasterize
    from rasterio.transform import Affine

    table, blocks = read_table(constraints.means), []
    means = table.numbers(table.require(constraints.mean_field or "mean"))
    check_memory(5.0 * len(table) * math.prod(grid.shape), f"A mean over each of {len(table)} polygons")
    low, high = np.nanmin(problem.image.values), np.nanmax(problem.image.values)
    for shape, mean, row in zip(shapes_on(table, grid.crs, 2), means.tolist(), table.row_numbers, strict=True):
        if shape is None or math.isnan(mean):
            log.warning("%s: row %d has no polygon or no mean, and is skipped", table.source, row)
            continue
        columns = rasterize([shape], grid.shape[1:], transform=Affine(*grid.affine)) > 0
        inside = np.broadcast_to(columns & (True if problem.wanted is None else problem.wanted), grid.shape)
        held = problem.hard.values[inside[tuple(problem.hard.cells.T)]]
        if (free := inside.sum() - len(held)) == 0:
            raise InputError(f"{table.source}: row {row} covers no cell that is simulated. Check it and its CRS.")
        if not low < (mean * inside.sum() - held.sum()) / free < high:
            raise InputError(
                f"{table.source}: row {row} has the mean {mean:g}, which the image's values, from {low:g} to {high:g}, "
                "cannot give. Check the units."
            )
        blocks.append(BlockMean(inside, mean))
    return replace(problem, block_means=tuple(blocks))


def add_joint(problem: Problem, wells: Wells | None, also: Any, image: RasterData, grid: Grid) -> Problem:
    """Also makes the image keep track of where its cells go."""
    sources, joint = as_list(also), []
    measured = None if wells is None or wells.also is None else wells.also.reshape(len(wells), -1)
    if measured is not None and measured.shape[1] != len(sources):
        raise InputError(f"--also-fields names {measured.shape[1]} fields for {len(sources)} of --also. Give one each.")
    for index, source in enumerate(sources):
        raster = drawn_variable(source, image.grid) if is_drawing(source) else as_raster(source, "joint variable")
        is_classed = bool(Variable.detect(raster).legend)
        values = np.broadcast_to(onto(raster, image.grid, classes=is_classed), image.values.shape).astype(np.float32)
        if gaps := np.sum(np.isnan(values) & problem.image.valid):
            log.warning("%s lacks %d of the image's cells, which take the nearest value", raster.source, gaps)
        data = HardData(np.zeros((0, 3), np.int64), np.zeros(0, np.float32))
        if wells is not None and measured is not None and np.isfinite(measured[:, index]).any():
            if is_classed:
                raise InputError(
                    f"{raster.source} holds classes, which cannot be kriged to measurements. Leave those out."
                )
            plain = replace(wells, values=measured[:, index], trust=None, lower=None, upper=None)
            data = upscale_wells(plain, grid, Variable(np.zeros(0, np.int64), {})).hard
            log.info("%s is measured in %d cells", raster.source, len(data))
        joint.append(JointVariable(fill_gaps(values, ~np.isnan(values)), is_classed, data))
    origins = np.arange(image.values.size, dtype=np.int32).reshape(image.values.shape)
    traced = replace(problem.image, origins=origins)
    continuous = tuple(one.values for one in joint if not one.is_classed)
    return replace(problem, joint=tuple(joint)).with_training(image=traced, traced=traced, joint=continuous)
