"""VTK's legacy binary format, for ParaView. x runs fastest, from the south-west cell of the bottom layer."""

from collections.abc import Mapping
from urllib.parse import quote

import numpy as np

from mpscore.model.grid import Grid
from mpscore.model.problem import Array


def write_grid(fields: Mapping[str, Array], grid: Grid, path: str) -> None:
    layers, rows, cols = grid.shape
    a, b, west, d, e, north = grid.affine
    with open(path, "wb") as file:

        def say(text: str) -> None:
            file.write(f"{text}\n".encode())

        regular = grid.surfaces is None and b == d == 0 and a > 0 > e
        say("# vtk DataFile Version 3.0\nMPS Geostatistics\nBINARY")
        say(f"DATASET STRUCTURED_{'POINTS' if regular else 'GRID'}")
        say(f"DIMENSIONS {cols + 1} {rows + 1} {layers + 1}")
        if regular:
            say(f"ORIGIN {west!r} {north + e * rows!r} {grid.top_elevation - layers * grid.thickness!r}")
            say(f"SPACING {a!r} {-e!r} {grid.thickness!r}")
        else:
            x, y = grid.to_map(*np.indices((rows + 1, cols + 1)))
            say(f"POINTS {x.size * (layers + 1)} double")
            for elevations in grid.corner_elevations()[::-1]:
                file.write(np.stack([x, y, elevations], axis=-1)[::-1].astype(">f8").tobytes())
            say("")
        say(f"CELL_DATA {layers * rows * cols}\nFIELD values {len(fields)}")
        for name, field in fields.items():
            say(f"{quote(name, '')} 1 {field.size} float")
            file.write(np.ma.filled(field.astype(np.float32), np.nan)[::-1, ::-1].astype(">f4").tobytes())
            say("")
