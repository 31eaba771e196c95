"""GEF-BORE, in which Dutch and Belgian borings are exchanged: one file, or a folder of them."""

import io
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from mpscore.io.optional import package_for
from mpscore.io.paths import Location
from mpscore.io.table import Table
from mpscore.io.text import read_text
from mpscore.model.errors import InputError

log = logging.getLogger(__name__)
pygef = package_for("GEF", "pygef")

# By the code in XYID. Some programs write the EPSG code there.
_GRIDS = {"31000": "EPSG:28992", "28992": "EPSG:28992", "32000": "EPSG:31370", "49000": "EPSG:31467"}


def read_table(location: Location, files: list[Path]) -> Table:
    location.allow(["encoding"])
    bores, grids = zip(*(_read(location._replace(file=str(file))) for file in files), strict=True)
    if len(set(grids) - {None}) > 1:
        raise InputError(f"{location.file} has borings in several coordinate systems. Put each in a folder of its own.")
    columns: dict[str, Any] = {name: np.concatenate([bore[name] for bore in bores]) for name in bores[0]}
    units = dict.fromkeys(("elevation", "top depth", "base depth"), "m")
    return Table(
        location.file, columns, range(1, len(columns["well"]) + 1), crs=next(filter(None, grids), None), units=units
    )


def _read(location: Location) -> tuple[dict[str, Any], str | None]:
    path, text = location.file, read_text(location).strip() + "\n"
    if re.search(r"(?im)^#(REPORT|PROCEDURE)CODE\s*=.*CPT", text):
        raise InputError(
            f"{path} is a cone penetration test in GEF, and only borings (GEF-BORE) are read. Leave it out."
        )
    try:
        bore = pygef.read_bore(io.BytesIO(text.encode()), engine="gef")
        layers = [bore.data[name].to_numpy() for name in ("upperBoundary", "lowerBoundary", "geotechnicalSoilCode")]
    except Exception as error:  # pygef lets many kinds through
        raise InputError(f"{path} cannot be read as GEF-BORE ({str(error).strip()[:200]}). Check the file.") from error
    place = (bore.delivered_location.x, bore.delivered_location.y, bore.delivered_vertical_position_offset)
    columns = {"well": np.full(len(bore.data), bore.alias or Path(path).stem, object)}
    columns |= {
        name: np.full(len(bore.data), value, float) for name, value in zip(("x", "y", "elevation"), place, strict=True)
    }
    code = re.search(r"(?im)^#XYID\s*=\s*(\d+)", text)
    if code and code[1] not in _GRIDS:
        log.warning("%s has the coordinate system %s, which we do not know. Give --wells-crs", path, code[1])
    return columns | dict(zip(("top depth", "base depth", "lithology"), layers, strict=True)), code and _GRIDS.get(
        code[1]
    )
