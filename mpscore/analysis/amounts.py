"""Thicknesses, depths and volumes of the cells that count, such as sand."""

from collections.abc import Iterator, Sequence
from itertools import starmap

import numpy as np

from mpscore.analysis.summary import Test, as_summary, mean_and_deviation
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData, RasterData

LEVELS = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
_ROUNDING = 1e-6  # fifty layers of 0.1 are not more than 5

#: From and to, below the ground: the top of a column's first cell with data.
Depths = Sequence[float] | None


def _heights(field: Array, grid: Grid, depths: Depths = None) -> Array:
    """Of each cell that has data, or of its part between the depths."""
    heights = ~np.ma.getmaskarray(field) * np.nan_to_num(grid.layering.thicknesses)
    if not depths:
        return np.asarray(heights)
    bases = _depths_of_bases(field, grid)
    return np.asarray(bases.clip(depths[0], depths[1]) - (bases - heights).clip(depths[0], depths[1]))


def _depths_of_bases(field: Array, grid: Grid) -> Array:
    is_underground = np.logical_or.accumulate(~np.ma.getmaskarray(field))
    return np.cumsum(is_underground * np.nan_to_num(grid.layering.thicknesses), axis=0)


def net_thicknesses(ensemble: EnsembleData, test: Test, depths: Depths = None) -> Iterator[Array]:
    return (_net(field, grid, test(field), depths) for field, grid in ensemble.with_grids())


def _net(field: Array, grid: Grid, counted: Array, depths: Depths = None) -> Array:
    net = (_heights(field, grid, depths) * counted).sum(axis=0)
    return np.ma.masked_array(net, np.ma.getmaskarray(field).all(axis=0))


def _maps(maps: Sequence[Array], ensemble: EnsembleData, subjects: Sequence[str]) -> RasterData:
    return as_summary(np.ma.stack(maps), ensemble.grid.flattened(), subjects)


def net_thickness(ensemble: EnsembleData, test: Test, depths: Depths = None) -> RasterData:
    """Two maps: the mean and the standard deviation of the summed thickness of the cells that pass."""
    maps = mean_and_deviation(net_thicknesses(ensemble, test, depths))
    return _maps(maps, ensemble, ["mean net thickness", "its standard deviation"])


def thickness_exceedance(ensemble: EnsembleData, test: Test, least: float, depths: Depths) -> RasterData:
    probability, _ = mean_and_deviation(
        net > least * (1 + _ROUNDING) for net in net_thicknesses(ensemble, test, depths)
    )
    return _maps([probability], ensemble, [f"P(net thickness above {least:g})"])


def _above_first_bed(field: Array, grid: Grid, test: Test, thinnest: float) -> tuple[Array, Array]:
    """The cells above each column's first bed, and whether it has one. A column without is all above."""
    passes, thickness = test(field), np.broadcast_to(np.nan_to_num(grid.layering.thicknesses), field.shape)
    to_base, begins = np.zeros(field.shape[1:]), np.zeros(field.shape, np.bool_)
    for layer in reversed(range(len(field))):
        is_pinched_out = thickness[layer] == 0  # which breaks no bed
        to_base = (to_base + thickness[layer]) * (passes[layer] | is_pinched_out)
        begins[layer] = passes[layer] & (to_base >= thinnest * (1 - _ROUNDING))
    return np.asarray(~np.logical_or.accumulate(begins)), np.asarray(begins.any(axis=0))


def depth_to_bed(ensemble: EnsembleData, test: Test, thinnest: float) -> RasterData:
    """The mean and the deviation among the realizations that have a bed, and the fraction of those."""

    def depth_and_presence(field: Array, grid: Grid) -> Array:
        above, found = _above_first_bed(field, grid, test, thinnest)
        depth = (above * _depths_of_bases(field, grid)).max(axis=0)
        return np.ma.masked_array([depth, found], [~found, np.ma.getmaskarray(field).all(axis=0)])

    (depth, probability), (deviation, _) = mean_and_deviation(starmap(depth_and_presence, ensemble.with_grids()))
    return _maps(
        [depth, deviation, probability],
        ensemble,
        ["mean depth to the first bed", "its standard deviation", "P(any bed)"],
    )


def cover(ensemble: EnsembleData, test: Test, thinnest: float, covers: Test | None) -> RasterData:
    """The thickness above the first bed of the cells that `covers`, or of all that do not pass."""

    def thickness(field: Array, grid: Grid) -> Array:
        above, _ = _above_first_bed(field, grid, test, thinnest)
        return _net(field, grid, above & (covers(field) if covers else ~test(field)))

    maps = mean_and_deviation(starmap(thickness, ensemble.with_grids()))
    return _maps(maps, ensemble, ["mean cover thickness", "its standard deviation"])


def volumes(
    ensemble: EnsembleData, test: Test, areas: Array, parts: Sequence[Array] = (), depths: Depths = None
) -> Array:
    """`(realization, 1 + part)`: in all, and in each part. `areas` is per column, and a part lists flat columns."""
    every = (np.ma.filled(net, 0).ravel() * areas.ravel() for net in net_thicknesses(ensemble, test, depths))
    return np.array([[columns.sum(), *(columns[part].sum() for part in parts)] for columns in every])


def volumes_by_unit(ensemble: EnsembleData, test: Test, areas: Array, depths: Depths = None) -> Array:
    """`(realization, unit)`."""
    return np.array(
        [
            np.bincount(grid.unit_of_layer, (_heights(field, grid, depths) * test(field) * areas).sum(axis=(1, 2)))
            for field, grid in ensemble.with_grids()
        ]
    )


def percentiles(values: Array) -> list[float]:
    """P10, P50 and P90 as a spreadsheet gives them. P10 is the low one."""
    return [float(value) for value in np.quantile(values, list(LEVELS.values()))]
