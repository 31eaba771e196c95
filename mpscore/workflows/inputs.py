"""Reading what several commands take."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

from mpscore.catalog.analysis import Crossvalidate
from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import as_list
from mpscore.catalog.simulation import Simulate
from mpscore.io.tables import read_table
from mpscore.io.vector_maps.image import DrawnImage
from mpscore.io.wells.joining import read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.library.checks import Surfaces, checked_on
from mpscore.library.grids import GridOptions, choose_grid, spanning
from mpscore.library.ground import with_collars
from mpscore.library.training_images import as_image, is_drawing
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import legend_changes, overlay
from mpscore.model.options import split_options
from mpscore.model.raster import RasterData
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)


def read_image(path: str, job: Tool, cells: Grid | None = None) -> RasterData:
    """As the job's parameters describe it. Polygons are cut into `cells`, or those of the job's grid."""
    given = job.pick(("image_field", "background", "legend"))
    legend = overlay({}, legend_changes(given.get("legend")))
    return as_image(path, cells or job.part(GridOptions), given["image_field"], given["background"], legend)


def wells_from(path: str | Sequence[str] | None, options: WellOptions, grid_crs: str | None) -> Wells | None:
    if path:
        return read_all_logs(path, options, grid_crs).wells
    if given := [name for name, value in asdict(options).items() if value not in (None, "auto")]:
        raise InputError(f"--{given[0].replace('_', '-')} is given without wells. Give --wells too.")
    return None


def read_site(image: RasterData, job: Simulate | Crossvalidate) -> tuple[Grid, Wells | None, Constraints]:
    """From the job's parameters for the grid, the wells and the maps."""
    given, options, constraints = job.part(GridOptions), job.part(WellOptions), job.part(Constraints)
    if constraints.also and job.wells and not options.also_fields:
        options = replace(options, also_fields=_fields_named_as(constraints.also, job.wells))
    if isinstance(image, DrawnImage) and not (given.extent or given.like):
        given = replace(given, cell_size=None, crs=None)  # they have shaped the image
    if not (given.is_given or is_drawing(job.known)):
        given = replace(given, like=job.known)
    grid = choose_grid(image.grid, given)
    wells = checked_on(wells_from(job.wells, options, grid.crs), grid, job.part(Surfaces), job.as_given)
    wells = wells and with_collars(wells, grid, constraints.terrain)
    # The image's own elevations say nothing of another place.
    is_placed = given.top is not None or (grid.top is not None and not given.extent)
    if wells is not None and not is_placed:
        is_counted = given.layers or given.like or (given.size and given.size[2] > 1)
        thickness = given.thickness or (image.grid.thickness if image.grid.thickness != 1 else None)
        grid = spanning(grid, wells, bool(is_counted), thickness)
    return grid, wells, replace(constraints, source=bool(constraints.source))


def _fields_named_as(rasters: Sequence[str], wells: str | Sequence[str]) -> list[str]:
    """The wells' field for each raster, or an empty name."""
    tables, found = list(map(read_table, as_list(wells))), []
    wells = " and ".join(table.source for table in tables)
    for path in rasters:
        found.append(next(filter(None, (table.match(Path(split_options(path)[0]).stem) for table in tables)), ""))
        if found[-1]:
            log.info("%s: %r holds measurements of %s", wells, found[-1], path)
        else:
            log.warning("%s has no field named as %s. If it has measurements of it, give --also-fields", wells, path)
    return found
