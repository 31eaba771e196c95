"""Ensembles from other programs, and ours after a GIS has saved them without their tags."""

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.raster import EnsembleData

_MIN_BANDS, _MAX_COMPARED = 4, 60
# Realizations differ from the next as much as from any other. Layers differ less, and by many standard errors.
_MAX_RATIO, _MIN_ERRORS = 0.8, 4.0


def check_bands_are_realizations(ensemble: EnsembleData) -> None:
    """Refuse a file without tags whose bands, taken for 2D realizations, look like the layers of 3D ones."""
    if ensemble.job or ensemble.grid.shape[0] > 1 or len(ensemble) < _MIN_BANDS:
        return
    count = min(len(ensemble), _MAX_COMPARED)
    rows = slice(0, max(1, 2**22 // (count * ensemble.grid.shape[2])))
    bands = np.ma.filled(ensemble.read(slice(count), rows).astype(np.float32), np.nan).reshape(count, -1)

    def differences(lag: int) -> np.ma.MaskedArray:
        steps = np.ma.masked_invalid(np.abs(bands[lag:] - bands[:-lag]))
        return np.ma.asarray((steps > 0 if ensemble.legend else steps).mean(axis=1))

    near, far = differences(1), np.ma.concatenate([differences(lag) for lag in range(2, count, 1 + count // 12)])
    if not (near.count() and far.count()):
        return
    error = np.sqrt(near.var() / near.count() + far.var() / far.count())
    if near.mean() < _MAX_RATIO * far.mean() and far.mean() - near.mean() > _MIN_ERRORS * error:
        raise InputError(
            f"{ensemble.source} does not say how many layers it has, and its bands look like layers, not like 2D "
            "realizations. A GIS may have saved it without its tags: use the original, or give --layers and "
            "--layer-thickness. If it is 2D, give 1 as --layers."
        )
