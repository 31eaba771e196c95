"""What an update has changed."""

import numpy as np

from mpscore.analysis.summary import Moments, as_summary
from mpscore.analysis.units import as_units
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData, RasterData


def changes_between(old: EnsembleData, new: EnsembleData) -> RasterData:
    """Maps of the fraction of each column that changed, and of the change in each facies' thickness, or in the mean."""
    old, new, moments = as_units(old), as_units(new), Moments()
    for (before, its_grid), (after, grid) in zip(old.with_grids(), new.with_grids(), strict=True):
        earlier, later = (
            np.nan_to_num(one.layering.thicknesses) * ~np.ma.getmaskarray(field)
            for field, one in ((before, its_grid), (after, grid))
        )
        same = np.minimum(earlier, later) * (np.ma.getdata(before) == np.ma.getdata(after))
        heights = np.maximum(earlier.sum(axis=0), later.sum(axis=0))
        maps: list[Array] = [1 - same.sum(axis=0) / np.where(heights > 0, heights, np.nan)]
        for code in old.legend:
            gain = (later * (np.ma.getdata(after) == code) - earlier * (np.ma.getdata(before) == code)).sum(axis=0)
            maps.append(gain / grid.thickness if grid.shape[0] == 1 and not grid.units else gain)
        if not old.legend:
            maps.append(np.ma.filled((after - before).mean(axis=0), np.nan))
        moments.add(np.ma.masked_array(maps, np.broadcast_to(heights == 0, np.shape(maps))))
    what = "probability" if old.grid.shape[0] == 1 and not old.grid.units else "thickness"
    names = [f"change in the {what} of {entry.name}" for entry in old.legend.values()] or ["change in the mean"]
    return as_summary(moments.result()[0], old.grid.flattened(), ["mean fraction changed", *names])
