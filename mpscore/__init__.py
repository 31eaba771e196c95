"""Multiple-point geostatistics: equally likely geological models from a training image.

The names in `__all__` are the public interface. They load on first use, because QGIS imports
this package for its catalog without having numpy.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpscore.api import read_ensemble, read_raster, run
    from mpscore.io.wells import read_wells
    from mpscore.library.boreholes import BoreholeModel, fit_boreholes
    from mpscore.library.calibration import Calibration, calibrate
    from mpscore.library.comparison import Comparison, compare
    from mpscore.library.cross_validation import CrossValidation, cross_validate
    from mpscore.library.flow.results import FlowResults
    from mpscore.library.flow.study import simulate_flow
    from mpscore.library.models import Model, learn, simulate
    from mpscore.library.sites import forecast_sites, propose_bores
    from mpscore.library.units.surfaces import SurfaceModel, fit_surfaces
    from mpscore.model.errors import InputError
    from mpscore.model.grid import Grid
    from mpscore.model.wells import Wells
    from mpscore.results import Ensemble, Raster
    from mpscore.signatures import Auto, Dispat, Filtersim, Gan, Gosim, Rpafsim, Snesim, Vqmps

__version__ = "0.3.0"

__all__ = [
    "Auto",
    "BoreholeModel",
    "Calibration",
    "Comparison",
    "CrossValidation",
    "Dispat",
    "Ensemble",
    "Filtersim",
    "FlowResults",
    "Gan",
    "Gosim",
    "Grid",
    "InputError",
    "Model",
    "Raster",
    "Rpafsim",
    "Snesim",
    "SurfaceModel",
    "Vqmps",
    "Wells",
    "calibrate",
    "compare",
    "cross_validate",
    "fit_boreholes",
    "fit_surfaces",
    "forecast_sites",
    "learn",
    "propose_bores",
    "read_ensemble",
    "read_raster",
    "read_wells",
    "run",
    "simulate",
    "simulate_flow",
]

_HOMES = {
    "api": "read_ensemble read_raster run",
    "io.wells": "read_wells",
    "library.boreholes": "BoreholeModel fit_boreholes",
    "library.calibration": "Calibration calibrate",
    "library.comparison": "Comparison compare",
    "library.cross_validation": "CrossValidation cross_validate",
    "library.flow.results": "FlowResults",
    "library.flow.study": "simulate_flow",
    "library.models": "Model learn simulate",
    "library.sites": "forecast_sites propose_bores",
    "library.units.surfaces": "SurfaceModel fit_surfaces",
    "model.errors": "InputError",
    "model.grid": "Grid",
    "model.wells": "Wells",
    "results": "Ensemble Raster",
    "catalog.methods": "Auto Dispat Filtersim Gan Gosim Rpafsim Snesim Vqmps",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"mpscore.{module}"), name)
    raise AttributeError(f"module 'mpscore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
