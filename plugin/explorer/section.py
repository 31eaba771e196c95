"""The vertical section along a line that was drawn on the map."""

from __future__ import annotations

import itertools
import math
from typing import Any, NamedTuple

from qgis.core import QgsGeometry
from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF

from mpscore.model.compass import exaggeration_text

from ..text import tr
from .bands import Colours
from .bores import Interval
from .chart import INK, Chart, Frame, draw_frame, draw_legend
from .stack import Cell, Stack

_STATIONS = 900  # about one to a pixel
_BORE_WIDTH, _LABEL_ROOM = 5, 16  # pixels
_UNKNOWN, _LEVEL = QColor("white"), QColor("#1f4478")


class Stretch(NamedTuple):
    """The part of the line that lies in one column of cells."""

    start: float
    end: float
    cell: Cell


def stretches_of(line: QgsGeometry, stack: Stack) -> list[Stretch]:
    step = line.length() / _STATIONS
    points = (line.interpolate((station + 0.5) * step).asPoint() for station in range(_STATIONS if step else 0))
    found, passed = [], 0
    for cell, stations in itertools.groupby(stack.cell_at(point.x(), point.y()) for point in points):
        first, passed = passed, passed + len(list(stations))
        if cell is not None:
            found.append(Stretch(first * step, passed * step, cell))
    interfaces = stack.interfaces(0, [one.cell for one in found])
    return [one for one in found if interfaces[one.cell][0] >= interfaces[one.cell][-1]]


class SectionCut(NamedTuple):
    title: str
    length: float
    stretches: list[Stretch]
    columns: dict[Cell, list[float]]
    interfaces: dict[Cell, list[float]]
    contacts: list[int]  # the interfaces between units
    colours: Colours
    intervals: list[Interval]
    fills: dict[Any, tuple[str, QColor]]  # by the intervals' values
    layer: int  # that the map shows
    scale: float = 1.0  # of distances, from degrees to metres
    unit: str = ""
    ends: tuple[str, str] = ("", "")  # by the compass


class SectionView(Chart):
    def __init__(self) -> None:
        super().__init__(tr("Press Section, and draw a line on the map. A right click ends it."), QSize(1100, 420))
        self.section: SectionCut | None = None

    def show_section(self, section: SectionCut | None) -> None:
        self.section, self.is_empty = section, section is None or not section.stretches
        self.update()

    def draw(self, painter: QPainter, area: QRectF) -> None:
        if (section := self.section) is None:
            return
        every = section.interfaces.values()
        low, high = min(one[-1] for one in every), max(one[0] for one in every)
        upwards = (low - (high - low) / 8, high + (high - low) / 8)
        frame = draw_frame(painter, area, section.title, (0, section.length * section.scale), upwards)
        _draw_scales(painter, area, frame, section)
        frame = frame._replace(across=(0, section.length))
        painter.setClipRect(frame.box.adjusted(-_LABEL_ROOM, 0, _LABEL_ROOM, 0))
        grounds = _draw_cells(painter, frame, section)
        shown = _draw_bores(painter, frame, section, grounds)
        painter.setClipping(False)
        classes = section.colours.classes
        keys = {name: section.colours.of(value) or _UNKNOWN for value, name in classes.items()}
        for name, colour in shown.items():
            if keys.get(name) != colour:
                keys[tr("{} in bores").format(name)] = colour
        draw_legend(painter, area, list(keys.items()), None if classes else section.colours)


