"""numpy's own files, in our order of axes: top layer first, north row first."""

from dataclasses import replace
from tokenize import TokenError

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory
from mpscore.model.raster import RasterData


def read_raster(path: str) -> RasterData:
    """`(row, col)`, `(layer, row, col)`, or an ensemble's four axes."""
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError, EOFError, SyntaxError, TokenError, TypeError, OverflowError) as error:
        raise InputError(f"{path} is not a plain array of numbers ({error}). Save it again with numpy.save.") from error
    check_memory(3 * values.nbytes, f"Reading {path}")
    if values.ndim != 4 or not values.size:
        return RasterData.of(np.array(values), name=path)
    return replace(
        RasterData.of(np.array(values).reshape(-1, *values.shape[2:]), name=path), grid=Grid(values.shape[1:])
    )
