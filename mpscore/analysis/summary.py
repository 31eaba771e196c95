"""Cell-by-cell statistics of an ensemble."""

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.raster import Ensemble, Raster, band_names


def probabilities(ensemble: Ensemble) -> Raster:
    """The layers of each facies' probability, by rising code."""
    if not ensemble.legend:
        raise InputError(f"{ensemble.source} is continuous, and has no facies to give probabilities of.")
    counts = np.zeros((len(ensemble.legend), *ensemble.grid.shape), np.float32)
    for field in ensemble:
        for count, code in zip(counts, sorted(ensemble.legend), strict=True):
            count += np.ma.filled(field == code, False)
    shares = np.ma.divide(counts, counts.sum(axis=0)).reshape(-1, *ensemble.grid.shape[1:])
    names = [f"P({ensemble.legend[code].name})" for code in sorted(ensemble.legend)]
    return Raster(shares, ensemble.grid, band_names=band_names(names, ensemble.grid.shape[0]))
