"""The words on a section that tell how to read it."""

from __future__ import annotations

import math

_POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")


def compass_ends(east: float, north: float) -> tuple[str, str]:
    """Of a line whose end lies so far east and north of its start. A closed one has none."""
    if not (east or north):
        return "", ""
    point = round(math.degrees(math.atan2(east, north)) / 360 * len(_POINTS))
    return _POINTS[(point + len(_POINTS) // 2) % len(_POINTS)], _POINTS[point % len(_POINTS)]


def exaggeration_text(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):g}\N{MULTIPLICATION SIGN}"
