"""The dock that ties the controls to the map, the section and the log."""

from __future__ import annotations

import contextlib
import itertools
import math
import zlib
from collections.abc import Iterator
from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsDistanceArea, QgsGeometry, QgsProject, QgsUnitTypes
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QFileDialog, QSplitter

from mpscore.model.compass import compass_ends

from ..styles import fit_ramp
from ..text import tr
from .bands import Colours, colours_of, give_elevations, show_band, shown_band, unit_colours
from .bores import Interval, fills_for, holds_boreholes, intervals_near
from .controls import Controls
from .forecast import ForecastView, forecast_at
from .map_tools import LineTool, PlaceTool
from .section import SectionCut, SectionView, Stretch, stretches_of
from .stack import Stack, is_ours

_PLAY_MILLISECONDS = 400
_REACH_IN_CELLS, _REACH_OF_LINE = 2.0, 0.04  # whichever is more


class Explorer(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Ensemble explorer"), iface.mainWindow())
        self.setObjectName("MpsExplorer")
        self._iface, self._canvas, self._project = iface, iface.mapCanvas(), QgsProject.instance()
        self.controls, self.section_view, self.forecast_view = Controls(), SectionView(), ForecastView()
        self.line_tool, self.place_tool = LineTool(self._canvas), PlaceTool(self._canvas)
        self._layer: Any = None
        self._stack: Stack | None = None
        self._drawn: dict[Any, tuple[QgsGeometry, Any]] = {}  # by tool, the shape and its CRS
        self._cut: tuple[QgsGeometry, list[Stretch], list[Interval]] | None = None
        self._player = QTimer(self, interval=_PLAY_MILLISECONDS, timeout=self._step)
        # A pointer moves more often than a section can be read.
        self._cutter = QTimer(self, interval=0, singleShot=True, timeout=self._cut_section)
        splitter = QSplitter()
        for widget, stretch in ((self.controls, 0), (self.section_view, 5), (self.forecast_view, 1)):
            splitter.addWidget(widget)
            splitter.setStretchFactor(splitter.count() - 1, stretch)
        self.setWidget(splitter)
        self._connect_controls()
        self._outside = [
            (self._project.layersAdded, self._list_layers),
            (self._project.layersRemoved, self._list_layers),
            (self._project.layerWillBeRemoved[str], self._forget),
            (self._project.cleared, self._erase),
            (iface.currentLayerChanged, self._follow),
        ]
        for signal, slot in self._outside:
            signal.connect(slot)
        self.opened.connect(self._open)
        self.closed.connect(self._close)

    def _connect_controls(self) -> None:
        controls = self.controls
        controls.models.currentIndexChanged.connect(self._choose)
        controls.boreholes.currentIndexChanged.connect(self._cut_section)
        controls.subjects.currentIndexChanged.connect(self._change_subject)
        controls.realization.valueChanged.connect(self._slide)
        controls.layer.valueChanged.connect(self._slide)
        controls.save.clicked.connect(self._ask_and_save)
        for button, tool in ((controls.section, self.line_tool), (controls.log, self.place_tool)):
            tool.setButton(button)
            button.clicked.connect(lambda _=False, tool=tool: self._canvas.setMapTool(tool))
            tool.drawn.connect(lambda shape, tool=tool: self._take(tool, shape))

    def release(self) -> None:
        self._close()
        for signal, slot in self._outside:
            signal.disconnect(slot)
        self.line_tool.release()
        self.place_tool.release()

    def _open(self) -> None:
        self._player.start()
        self._list_layers()
        self._follow(self._iface.activeLayer())

    def _close(self) -> None:
        self._player.stop()
        self._erase()

    def _erase(self) -> None:
        self._drawn.clear()
        self._show(None)
        for tool in (self.line_tool, self.place_tool):
            tool.erase()
            self._canvas.unsetMapTool(tool)

    def _list_layers(self, *_: Any) -> None:
        if self.isVisible():
            layers = list(self._project.mapLayers().values())
            self.controls.models.offer([one for one in layers if one is self._layer or is_ours(one)])
            self.controls.boreholes.offer(list(filter(holds_boreholes, layers)), tr("None"))
            self._choose()
            self._cut_section()

    def _follow(self, layer: Any) -> None:
        if self.isVisible() and layer is not None and (index := self.controls.models.findData(layer.id())) >= 0:
            self.controls.models.setCurrentIndex(index)

    def _forget(self, layer_id: str) -> None:
        if self._layer is not None and self._layer.id() == layer_id:
            self._show(None)

    def _choose(self, *_: Any) -> None:
        layer = self._project.mapLayer(self.controls.models.currentData() or "")
        if layer is not self._layer or layer is None:
            self._show(layer)

    def _show(self, layer: Any) -> None:
        if self._layer is not None:
            self._layer.dataSourceChanged.disconnect(self._reopen)
            self._layer.rendererChanged.disconnect(self._restyle)
        self._layer, self._stack, self._cut = layer, None, None
        if layer is not None:
            layer.dataSourceChanged.connect(self._reopen)
            layer.rendererChanged.connect(self._restyle)
            with self._reading():
                self._stack = Stack(layer.source())
        self.controls.suit(self._stack, shown_band(layer) if self._stack else 1)
        self.section_view.setVisible(self._stack is None or self._stack.layers > 1)
        if self._stack:
            self.controls.describe(self._stack)
            if self._stack.has_lost_surfaces:
                lost = tr("{} is a copy without its surfaces, so its elevations are wrong. Explore the original.")
                self._iface.messageBar().pushWarning(self.windowTitle(), lost.format(layer.name()))
        self._cut_section()
        self._draw_forecast()

    def _restyle(self) -> None:
        """A result gets its style after it is loaded, and the user may pick another band."""
        stack, controls = self._stack, self.controls
        if stack is not None and shown_band(self._layer) != stack.band(
            controls.realization.value(), controls.layer.value()
        ):
            controls.suit(stack, shown_band(self._layer))
            controls.describe(stack)
            self._draw_forecast()
        self._draw_section()

    def _reopen(self) -> None:
        self._show(self._layer)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError, ValueError, TypeError, AttributeError, zlib.error, QgsCsException) as error:
            self._iface.messageBar().pushWarning(self.windowTitle(), tr("The model cannot be read: {}").format(error))

    def _step(self) -> None:
        controls = self.controls
        for play, slider in (
            (controls.play_realizations, controls.realization),
            (controls.play_layers, controls.layer),
        ):
            if play.isChecked() and not self._canvas.isDrawing():
                slider.setValue((slider.value() + 1) % (slider.maximum() + 1))

    def _change_subject(self, index: int) -> None:
        self.controls.realization.setValue(index)
        if self._stack is not None and not (self._stack.holds_probabilities or self._stack.legend):
            fit_ramp(self._layer, shown_band(self._layer))  # a mean and its deviation have ranges of their own

    def _slide(self, *_: Any) -> None:
        if self._stack is not None:
            show_band(self._layer, self._stack.band(self.controls.realization.value(), self.controls.layer.value()))
            give_elevations(self._layer, self._stack)
            self.controls.describe(self._stack)
            self._draw_section()
            if not self._stack.is_ensemble:
                self._draw_forecast()

    def _take(self, tool: Any, shape: QgsGeometry) -> None:
        self._drawn[tool] = (QgsGeometry(shape), self._canvas.mapSettings().destinationCrs())
        if tool is self.line_tool:
            self._cutter.start()
        else:
            self._draw_forecast()

    def _on_model(self, tool: Any) -> QgsGeometry:
        shape, crs = self._drawn[tool]
        shape = QgsGeometry(shape)
        shape.transform(QgsCoordinateTransform(crs, self._layer.crs(), self._project))
        return shape

    def _cut_section(self, *_: Any) -> None:
        self._cut = None
        if self._stack is not None and self._stack.layers > 1 and self.line_tool in self._drawn:
            with self._reading():
                line, bores = (
                    self._on_model(self.line_tool),
                    self._project.mapLayer(self.controls.boreholes.currentData()),
                )
                reach = max(_REACH_IN_CELLS * self._stack.cell_size, _REACH_OF_LINE * line.length())
                near = [] if bores is None else intervals_near(bores, line, self._layer.crs(), reach)
                self._cut = (line, stretches_of(line, self._stack), near)
        self._draw_section()

    def _draw_section(self) -> None:
        section = None
        if self._stack is not None and self._cut is not None:
            (line, stretches, near), index = self._cut, self.controls.realization.value()
            with self._reading():
                stack, cells = self._stack, [one.cell for one in stretches]
                colours = unit_colours(stack.tops_of) if stack.tops_of else colours_of(self._layer)
                numbers = [float(code) for code in colours.classes]
                section = SectionCut(
                    f"{self._layer.name()}: {self._stack.subject(index)}",
                    line.length(),
                    stretches,
                    dict.fromkeys(cells, numbers) if stack.tops_of else stack.columns(index, cells),
                    stack.interfaces(index, cells),
                    list(itertools.accumulate(layers for _, layers in stack.units[:-1])),
                    colours,
                    near,
                    fills_for(near, self._stack, colours, self._facies_colours(colours)),
                    self.controls.layer.value(),
                    self._metres(line) / line.length() if self._layer.crs().isGeographic() and stretches else 1,
                    self._unit(),
                    self._ends(line),
                )
        self.section_view.show_section(section)
        self._offer_saving()

    def _unit(self) -> str:
        crs = self._layer.crs()
        unit = "m" if crs.isGeographic() else QgsUnitTypes.toAbbreviatedString(crs.mapUnits())
        return str(unit) if crs.isValid() and unit else tr("map units")

    def _ends(self, line: QgsGeometry) -> tuple[str, str]:
        start, *_, end = line.asPolyline()
        squeeze = math.cos(math.radians(start.y())) if self._layer.crs().isGeographic() else 1
        return compass_ends((end.x() - start.x()) * squeeze, end.y() - start.y())

    def _metres(self, line: QgsGeometry) -> float:
        measure = QgsDistanceArea()
        measure.setSourceCrs(self._layer.crs(), self._project.transformContext())
        measure.setEllipsoid("WGS84")
        return float(measure.measureLength(line))

    def _facies_colours(self, colours: Colours) -> dict[str, QColor]:
        """By name. Probabilities have none of their own, and take those of another model in the project."""
        if not colours.classes:
            models = (
                self._project.mapLayer(self.controls.models.itemData(row))
                for row in range(self.controls.models.count())
            )
            paletted = [one for one in models if one is not None and one.renderer().type() == "paletted"]
            return {name: fill for one in paletted for name, fill in self._named(colours_of(one)).items()}
        return self._named(colours)

    @staticmethod
    def _named(colours: Colours) -> dict[str, QColor]:
        return {name: colours.of(value) for value, name in colours.classes.items()}

    def _draw_forecast(self) -> None:
        forecast = None
        if self._stack is not None and self.place_tool in self._drawn:
            with self._reading():
                place, colours = self._on_model(self.place_tool).asPoint(), colours_of(self._layer)
                if (cell := self._stack.cell_at(place.x(), place.y())) is not None:
                    index = self.controls.realization.value()
                    forecast = forecast_at(self._stack, cell, index, colours, self._facies_colours(colours))
        self.forecast_view.show_forecast(forecast)
        self._offer_saving()

    def _offer_saving(self) -> None:
        self.controls.save.setEnabled(not (self.section_view.is_empty and self.forecast_view.is_empty))

    def _ask_and_save(self) -> None:
        """The log if that tool is in use or there is no section."""
        of_log = self.section_view.is_empty or (self.controls.log.isChecked() and not self.forecast_view.is_empty)
        title = tr("Save the log") if of_log else tr("Save the section")
        path, _ = QFileDialog.getSaveFileName(self, title, "log.png" if of_log else "section.png", "PNG (*.png)")
        if path and not (self.forecast_view if of_log else self.section_view).picture().save(path, "PNG"):
            self._iface.messageBar().pushWarning(title, tr("{} could not be written.").format(path))
