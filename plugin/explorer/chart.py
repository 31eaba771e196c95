"""What the section and the log share: a frame with axes, a legend, and saving as a picture."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter
from qgis.PyQt.QtWidgets import QWidget

from .bands import Colours

INK = QColor("#222222")
_CENTRE, _RIGHT = Qt.AlignmentFlag.AlignCenter, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_SAVED_SCALE = 2  # pixels to a point, sharp enough to print
_RAMP_STEPS = 60

Keys = Sequence[tuple[str, QColor]]


def ticks(low: float, high: float, most: float) -> list[float]:
    rough = (high - low) / max(most, 1)
    power = 10 ** math.floor(math.log10(rough))
    step = next(step * power for step in (1, 2, 5, 10) if step * power >= rough)
    return [count * step for count in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]


class Frame(NamedTuple):
    box: QRectF
    across: tuple[float, float]
    upwards: tuple[float, float]

    def point(self, x: float, z: float) -> QPointF:
        (left, right), (low, high) = self.across, self.upwards
        return QPointF(
            self.box.left() + self.box.width() * (x - left) / (right - left),
            self.box.bottom() - self.box.height() * (z - low) / (high - low),
        )

    def cell(self, left: float, right: float, upper: float, lower: float) -> QRectF:
        return QRectF(self.point(left, upper), self.point(right, lower))


class Chart(QWidget):
    """Shows `hint` until a subclass has something to `draw`."""

    def __init__(self, hint: str, saved_size: QSize) -> None:
        super().__init__()
        self.hint, self.is_empty, self._saved_size = hint, True, saved_size
        self.setMinimumSize(220, 170)

    def draw(self, painter: QPainter, area: QRectF) -> None:
        raise NotImplementedError

    def paintEvent(self, _event: object) -> None:
        self._paint(QPainter(self), QRectF(self.rect()))

    def picture(self) -> QImage:
        image = QImage(self._saved_size * _SAVED_SCALE, QImage.Format.Format_RGB32)
        painter = QPainter(image)
        painter.setFont(self.font())
        painter.scale(_SAVED_SCALE, _SAVED_SCALE)
        self._paint(painter, QRectF(0, 0, self._saved_size.width(), self._saved_size.height()))
        return image

    def _paint(self, painter: QPainter, area: QRectF) -> None:
        try:
            painter.fillRect(area, QColor("white"))
            painter.setPen(INK)
            if self.is_empty:
                painter.drawText(area.adjusted(9, 9, -9, -9), _CENTRE | Qt.TextFlag.TextWordWrap, self.hint)
            else:
                self.draw(painter, area)
        finally:
            painter.end()


def draw_frame(
    painter: QPainter,
    area: QRectF,
    title: str,
    across: tuple[float, float],
    upwards: tuple[float, float],
    unit: str = "",
    is_deep: bool = True,
) -> Frame:
    """With elevations up its side. It leaves a line at the foot for the legend."""
    line = painter.fontMetrics().height()
    frame = Frame(area.adjusted(3.8 * line, 1.5 * line, -line, -2.9 * line), across, upwards)
    painter.setPen(INK)
    painter.drawText(QPointF(area.left() + line / 2, area.top() + 1.1 * line), title)
    painter.drawLine(frame.box.topLeft(), frame.box.bottomLeft())
    painter.drawLine(frame.box.bottomLeft(), frame.box.bottomRight())
    for x in ticks(*across, frame.box.width() / (4.5 * line)):
        at = frame.point(x, upwards[0])
        painter.drawLine(at, at + QPointF(0, 3))
        painter.drawText(QRectF(at.x() - 50, at.y() + 3, 100, line), _CENTRE, f"{x:.8g}{unit}")
    for z in ticks(*upwards, frame.box.height() / (1.6 * line)) if is_deep else []:
        at = frame.point(across[0], z)
        painter.drawLine(at, at - QPointF(3, 0))
        painter.drawText(QRectF(at.x() - 105, at.y() - line / 2, 100, line), _RIGHT, f"{z:.8g}")
    return frame


def draw_legend(painter: QPainter, area: QRectF, keys: Keys, ramp: Colours | None = None) -> None:
    metrics = painter.fontMetrics()
    line = metrics.height()
    left, top = area.left() + line / 2, area.bottom() - 1.3 * line

    def write(text: str, gap: float) -> None:
        nonlocal left
        painter.drawText(QPointF(left, top + metrics.ascent()), text)
        left += metrics.horizontalAdvance(text) + gap

    painter.setPen(INK)
    if ramp is not None:
        low, high = ramp.limits
        write(f"{low:.3g}", 4)
        for step in range(_RAMP_STEPS):
            if colour := ramp.of(low + (high - low) * step / (_RAMP_STEPS - 1)):
                painter.fillRect(QRectF(left + 2 * step, top + 2, 2, line - 4), colour)
        left += 2 * _RAMP_STEPS + 4
        write(f"{high:.3g}", line)
    for name, colour in keys:
        painter.setBrush(colour)
        painter.drawRect(QRectF(left, top + 2, line - 4, line - 4))
        left += line
        write(name, line * 0.8)
