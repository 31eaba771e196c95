"""The maps and the volumes of an ensemble's units."""

import logging
from collections.abc import Mapping

from mpscore.analysis import amounts
from mpscore.analysis.units import UnitSummary
from mpscore.io.geotiff import write_raster
from mpscore.library.grids import cell_areas
from mpscore.model.raster import EnsembleData
from mpscore.workflows.volumes import write_volume_table

log = logging.getLogger(__name__)

OF_UNITS = ("unit_tops", "unit_depths", "unit_thickness", "unit_presence", "unit_volumes")


def write_unit_summaries(ensemble: EnsembleData, paths: Mapping[str, str], always_tell: bool = False) -> None:
    """Those that `paths` has, by the names of their parameters."""
    if not (always_tell or paths.keys() & OF_UNITS):
        return
    units = UnitSummary(ensemble)
    for name, make in zip(OF_UNITS, (units.tops, units.depths, units.thicknesses, units.presence), strict=False):
        if name in paths:
            write_raster(make(), paths[name], "probability" if name == "unit_presence" else "percentiles")
    volumes = units.volumes(cell_areas(ensemble.grid))
    for name, own in zip(units.names, volumes.T, strict=True):
        log.info("The volume of %s is %.4g (P10), %.4g (P50) to %.4g (P90)", name, *amounts.percentiles(own))
    if "unit_volumes" in paths:
        write_volume_table([f"volume of {name}" for name in units.names], volumes, paths["unit_volumes"])
