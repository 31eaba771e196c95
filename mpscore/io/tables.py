"""Reading a table, whatever its format."""

import os

from mpscore.io import delimited
from mpscore.io.paths import split_layer
from mpscore.io.table import Table


def read_table(path: str | os.PathLike[str]) -> Table:
    file, layer = split_layer(path)
    if file.lower().endswith((".csv", ".txt")):
        return delimited.read_table(file)
    from mpscore.io import vector  # a second GDAL takes a tenth of a second to load

    return vector.read_table(file, layer)
