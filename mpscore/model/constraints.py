"""What the user knows about the site, as given."""

from dataclasses import dataclass

from mpscore.model.raster import Raster
from mpscore.model.wells import Wells


@dataclass(frozen=True, eq=False)
class Constraints:
    wells: Wells | None = None
    section_x: Raster | None = None
    section_y: Raster | None = None
    region_map: Raster | None = None
