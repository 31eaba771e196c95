"""Aarhus Workbench's XYZ export of layered models, as a row for each layer of each sounding."""

import io
import logging
import re
from typing import Any

import numpy as np

from mpscore.io.optional import package_for
from mpscore.io.paths import Location
from mpscore.io.table import Table
from mpscore.io.text import read_text
from mpscore.model.errors import InputError
from mpscore.model.problem import Array

log = logging.getLogger(__name__)
libaarhusxyz = package_for("Aarhus XYZ", "libaarhusxyz")

_PLACE = {"x": ("utmx", "x"), "y": ("utmy", "y"), "elevation": ("elevation", "topo", "dem")}
_DEPTHS_OF_INVESTIGATION = ("doi_standard", "doi_lower", "doi_conservative", "doi_upper")
_GEOMETRY = re.compile("dep_?(top|bot)|thk")


def read_table(location: Location) -> Table:
    """Below its depth of investigation a model shows only its starting guess, and is left out."""
    location.allow(["encoding"])
    path = location.file
    try:
        parsed = libaarhusxyz.parse(io.StringIO(read_text(location).lstrip()))
        about = parsed["model_info"]
        soundings, layers = (
            {name: _without(frame.to_numpy(float), about.get("dummy")) for name, frame in frames}
            for frames in (parsed["flightlines"].select_dtypes("number").items(), parsed["layer_data"].items())
        )
    except Exception as error:  # libaarhusxyz lets many kinds through
        raise InputError(
            f"{path} cannot be read as Aarhus XYZ ({str(error).strip()[:200]}). Check the file."
        ) from error
    values = {name: cells for name, cells in layers.items() if not _GEOMETRY.match(name)}
    bases = layers.get("dep_bot", np.cumsum(layers["thk"], axis=1) if "thk" in layers else None)
    if bases is None or not values:
        raise InputError(
            f"{path} holds no layered models. Export the inversion's model, with its depths or thicknesses."
        )
    count = max(cells.shape[1] for cells in values.values())
    tops = np.column_stack([np.zeros(len(bases)), bases])[:, :count]
    bases = np.column_stack([bases, np.full(len(bases), np.inf)])[:, : tops.shape[1]]  # the last is a half-space
    if name := next(filter(soundings.__contains__, _DEPTHS_OF_INVESTIGATION), None):
        log.info("%s: the models are cut at %s", path, name.upper())
        bases = np.fmin(np.nan_to_num(bases, nan=np.inf), soundings[name][:, None])
    else:
        log.warning("%s gives no depth of investigation, so all of its layers are trusted", path)
    rows, ranks = np.nonzero((bases > tops) & (bases < 1e30))
    columns: dict[str, Any] = {"id": rows + 1, "from": tops[rows, ranks], "to": bases[rows, ranks]}
    for column, names in _PLACE.items():
        if name := next(filter(soundings.__contains__, names), None):
            columns[column] = soundings[name][rows]
    columns |= {name.upper(): cells[rows, ranks] for name, cells in values.items() if cells.shape[1] == count}
    code = re.search(r"epsg:\s*(\d+)", str(about.get("coordinate system")), re.IGNORECASE)
    units = dict.fromkeys(("from", "to", "elevation"), str(about.get("length unit", "m")))
    return Table(path, columns, (rows + 1).tolist(), crs=code and f"EPSG:{code[1]}", units=units)


def _without(values: Array, dummy: object) -> Array:
    return np.where(values == dummy, np.nan, values) if isinstance(dummy, int | float) else values
