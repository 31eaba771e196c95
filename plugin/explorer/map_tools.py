"""Drawing a line, and picking a place, on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

_DRAG_PIXELS = 10


class _Sketch(QgsMapTool):
    """`drawn` sends the shape in the map's CRS. A mark stays on the map until `erase`."""

    drawn = pyqtSignal(QgsGeometry)

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._mark = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self._mark.setColor(QColor("#1f4478"))
        self._mark.setSecondaryStrokeColor(QColor("white"))
        self._mark.setWidth(2)
        self._mark.setIconSize(10)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def sketch(self, shape: QgsGeometry) -> None:
        self._mark.setToGeometry(shape, None)
        self.drawn.emit(shape)

    def erase(self) -> None:
        self._mark.reset()

    def release(self) -> None:
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._mark)


class LineTool(_Sketch):
    """Each click adds a vertex, and a right click ends the line. Dragging draws a straight one."""

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._vertices: list[Any] = []
        self._pressed_at: Any = None

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._vertices.append(event.mapPoint())
            self._pressed_at = event.pixelPoint()
        else:
            self._end(event.mapPoint())

    def canvasMoveEvent(self, event: Any) -> None:
        if self._vertices:
            self.sketch(QgsGeometry.fromPolylineXY([*self._vertices, event.mapPoint()]))

    def canvasReleaseEvent(self, event: Any) -> None:
        if len(self._vertices) == 1 and (event.pixelPoint() - self._pressed_at).manhattanLength() > _DRAG_PIXELS:
            self._end(event.mapPoint())

    def canvasDoubleClickEvent(self, event: Any) -> None:
        self._end(event.mapPoint())

    def deactivate(self) -> None:
        self._vertices = []
        super().deactivate()

    def _end(self, point: Any) -> None:
        """The pointer is the last vertex only of a line that has no second one."""
        vertices, self._vertices = self._vertices, []
        if vertices:
            self.sketch(QgsGeometry.fromPolylineXY(vertices if len(vertices) > 1 else [*vertices, point]))


class PlaceTool(_Sketch):
    def canvasReleaseEvent(self, event: Any) -> None:
        self.sketch(QgsGeometry.fromPointXY(event.mapPoint()))
