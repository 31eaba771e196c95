"""One of our GeoTIFFs as sets of layers, read a few cells at a time."""

from __future__ import annotations

import base64
import json
import math
import os
import re
import sys
import zlib
from array import array
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from osgeo import gdal

from mpscore.model.bands import follows_surfaces, layers_in

Cell = tuple[int, int]  # row and column
_SAMPLED_COLUMNS = 5000  # for a surface's mean


def is_ours(layer: Any) -> bool:
    if layer is None or layer.providerType() != "gdal" or not layer.source().lower().endswith((".tif", ".tiff")):
        return False
    try:
        return os.path.isfile(layer.source()) and gdal.Open(layer.source()).GetMetadataItem("MPS_FORMAT") is not None
    except (RuntimeError, AttributeError):  # GDAL raises or returns None, as other plugins have set it
        return False


def _divided(surfaces: Sequence[float], counts: Sequence[int]) -> list[float]:
    steps = zip(surfaces, surfaces[1:], counts)
    return [top + (base - top) * layer / count for top, base, count in steps for layer in range(count)] + [surfaces[-1]]


class Stack:
    """A set is a realization, or one subject of a summary. Sets and layers count from 0, and no data is NaN."""

    def __init__(self, path: str) -> None:
        self._file = gdal.Open(path)
        tags, bands = self._file.GetMetadata(), self._file.RasterCount
        bands -= bands > 1 and self._file.GetRasterBand(bands).GetColorInterpretation() == gdal.GCI_AlphaBand
        stated = int(tags.get("MPS_LAYERS", 1))
        #: The names and layers of the units; and those whose tops the layers are, in an ensemble of surfaces.
        self.units, self.tops_of = json.loads(tags.get("MPS_UNITS", "[]")), json.loads(tags.get("MPS_TOPS", "[]"))
        if self.units:  # each realization's surfaces follow the values of all
            bands = bands // (stated + len(self.units) + 1) * stated
        names = [self._file.GetRasterBand(band + 1).GetDescription() for band in range(bands)]
        layers = layers_in(names, stated) or range(bands)
        self.layers, self._part = len(layers), [end / max(stated, len(layers)) for end in (layers.start, layers.stop)]
        self._had_surfaces = stated > 1 and follows_surfaces(tags, json.loads(tags.get("MPS_JOB", "{}")))
        self.sets, self.rows, self.cols = bands // self.layers, self._file.RasterYSize, self._file.RasterXSize
        self._thickness = float(tags.get("MPS_THICKNESS", 1))
        self._top = float(tags.get("MPS_TOP", stated * self._thickness)) - layers.start * self._thickness
        self.legend = {int(code): tuple(entry) for code, entry in json.loads(tags.get("MPS_LEGEND", "{}")).items()}
        self.is_ensemble = self.subject(0).startswith("realization")
        self.holds_probabilities = tags.get("MPS_STYLE") == "probability"
        transform = self._file.GetGeoTransform()
        self.cell_size = max(math.hypot(transform[1], transform[4]), math.hypot(transform[2], transform[5]))
        self._to_cells = gdal.InvGeoTransform(transform)
        self._no_data = self._file.GetRasterBand(1).GetNoDataValue()

    def band(self, index: int, layer: int) -> int:
        return index * self.layers + layer + 1

    def subject(self, index: int) -> str:
        name = re.sub(
            r", layer \d+$|(?<=\d), top of .*", "", self._file.GetRasterBand(self.band(index, 0)).GetDescription()
        )
        return name or str(index + 1)

    def cell_at(self, x: float, y: float) -> Cell | None:
        col, row = gdal.ApplyGeoTransform(self._to_cells, x, y)
        return (int(row), int(col)) if 0 <= row < self.rows and 0 <= col < self.cols else None

    @cached_property
    def _surfaces(self) -> Sequence[float]:
        """All of the top and then all of the base; empty for level layers."""
        packed = self._file.GetMetadataItem("MPS_SURFACES", "MPS_GEOMETRY") or ""
        surfaces = array("f", zlib.decompressobj().decompress(base64.b64decode(packed), 8 * self.rows * self.cols + 8))
        if sys.byteorder == "big":
            surfaces.byteswap()
        return surfaces if len(surfaces) == 2 * self.rows * self.cols else ()

    @property
    def is_level(self) -> bool:
        return not (self.units or self._surfaces)

    @property
    def has_lost_surfaces(self) -> bool:
        return self._had_surfaces and self.is_level

    def limits(self, cell: Cell) -> tuple[float, float]:
        """The elevations of a column's top and base."""
        if self.units or self.tops_of:
            top, *_, base = self.interfaces(0, [cell])[cell]
            return top, base
        if self.is_level:
            return self._top, self._top - self.layers * self._thickness
        place = cell[0] * self.cols + cell[1]
        top, base = self._surfaces[place], self._surfaces[place + self.rows * self.cols]
        return top + self._part[0] * (base - top), top + self._part[1] * (base - top)

    def interfaces(self, index: int, cells: Iterable[Cell]) -> dict[Cell, list[float]]:
        """The elevation of each layer's top in one set, and last the base."""
        if self.tops_of:
            found = self.columns(index, cells)
            bases = (
                self._surfaces[(self.rows + row) * self.cols + col] if self._surfaces else math.inf
                for row, col in found
            )
            return {cell: [*tops, min(tops[-1], base)] for (cell, tops), base in zip(found.items(), bases)}
        if not self.units:
            return {cell: _divided(self.limits(cell), [self.layers]) for cell in cells}
        first, counts = (
            self.sets * self.layers + index * (len(self.units) + 1) + 1,
            [layers for _, layers in self.units],
        )
        surfaces = self._columns(list(range(first, first + len(counts) + 1)), cells)
        return {cell: _divided(some, counts) for cell, some in surfaces.items()}

    def unit_of(self, layer: int) -> str:
        names = self.tops_of or [name for name, layers in self.units for _ in range(layers)]
        return str(names[layer]) if names else ""

    def surfaces_of_all(self, cell: Cell) -> list[list[float]]:
        """By set, as `interfaces` gives them."""
        if self.tops_of:
            base = self.limits(cell)[1]
            return [[*tops, min(tops[-1], base)] for tops in zip(*self.column_of_all(cell))]
        first, size = self.sets * self.layers + 1, len(self.units) + 1
        every = self._read(*cell, 1, list(range(first, first + self.sets * size)))
        counts = [layers for _, layers in self.units]
        return [_divided(every[start : start + size], counts) for start in range(0, len(every), size)]

    @cached_property
    def _usual_limits(self) -> tuple[float, float]:
        places = range(0, self.rows * self.cols, max(self.rows * self.cols // _SAMPLED_COLUMNS, 1) | 1)
        found = [pair for pair in (self.limits(divmod(place, self.cols)) for place in places) if pair[0] > pair[1]]
        return sum(top for top, _ in found) / (len(found) or 1), sum(base for _, base in found) / (len(found) or 1)

    def elevations(self, layer: int) -> tuple[float, float]:
        """Of a layer's top and base; the means, for one that follows surfaces."""
        top, base = self._usual_limits
        return top + (base - top) * layer / self.layers, top + (base - top) * (layer + 1) / self.layers

    def columns(self, index: int, cells: Iterable[Cell]) -> dict[Cell, list[float]]:
        """Down one set."""
        return self._columns([self.band(index, layer) for layer in range(self.layers)], cells)

    def _columns(self, bands: list[int], cells: Iterable[Cell]) -> dict[Cell, list[float]]:
        """Each row is read once, from the first of its cells to the last."""
        by_row: dict[int, list[int]] = {}
        for row, col in cells:
            by_row.setdefault(row, []).append(col)
        found = {}
        for row, cols in by_row.items():
            first, width = min(cols), max(cols) - min(cols) + 1
            values = self._read(row, first, width, bands)
            found.update({(row, col): self._marked(values[col - first :: width]) for col in cols})
        return found

    def column_of_all(self, cell: Cell) -> list[list[float]]:
        """By layer and then by set."""
        values = self._marked(self._read(*cell, 1, list(range(1, self.sets * self.layers + 1))))
        return [values[layer :: self.layers] for layer in range(self.layers)]

    def _read(self, row: int, col: int, width: int, bands: list[int]) -> Sequence[float]:
        content = self._file.ReadRaster(col, row, width, 1, buf_type=gdal.GDT_Float64, band_list=bands)
        if content is None:
            raise OSError(gdal.GetLastErrorMsg())
        return array("d", bytes(content))

    def _marked(self, values: Sequence[float]) -> list[float]:
        return [math.nan if value == self._no_data else value for value in values]
