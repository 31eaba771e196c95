"""Volumes as a table, and the realizations that stand for their range."""

import logging
from collections.abc import Sequence

import numpy as np

from mpscore.analysis import amounts
from mpscore.analysis.summary import Test
from mpscore.io.delimited import write_table
from mpscore.io.geotiff import write_whole
from mpscore.io.layers import cells_in_polygons
from mpscore.library.grids import cell_areas
from mpscore.model.errors import InputError
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData
from mpscore.results import Ensemble

log = logging.getLogger(__name__)

_ENOUGH = 20  # realizations; between P10 and P90 of fewer lie clearly less than eight truths in ten


def write_volumes(
    ensemble: EnsembleData,
    test: Test,
    depths: amounts.Depths,
    areas: tuple[str | None, str | None],
    table: str | None,
    representatives: str | None,
) -> dict[str, float]:
    """`areas` is a layer of polygons and the field that names them. With it, the total is that inside any."""
    grid, (polygons, field) = ensemble.grid, areas
    if field and not polygons:
        raise InputError("--area-field is given without --areas. Give both.")
    if grid.shape[0] == 1:
        log.warning(
            "%s has one layer, which is taken to be %g thick (--layer-thickness)", ensemble.source, grid.thickness
        )
    if len(ensemble) < _ENOUGH:
        log.warning("P10 and P90 of only %d realizations lie too close together. Draw 50 or more", len(ensemble))
    parts = cells_in_polygons(polygons, grid, field) if polygons else {}
    sizes = cell_areas(grid)
    if parts:
        sizes = sizes * np.isin(np.arange(sizes.size), np.concatenate(list(parts.values()))).reshape(sizes.shape)
    volumes = amounts.volumes(ensemble, test, sizes, list(parts.values()), depths)
    ranges = np.transpose([amounts.percentiles(column) for column in volumes.T])
    nearest = [int(np.abs(volumes[:, 0] - volume).argmin()) for volume in ranges[:, 0]]
    if table:
        headings = ["volume", *(f"volume in {name}" for name in (*parts, *(unit.name for unit in grid.units)))]
        by_unit = amounts.volumes_by_unit(ensemble, test, sizes, depths) if grid.units else volumes[:, :0]
        write_volume_table(headings, np.hstack([volumes, by_unit]), table)
    if representatives:
        write_whole(Ensemble(**vars(ensemble))[nearest], representatives)
    numbers: dict[str, float] = {}
    for level, volume, index in zip(amounts.LEVELS, ranges[:, 0].tolist(), nearest, strict=True):
        log.info("%s: a volume of %.4g, nearest to that of realization %d", level.upper(), volume, index + 1)
        numbers |= {f"volume_{level}": volume, f"realization_{level}": index + 1}
    return numbers


def write_volume_table(headings: Sequence[str], volumes: Array, path: str) -> None:
    """A row for each realization, and then P10, P50 and P90."""
    rows = np.vstack([volumes, np.transpose([amounts.percentiles(column) for column in volumes.T])]).tolist()
    labels = [*range(1, len(volumes) + 1), *map(str.upper, amounts.LEVELS)]
    cells = [dict(enumerate([label, *row])) for label, row in zip(labels, rows, strict=True)]
    write_table(cells, path, ["realization", *headings])
