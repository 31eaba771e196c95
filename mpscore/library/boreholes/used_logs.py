"""The part of the logs that lies in the model, for what is said of them."""

from typing import NamedTuple

import numpy as np

from mpscore.library.bores import Bores
from mpscore.library.problem_setup.hard_data import UpscaledWells
from mpscore.model.grid import Grid
from mpscore.model.problem import UNKNOWN, Array
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells

_TOUCHING = 1e-3  # map units


class UsedLogs(NamedTuple):
    bores: Bores
    bed_thickness: Array  # per facies, the mean as logged

    @classmethod
    def of(
        cls, wells: Wells, upscaled: UpscaledWells, grid: Grid, variable: Variable, wanted: Array | None
    ) -> "UsedLogs":
        """A bed that the model's top or base cuts counts with its part inside."""
        shown = np.broadcast_to(True if wanted is None else wanted, grid.shape)[tuple(upscaled.cells.T)]
        rows = np.unique(upscaled.rows[shown] if shown.any() else upscaled.rows)
        used = Bores.of(wells.subset(rows), grid.crs)
        column = tuple(grid.locate(used.x, used.y)[0][:, 1:].T)
        limits = grid.layering.elevations(np.array([0, grid.shape[0]]), (column[0], column[1]))
        top, base = limits - np.where(used.hanging, limits[0], 0)
        upper = np.fmin(used.upper + used.step / 2, top)
        lower = np.fmax(used.lower - used.step / 2, base)
        facies, count = variable.encode(used.values, wells.source), len(variable.codes)
        goes_on = (np.diff(used.bore) == 0) & (facies[1:] == facies[:-1]) & (lower[:-1] - upper[1:] < _TOUCHING)
        beds = np.bincount(facies[np.append(True, ~goes_on)], minlength=count)
        lengths = np.bincount(facies, np.maximum(upper - lower, 0), count)
        return cls(
            Bores.of(wells.subset(np.isin(wells.names, used.names)), grid.crs), lengths / np.where(beds, beds, np.nan)
        )


def mean_beds(columns: Array, layer_thickness: Array, facies_count: int) -> Array:
    """Per facies, of `(column, layer)` facies with `UNKNOWN` where nothing is seen."""
    known = columns != UNKNOWN
    begins = known & (np.diff(columns.astype(np.int16), prepend=-1) != 0)
    lengths = np.bincount(columns[known], np.broadcast_to(layer_thickness[:, None], columns.shape)[known], facies_count)
    beds = np.bincount(columns[begins], minlength=facies_count)
    return np.asarray(lengths / np.where(beds, beds, np.nan))
