"""An ensemble as xarray holds it."""

from typing import Any

import numpy as np

from mpscore.model.raster import EnsembleData


def as_data_array(ensemble: EnsembleData) -> Any:
    """Where `y` and `x` or `z` cannot tell a cell's place, they count cells, and further coordinates do."""
    try:
        import xarray
    except ImportError as error:
        raise ImportError("This needs the package xarray. Install it with: pip install xarray") from error

    grid, values, legend = ensemble.grid, ensemble.values, ensemble.legend
    layers, rows, cols = (np.arange(length) for length in grid.shape)
    x, y = grid.to_map(rows[:, None] + 0.5, cols + 0.5)
    coordinates: dict[str, Any] = {"realization": np.arange(len(ensemble)) + 1}
    if grid.is_north_up:
        coordinates |= {"y": y[:, 0], "x": x[0]}
    else:
        coordinates |= {"y": rows, "x": cols, "northing": (("y", "x"), y), "easting": (("y", "x"), x)}
    if grid.surfaces is None:
        coordinates["z"] = grid.layer_middles.ravel()
    else:
        coordinates |= {"z": layers + 1, "elevation": (("z", "y", "x"), grid.layer_middles)}
    attributes: dict[str, Any] = {"crs": grid.crs} if grid.crs else {}
    if legend:
        meanings = " ".join("_".join(facies.name.split()) for facies in legend.values())
        attributes |= {"flag_values": list(legend), "flag_meanings": meanings}
    if np.ma.is_masked(values):
        values = values.astype(np.result_type(values, np.float32)).filled(np.nan)
    dimensions, name = ("realization", "z", "y", "x"), "facies" if legend else "value"
    return xarray.DataArray(np.array(values), coordinates, dimensions, name, attributes)
