"""Multiple-point geostatistics: equally likely geological models from a training image.

The names in `__all__` are the public interface. They load on first use, because QGIS imports
this package for its catalog without having numpy.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpscore.api import (
        Ensemble,
        Grid,
        InputError,
        Raster,
        Wells,
        read_ensemble,
        read_raster,
        read_wells,
        run,
        simulate,
    )
    from mpscore.signatures import Auto, Dispat, Filtersim, Gan, Gosim, Rpafsim, Snesim, Vqmps

__version__ = "0.2.0"
__all__ = [
    "Auto",
    "Dispat",
    "Ensemble",
    "Filtersim",
    "Gan",
    "Gosim",
    "Grid",
    "InputError",
    "Raster",
    "Rpafsim",
    "Snesim",
    "Vqmps",
    "Wells",
    "read_ensemble",
    "read_raster",
    "read_wells",
    "run",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'mpscore' has no attribute {name!r}")
    methods = importlib.import_module("mpscore.catalog.methods")
    return getattr(methods, name, None) or getattr(importlib.import_module("mpscore.api"), name)


def __dir__() -> list[str]:
    return __all__
