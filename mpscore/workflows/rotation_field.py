"""The `rotation-field` command: from drawn lines, or points with an azimuth, to a raster of rotations."""

import numpy as np

from mpscore.catalog.preparation import RotationField
from mpscore.io.geotiff import write_raster
from mpscore.io.tables import read_table
from mpscore.io.vector_maps.features import LINES, POINTS, Features
from mpscore.io.vector_maps.interpolation import AZIMUTH_FIELDS, axes_on, in_grid_axes, line_directions, without_flips
from mpscore.library.grids import GridOptions, map_grid
from mpscore.model.raster import RasterData
from mpscore.workflows.run import Run


def run(run: Run, job: RotationField) -> dict[str, float]:
    grid = map_grid(read_table(job.lines).crs, job.part(GridOptions))
    features = Features.read(job.lines, grid.crs, (LINES, POINTS))
    if features.dimension == LINES:
        rotation = (line_directions(features, grid) - job.azimuth + 180) % 360 - 180
    else:
        azimuths = features.numbers(features.need_field(job.azimuth_field, AZIMUTH_FIELDS, "--azimuth-field", True))
        rotation = without_flips(axes_on(features, in_grid_axes(azimuths, grid), grid) - job.azimuth)
    write_raster(
        RasterData(np.ma.asarray(rotation[None], np.float32), grid.flattened(), band_names=("rotation",)),
        run.drafts[job.output],
    )
    return {}
