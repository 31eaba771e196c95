"""The intervals of prepared boreholes that stand near a line."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import NULL, QgsFeatureRequest, QgsGeometry, QgsProject, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from mpscore.model.legend import complete

from .bands import Colours
from .stack import Stack

_MAX_CLASSES = 10  # that a legend can name


class Interval(NamedTuple):
    well: str
    value: Any
    away: float  # from the line
    course: list[tuple[float, float]]  # the distance along the line, and z
    hangs: bool  # z counts from the ground


def holds_boreholes(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and {"well", "value", "z_datum"} <= set(layer.fields().names())


def intervals_near(layer: Any, line: QgsGeometry, crs: Any, reach: float) -> list[Interval]:
    request = QgsFeatureRequest().setDestinationCrs(crs, QgsProject.instance().transformContext())
    found = []
    for feature in layer.getFeatures(request.setFilterRect(line.boundingBox().buffered(reach))):
        vertices = [vertex for vertex in feature.geometry().vertices() if vertex.is3D()]
        # An upright line has no length on the map, so its distance is taken from its vertices.
        points = [QgsGeometry(vertex.clone()) for vertex in vertices]
        if points and (away := min(map(line.distance, points))) <= reach:
            course = [(line.lineLocatePoint(point), vertex.z()) for point, vertex in zip(points, vertices)]
            value = None if feature["value"] == NULL else feature["value"]
            found.append(Interval(str(feature["well"]), value, away, course, feature["z_datum"] == "ground"))
    return found


def fills_for(
    intervals: list[Interval], stack: Stack, colours: Colours, known: dict[str, QColor]
) -> dict[Any, tuple[str, QColor]]:
    """By logged value, a name for the legend and a colour. `known` has colours by the facies' names."""
    code_of: dict[Any, int] = {name.casefold(): code for code, (name, _) in stack.legend.items()}
    known = {name.casefold(): colour for name, colour in known.items()}
    fills: dict[Any, tuple[str, QColor]] = {}
    values = sorted({one.value for one in intervals} - {None}, key=str)
    spare = complete({}, range(len(values)))
    for rank, value in enumerate(values):
        number = code_of.get(value.casefold()) if isinstance(value, str) else value
        if number is not None and not stack.holds_probabilities and (colour := colours.of(number)):
            fills[value] = (colours.classes.get(number, ""), colour)
        elif str(value).casefold() in known:
            fills[value] = (str(value), known[str(value).casefold()])
        elif not stack.legend and len(values) <= _MAX_CLASSES:
            fills[value] = (str(value), QColor(spare[rank].colour))
    return fills
