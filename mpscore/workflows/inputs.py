"""Reading what several commands take."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mpscore.catalog.analysis import Crossvalidate
from mpscore.catalog.boreholes import BoreholeModel
from mpscore.catalog.declaration import Tool
from mpscore.catalog.parameters import as_list
from mpscore.catalog.simulation import Simulate
from mpscore.catalog.units import UnitParameters
from mpscore.io.tables import read_table
from mpscore.io.vector_maps.image import DrawnImage
from mpscore.io.wells.joining import join_wells, read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.library.checks import Surfaces, checked_on
from mpscore.library.grids import GridOptions, choose_grid, spanning
from mpscore.library.ground import with_collars
from mpscore.library.records import added_wells, first_job, stored_parameters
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


def wants_units(job: Simulate | BoreholeModel) -> bool:
    given = [name for name in job.changed() if name in UnitParameters.parameters()]
    if given and not (job.units or job.unit_logs):
        raise InputError(f"--{given[0].replace('_', '-')} is given without --units. Give both.")
    return bool(given)


def facies_options(options: WellOptions, wells: Any, units: str | None) -> WellOptions:
    """A field of units, such as formation, must not be taken for the facies."""
    if not units or options.value or not read_table(as_list(wells)[0]).match(units):
        return options
    return replace(options, ignore_fields=[*(options.ignore_fields or ()), units])


def stored_options(parameters: Mapping[str, Any]) -> WellOptions:
    return WellOptions(**{name: parameters.get(name, usual) for name, usual in asdict(WellOptions()).items()})


def wells_of_job(record: Mapping[str, Any], grid: Grid) -> Wells | None:
    """Those that an ensemble was made from and updated with, if they are still there."""
    parts, units = [], stored_parameters(record).get("units")
    try:
        for given in (stored_parameters(record), *added_wells(record)):
            if not (paths := Simulate.wells.paths(given.get("wells"))):
                continue
            for path in paths:
                if not os.path.exists(split_options(path)[0]):
                    raise InputError(f"{path} is gone.")
            log.info("The bores are those that the model was made from, in %s", " and ".join(paths))
            if first_job(record).get("tool") == "surfaces":
                from mpscore.library.units.logs import read_unit_logs

                parts.append(read_unit_logs(paths, units, stored_options(given), grid.crs))
            else:
                parts.append(read_all_logs(paths, facies_options(stored_options(given), paths, units), grid.crs).wells)
    except InputError as error:
        log.warning("The model's own bores are not drawn: %s Give --wells", error)
        return None
    return join_wells(parts, grid.crs) if parts else None
