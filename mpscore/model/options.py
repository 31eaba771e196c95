"""Options at the end of a path, in the form in which QGIS names a layer: `file.gpkg|layername=wells`."""

from __future__ import annotations

import re

_OPTION = re.compile(r"\|(layername|size|variable|realization|nodata|encoding|decimal)=")


def split_options(path: str) -> tuple[str, dict[str, str]]:
    file, *parts = _OPTION.split(path)
    return file, {parts[index]: parts[index + 1] for index in range(0, len(parts), 2)}
