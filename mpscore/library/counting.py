"""Which cells count as the aquifer, for the tools that take an ensemble of any kind."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mpscore.analysis import summary
from mpscore.analysis.units import as_units
from mpscore.io.layers import classes_on
from mpscore.io.rasters import read_ensemble
from mpscore.io.wells.descriptions import is_sand
from mpscore.library.checks.ensembles import check_bands_are_realizations
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData
from mpscore.model.variable import Variable

log = logging.getLogger(__name__)


class Counted(NamedTuple):
    name: str
    test: summary.Test

    @classmethod
    def of(cls, ensemble: EnsembleData, facies: Sequence[Any] | None, threshold: float | None) -> "Counted":
        if not ensemble.legend:
            if threshold is None or facies:
                raise InputError(f"{ensemble.source} is continuous. Say which cells count with --threshold alone.")
            return cls(f"values above {threshold:g}", summary.is_above(threshold))
        if threshold is not None:
            raise InputError(
                f"{ensemble.source} holds facies. Say which count with --facies, and leave out --threshold."
            )
        variable = Variable(np.array(list(ensemble.legend)), ensemble.legend)
        codes = [int(variable.codes[variable.index_of(name, "--facies")]) for name in facies or ()]
        codes = codes or [code for code, entry in ensemble.legend.items() if is_sand(entry.name)]
        if not codes and len(ensemble.legend) > 2:
            raise InputError(f"{ensemble.source} has {variable.listed}. Say which count, with --facies.")
        name = " and ".join(map(variable.name_of, codes := codes or [max(ensemble.legend)]))
        if not facies:
            log.info("What counts is %s (--facies)", name)
        return cls(name, summary.is_one_of(codes))


def read_model(path: str, layers: int | None, thickness: float | None) -> EnsembleData:
    """With its layers' thickness, and with units in place of their tops."""
    ensemble = as_units(read_ensemble(path, layers=layers))
    if not layers:
        check_bands_are_realizations(ensemble)
    if thickness and ensemble.grid.surfaces is not None:
        raise InputError(f"{ensemble.source} has layers between surfaces. Leave out --layer-thickness.")
    if not thickness and ensemble.grid.surfaces is None and ensemble.grid.top is None and ensemble.grid.thickness == 1:
        log.warning("%s has no elevations, so its layers are taken to be 1 thick (--layer-thickness)", ensemble.source)
    return replace(ensemble, grid=replace(ensemble.grid, thickness=thickness)) if thickness else ensemble


def columns_in(polygons: Any, grid: Grid, name: str) -> Array:
    """`(row, col)` booleans; none without polygons."""
    return (
        np.zeros(grid.shape[1:], np.bool_)
        if polygons is None
        else classes_on(polygons, grid.flattened(), name)[0][0] >= 0
    )