def _draw_scales(painter: QPainter, area: QRectF, frame: Frame, section: SectionCut) -> None:
    box, sides = frame.box, Qt.AlignmentFlag
    ratio = box.height() / (frame.upwards[1] - frame.upwards[0]) / (box.width() / frame.across[1])
    note = tr("Distance and elevation in {}; vertical exaggeration {}").format(section.unit, exaggeration_text(ratio))
    if painter.fontMetrics().horizontalAdvance(section.title + note) > 0.9 * area.width():
        note = tr("In {}; exaggerated {}").format(section.unit, exaggeration_text(ratio))
    painter.drawText(QRectF(area.topLeft(), box.topRight()), sides.AlignRight | sides.AlignVCenter, note)
    for text, side in zip(section.ends, (sides.AlignLeft, sides.AlignRight)):
        painter.drawText(box.adjusted(4, 0, 0, 0), side | sides.AlignBottom, text)


def _draw_cells(painter: QPainter, frame: Frame, section: SectionCut) -> list[float]:
    """Returns the ground's elevation for each stretch."""
    grounds = []
    for start, end, cell in section.stretches:
        values, limits = section.columns[cell], section.interfaces[cell]
        for value, top, base in zip(values, limits, limits[1:]):
            if not math.isnan(value) and (colour := section.colours.of(value)):
                painter.fillRect(frame.cell(start, end, top, base), colour)
        grounds.append(next((top for top, value in zip(limits, values) if not math.isnan(value)), math.nan))
    every = [section.interfaces[one.cell] for one in section.stretches]
    levels = [(limits[section.layer] + limits[section.layer + 1]) / 2 for limits in every]
    lines = [(grounds, QPen(INK, 1.2)), (levels, QPen(_LEVEL, 1, Qt.PenStyle.DotLine))]
    lines += [([limits[contact] for limits in every], QPen(INK, 1)) for contact in section.contacts]
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for elevations, pen in lines:
        painter.setPen(pen)
        pairs = list(zip(section.stretches, elevations))
        for (one, upper), (other, lower) in zip(pairs, pairs[1:]):
            if math.isfinite(upper + lower) and math.isclose(one.end, other.start):
                painter.drawLine(
                    frame.point((one.start + one.end) / 2, upper), frame.point((other.start + other.end) / 2, lower)
                )
    return grounds


def _draw_bores(painter: QPainter, frame: Frame, section: SectionCut, grounds: list[float]) -> dict[str, QColor]:
    """Of bores that would hide each other, the nearest to the line. Returns the colours that were used, by name."""
    wells: dict[str, list[Interval]] = {}
    for interval in sorted(section.intervals, key=lambda one: one.away):
        wells.setdefault(interval.well, []).append(interval)
    taken: list[float] = []
    labelled: list[QRectF] = []
    used = {}
    for well, intervals in wells.items():
        along, top = max((vertex for one in intervals for vertex in one.course), key=lambda vertex: vertex[1])
        under = min(range(len(grounds)), key=lambda index: abs(section.stretches[index].start - along))
        lift = grounds[under] if intervals[0].hangs else 0
        head = frame.point(along, top + lift)
        if math.isnan(lift) or any(abs(head.x() - x) < _BORE_WIDTH + 4 for x in taken):
            continue
        taken.append(head.x())
        for interval in intervals:
            name, colour = section.fills.get(interval.value, (tr("no facies"), _UNKNOWN))
            if name:
                used[name] = colour
            course = QPolygonF([frame.point(x, z + lift) for x, z in interval.course])
            if len(course) == 1:  # a sample
                course = QPolygonF([course[0] - QPointF(0, 2), course[0] + QPointF(0, 2)])
            for pen, width in ((INK, _BORE_WIDTH + 2), (colour, _BORE_WIDTH)):
                painter.setPen(QPen(pen, width, Qt.PenStyle.SolidLine, Qt.PenCapStyle.FlatCap))
                painter.drawPolyline(course)
        label = QRectF(painter.fontMetrics().boundingRect(well)).adjusted(-2, 0, 2, 0)
        label.moveCenter(head - QPointF(0, label.height() / 2))
        if not any(map(label.intersects, labelled)):
            labelled.append(label)
            painter.setPen(INK)
            painter.drawText(label, Qt.AlignmentFlag.AlignCenter, well)
    return used
