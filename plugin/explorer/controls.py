"""The explorer's buttons, lists and sliders."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QLabel, QPushButton, QSlider, QToolButton, QWidget

from ..text import tr
from .stack import Stack


class LayerList(QComboBox):
    """It holds ids, so that it never keeps a layer that was removed."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(16)

    def offer(self, layers: list[Any], none: str = "") -> None:
        """Keeps the choice if it can, and sends no signal."""
        chosen = self.currentData() if self.count() > bool(none) else None
        self.blockSignals(True)
        self.clear()
        for layer in layers:
            self.addItem(layer.name(), layer.id())
        if none:
            self.addItem(none, "")
        self.setCurrentIndex(max(self.findData(chosen), 0))
        self.blockSignals(False)


class Controls(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.models, self.boreholes, self.subjects = LayerList(), LayerList(), QComboBox()
        self.realization, self.layer = QSlider(Qt.Orientation.Horizontal), QSlider(Qt.Orientation.Horizontal)
        self.realization_label, self.layer_label, self._subject_label = QLabel(), QLabel(), QLabel(tr("Show"))
        self.layer_label.setTextFormat(Qt.TextFormat.PlainText)  # it shows the user's names of units
        self.play_realizations, self.play_layers = (self._play_button() for _ in range(2))
        self.section, self.log, self.save = (QPushButton(tr(text)) for text in ("Section", "Log", "Save picture"))
        self.section.setToolTip(tr("Draw a line on the map. A right click ends it."))
        self.log.setToolTip(tr("Click a place, to see what a bore there would find."))
        grid, buttons = QGridLayout(self), QHBoxLayout()
        for row, (label, choice) in enumerate(
            (
                (QLabel(tr("Model")), self.models),
                (QLabel(tr("Boreholes")), self.boreholes),
                (self._subject_label, self.subjects),
            )
        ):
            grid.addWidget(label, row, 0)
            grid.addWidget(choice, row, 1, 1, 2)
        self.boreholes.setToolTip(tr("A result of Prepare boreholes, or of 3D model from boreholes."))
        for row, label, slider, play in (
            (3, self.realization_label, self.realization, self.play_realizations),
            (5, self.layer_label, self.layer, self.play_layers),
        ):
            slider.setPageStep(1)
            grid.addWidget(label, row, 0, 1, 3)
            grid.addWidget(slider, row + 1, 0, 1, 2)
            grid.addWidget(play, row + 1, 2)
        for button in (self.section, self.log, self.save):
            button.setCheckable(button is not self.save)
            buttons.addWidget(button)
        grid.addLayout(buttons, 7, 0, 1, 3)
        grid.setRowStretch(8, 1)
        grid.setColumnStretch(1, 1)

    @staticmethod
    def _play_button() -> QToolButton:
        button = QToolButton()
        button.setCheckable(True)
        button.setIcon(QgsApplication.getThemeIcon("/mActionPlay.svg"))
        button.setToolTip(tr("Play"))
        return button

    def suit(self, stack: Stack | None, band: int) -> None:
        """Shows those that apply, at the band. The slider of realizations also holds the subject of a summary."""
        sets, layers, is_ensemble = (stack.sets, stack.layers, stack.is_ensemble) if stack else (1, 1, False)
        for widget in (self.realization, self.layer, self.subjects):
            widget.blockSignals(True)
        self.subjects.clear()
        if stack and not is_ensemble:
            self.subjects.addItems([stack.subject(index) for index in range(sets)])
        index, layer = divmod(band - 1, layers)
        self.subjects.setCurrentIndex(index)
        for slider, count, value in ((self.realization, sets, index), (self.layer, layers, layer)):
            slider.setRange(0, count - 1)
            slider.setValue(value)
        for widget in (self.realization, self.layer, self.subjects):
            widget.blockSignals(False)
        for widgets, shown in (
            ((self.realization, self.realization_label, self.play_realizations), is_ensemble and sets > 1),
            ((self.subjects, self._subject_label), not is_ensemble and sets > 1),
            ((self.layer, self.layer_label, self.play_layers), layers > 1),
        ):
            for widget in widgets:
                widget.setVisible(shown)
        self.play_realizations.setChecked(False)
        self.play_layers.setChecked(False)
        self.section.setEnabled(layers > 1)
        self.log.setEnabled(stack is not None)

    def describe(self, stack: Stack) -> None:
        self.realization_label.setText(tr("Realization {} of {}").format(self.realization.value() + 1, stack.sets))
        if unit := stack.unit_of(self.layer.value()):
            text = tr("Surface {} of {}: top of {}" if stack.tops_of else "Layer {} of {}: {}")
            self.layer_label.setText(text.format(self.layer.value() + 1, stack.layers, unit))
            return
        text = tr("Layer {} of {}: {:.6g} to {:.6g}" if stack.is_level else "Layer {} of {}: about {:.1f} to {:.1f}")
        self.layer_label.setText(
            text.format(self.layer.value() + 1, stack.layers, *stack.elevations(self.layer.value()))
        )
