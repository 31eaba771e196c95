"""The model's grid on the map, from the logs and whatever else is given."""

import logging
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpscore.io.layers import as_raster, is_vector, shapes_on, source_of
from mpscore.io.projection import is_distorted, parse_crs, project, unit_name, utm_zone
from mpscore.io.tables import read_table
from mpscore.library.arguments import as_grid
from mpscore.library.bores import Bores
from mpscore.library.checks.coordinates import are_stray
from mpscore.library.grids import GridOptions, rounded_up
from mpscore.library.training_images import is_drawing
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.wells import Wells

log = logging.getLogger(__name__)

_CELLS_BETWEEN_BORES, _CELLS_ALONG = 4, (50, 400)
_MAX_CELLS = 1_000_000  # a realization then takes a few seconds


@dataclass(frozen=True)
class GridChoices(GridOptions):
    """A map is a path or a raster."""

    mask: Any = None
    known: Any = None
    terrain: Any = None
    as_given: bool = False

    def __post_init__(self) -> None:
        if self.like and (self.extent or self.size or self.cell_size or self.crs):
            raise InputError("--like gives the grid on the map. Leave out --extent, --size, --cell-size and --crs.")
        if self.size and self.cell_size:
            raise InputError("The cells are given twice. Keep one of --size and --cell-size.")
        if self.size and self.layers and self.size[2] not in (1, self.layers):
            raise InputError(f"The grid size has {self.size[2]} layers and --layers says {self.layers}. Give one.")

    @property
    def template(self) -> Any:
        is_planned = self.extent or self.size or self.cell_size or self.crs
        return self.like or (None if is_planned or is_drawing(self.known) else self.known)

    @property
    def upper_surface(self) -> str | None:
        """Its name."""
        return source_of(self.top_surface or self.terrain)

    @property
    def surfaces(self) -> list[Any]:
        return [path for path in (self.top_surface, self.base_surface, self.terrain) if path]

    def named_crs(self) -> str | None:
        """That of the first map to have one."""
        if self.crs:
            return str(parse_crs(self.crs).to_wkt())
        maps = filter(None, (self.template, *self.surfaces, self.mask))
        return next(filter(None, ((read_table if is_vector(path) else as_grid)(path).crs for path in maps)), None)


def choose_crs(wells: Wells, choices: GridChoices) -> str | None:
    named = choices.named_crs()
    if choices.template:
        return as_grid(choices.template).crs or wells.crs
    usable = [crs for crs in ([named] if choices.crs else [wells.crs, named]) if crs]
    for crs in usable:
        middle = np.nanmedian(project(wells.x, wells.y, wells.crs or named, crs), axis=1)
        if unit_name(crs) != "degrees" and (choices.crs or not is_distorted(crs, *middle)):
            return crs
    return utm_zone(wells.x, wells.y, wells.crs or usable[0]) if usable else None


def choose_plan(bores: Bores, choices: GridChoices, crs: str | None, given_in: str | None, layers: int) -> Grid:
    """One layer. `given_in` is the CRS of a given extent, and `layers` about how many there will be."""
    if choices.template:
        return replace(as_grid(choices.template).flattened(), crs=crs)
    if choices.extent:
        box, reason = _bounds(_corners(np.array(choices.extent)), given_in, crs), "the given extent"
    elif choices.mask:
        box, reason = _study_area(choices.mask, crs), "the study area"
    else:
        box, reason = _around(bores), "the bores"
        for path in choices.surfaces:
            if (grid := as_grid(path)).transform:
                corners = grid.to_map(np.array([0, 0, 1, 1]) * grid.shape[1], np.array([0, 1, 0, 1]) * grid.shape[2])
                covered = _bounds(np.column_stack(corners), grid.crs, crs)
                box = np.append(np.maximum(box, covered)[:2], np.minimum(box, covered)[2:])
                if (box[2:] <= box[:2]).any():
                    raise InputError(
                        f"{source_of(path)} does not reach the bores. Check its CRS and theirs (--wells-crs)."
                    )
    spans = box[2:] - box[:2]
    if not (spans > 0).all():
        raise InputError(f"The extent {tuple(box.tolist())} is empty. Give W,S,E,N.")
    if choices.size:
        cell = float(max(spans / choices.size[:2]))
        box = np.array([box[0], box[3] - choices.size[1] * cell, box[0] + choices.size[0] * cell, box[3]])
    else:
        wished = np.clip(bores.spacing / _CELLS_BETWEEN_BORES, *(spans.max() / np.array(_CELLS_ALONG[::-1])))
        cell = choices.cell_size or rounded_up(max(wished, math.sqrt(spans.prod() * layers / _MAX_CELLS)))
        if not choices.extent:
            box = np.append(np.floor(box[:2] / cell + 1e-6), np.ceil(box[2:] / cell - 1e-6)) * cell
    log.info(
        "The grid covers %s (--extent %s) in cells of %g (--cell-size); the bores stand about %.3g apart",
        reason,
        ",".join(f"{edge:.12g}" for edge in box),
        cell,
        bores.spacing,
    )
    return Grid.from_extent(box.tolist(), cell, crs=crs)


def _corners(box: Array) -> Array:
    return np.asarray(box[[0, 1, 2, 1, 0, 3, 2, 3]].reshape(4, 2)) if (box[2:] > box[:2]).all() else box[None, :2]


def _bounds(points: Array, source: str | None, crs: str | None) -> Array:
    moved = np.column_stack(project(points[:, 0].astype(float), points[:, 1].astype(float), source, crs))
    return np.append(moved.min(axis=0), moved.max(axis=0))


def _around(bores: Bores) -> Array:
    """A mistyped coordinate must not stretch the grid across the country."""
    stray = are_stray(bores.places)
    if stray.any():
        names = ", ".join(bores.names[stray][:8])
        log.warning("%d bores stand far from all others, and are left outside: %s. Check them", stray.sum(), names)
    box = _bounds(np.column_stack([bores.x, bores.y])[~stray[bores.bore]], None, None)
    longest = max(box[2:] - box[:2])
    return np.asarray(box + np.array([-1, -1, 1, 1]) * np.clip(bores.spacing / 2, longest / 100, longest / 10))


def _study_area(path: Any, crs: str | None) -> Array:
    if is_vector(path):
        import shapely

        return np.asarray(shapely.total_bounds(shapes_on(read_table(path), crs, 2)))
    raster = as_raster(path, "mask")
    rows, cols = np.nonzero(np.ma.filled(raster.values != 0, False).any(axis=0))
    if not (len(rows) and raster.grid.transform):
        raise InputError(f"{raster.source} marks no place on the map. It needs georeferencing, and cells other than 0.")
    cells = _corners(np.array([rows.min(), cols.min(), rows.max() + 1, cols.max() + 1]))
    return _bounds(np.column_stack(raster.grid.to_map(*cells.T)), raster.grid.crs, crs)
