"""`mps:layout`: a print layout with a map and its sections."""

from __future__ import annotations

import base64
import os
from pathlib import Path
from typing import Any

import processing
from qgis import core
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont, QImage

from .bundle import help_url
from .styles import show_labels
from .text import paragraphs, tr

_WIDTH, _HEIGHT, _MARGIN = 297, 420, 15  # millimetres: A3, upright
_MAP_SIDE, _MAP_TOP, _GAP = 185, 28, 8
_DPI = 220
_LINE = {"color": "#222222", "width": "0.5"}


class LayoutAlgorithm(core.QgsProcessingAlgorithm):
    def createInstance(self) -> LayoutAlgorithm:
        return LayoutAlgorithm()

    def name(self) -> str:
        return "layout"

    def displayName(self) -> str:
        return tr("Print layout")

    def group(self) -> str:
        return tr("Export")

    def groupId(self) -> str:
        return "export"

    def flags(self) -> Any:
        """A layout, and the layers that it draws, belong to the main thread."""
        return super().flags() | core.QgsProcessingAlgorithm.Flag.FlagNoThreading

    def shortHelpString(self) -> str:
        return paragraphs(
            tr(
                "Lay out a map with its legend, scale bar and north arrow, above sections along its lines.\n\n"
                "The layout joins the project, under Project > Layouts, where you can edit it."
            )
        )

    def helpUrl(self) -> str:
        return help_url("printing")

    def initAlgorithm(self, _configuration: Any = None) -> None:
        types, files = core.QgsProcessing.SourceType, "PDF files (*.pdf);;SVG files (*.svg);;PNG files (*.png)"
        for definition, about in (
            (core.QgsProcessingParameterRasterLayer("MODEL", tr("3D result")), "For the sections."),
            (core.QgsProcessingParameterVectorLayer("LINE", tr("Lines"), [types.TypeVectorLine]), "Of the sections."),
            (
                core.QgsProcessingParameterMultipleLayers(
                    "MAP", tr("Layers of the map"), types.TypeMapLayer, optional=True
                ),
                "The uppermost first, each in its own style. By default those that are shown.",
            ),
            (
                core.QgsProcessingParameterString(
                    "HEADING", tr("Title, such as The aquifer at Eastfield"), optional=True
                ),
                "By default the result's name.",
            ),
            (
                core.QgsProcessingParameterString("FACIES", tr("Facies, such as sand"), optional=True),
                "Whose probability the sections show. By default they show what the map does.",
            ),
            (core.QgsProcessingParameterFileDestination("OUTPUT", tr("Sheet"), files), "PDF, SVG or PNG, on A3."),
        ):
            definition.setHelp(tr(about))
            self.addParameter(definition)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        model, lines = (
            self.parameterAsRasterLayer(parameters, "MODEL", context),
            self.parameterAsVectorLayer(parameters, "LINE", context),
        )
        path, project = (
            self.parameterAsFileOutput(parameters, "OUTPUT", context),
            context.project() or core.QgsProject.instance(),
        )
        if Path(path).suffix.lower() not in (".pdf", ".svg", ".png"):
            raise core.QgsProcessingException(tr("{} must end in .pdf, .svg or .png.").format(path))
        picture = core.QgsProcessingUtils.generateTempFilename("sections.png")
        given = {
            "MODEL": model,
            "LINE": lines,
            "FACIES": self.parameterAsString(parameters, "FACIES", context),
            "OUTPUT": picture,
        }
        processing.run("mps:section", given, context=context, feedback=feedback, is_child_algorithm=True)
        layers = self.parameterAsLayerList(parameters, "MAP", context) if parameters.get("MAP") else []
        layers = layers or [one for one in project.layerTreeRoot().checkedLayers() if one.isSpatial()] or [model]
        if project.mapLayer(lines.id()) is None:  # it has only QGIS's random colour
            lines.setRenderer(core.QgsSingleSymbolRenderer(core.QgsLineSymbol.createSimple(_LINE)))
        heading = self.parameterAsString(parameters, "HEADING", context) or model.name()
        layout = _lay_out(project, heading, [lines, *(one for one in layers if one is not lines)], model, picture)
        _export(layout, path)
        if context.project() is not None:
            project.layoutManager().addLayout(layout)
        return {"OUTPUT": path}


def _place(layout: Any, item: Any, left: float, top: float, width: float, height: float) -> Any:
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(QRectF(left, top, width, height))
    return item


def _label(layout: Any, text: str, points: int, box: tuple[float, float, float, float]) -> None:
    label, font = _place(layout, core.QgsLayoutItemLabel(layout), *box), QFont()
    # QGIS would evaluate what stands between [% and %].
    label.setText(text.replace("[%", "[\N{WORD JOINER}%"))
    font.setPointSize(points)
    if hasattr(label, "setTextFormat"):  # from QGIS 3.24
        label.setTextFormat(core.QgsTextFormat.fromQFont(font))
    else:
        label.setFont(font)


def _named_lines(lines: Any) -> str:
    """A style that names the lines as the sections do. It is the layout's own, so the user's layer stays as it is."""
    copy, style = lines.clone(), core.QgsMapLayerStyle()
    if not copy.labelsEnabled() and (field := copy.fields().lookupField("name")) >= 0:
        show_labels(copy, core.QgsExpression.quotedColumnRef(copy.fields()[field].name()))
    style.readFromLayer(copy)
    return str(style.xmlData())


def _lay_out(project: Any, heading: str, layers: list[Any], model: Any, picture: str) -> Any:
    """The first of the layers holds the sections' lines."""
    layout, manager = core.QgsPrintLayout(project), project.layoutManager()
    layout.initializeDefaults()
    layout.setName(
        next(
            name
            for name in (heading + f" {number}" * (number > 1) for number in range(1, 10**6))
            if not manager.layoutByName(name)
        )
    )
    layout.pageCollection().page(0).setPageSize(core.QgsLayoutSize(_WIDTH, _HEIGHT))
    _label(layout, heading, 20, (_MARGIN, _MARGIN - 2, _WIDTH - 2 * _MARGIN, 12))

    view = _place(layout, core.QgsLayoutItemMap(layout), _MARGIN, _MAP_TOP, _MAP_SIDE, _MAP_SIDE)
    view.setCrs(model.crs())
    view.setLayers(layers)
    view.setKeepLayerSet(True)
    view.setKeepLayerStyles(True)
    view.setLayerStyleOverrides({layers[0].id(): _named_lines(layers[0])})
    view.zoomToExtent(model.extent().buffered(model.extent().width() / 50))
    view.setFrameEnabled(True)

    left = _MARGIN + _MAP_SIDE + _GAP
    legend = _place(layout, core.QgsLayoutItemLegend(layout), left, _MAP_TOP, _WIDTH - _MARGIN - left, _MAP_SIDE - 45)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeAllChildren()
    for layer in layers:
        node = legend.model().rootGroup().addLayer(layer)
        if isinstance(layer, core.QgsRasterLayer) and layer.renderer().type() == "singlebandpseudocolor":
            # The band's own name, without QGIS's "Band 1:" and "(Gray)".
            name = layer.bandName(layer.renderer().usesBands()[0]).split(": ", 1)[-1].removesuffix(" (Gray)")
            core.QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, name)
            legend.model().refreshLayerLegend(node)

    bar = _place(layout, core.QgsLayoutItemScaleBar(layout), left, _MAP_TOP + _MAP_SIDE - 14, 60, 12)
    bar.setLinkedMap(view)
    bar.applyDefaultSettings()
    bar.applyDefaultSize(bar.guessUnits())
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setSegmentSizeMode(core.QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth)
    bar.setMinimumBarWidth(30)
    bar.setMaximumBarWidth(65)
    bar.update()
    _label(layout, tr("\N{UPWARDS ARROW} N"), 22, (left, _MAP_TOP + _MAP_SIDE - 32, 30, 12))

    top, image = _MAP_TOP + _MAP_SIDE + _GAP, QImage(picture)
    width = _WIDTH - 2 * _MARGIN
    height = min(width * image.height() / image.width(), _HEIGHT - _MARGIN - top)
    sections = _place(layout, core.QgsLayoutItemPicture(layout), _MARGIN, top, width, height)
    sections.setPicturePath(
        "base64:" + base64.b64encode(Path(picture).read_bytes()).decode(), core.QgsLayoutItemPicture.Format.FormatRaster
    )
    return layout


def _export(layout: Any, path: str) -> None:
    """Through a draft, so that an earlier file survives a failure."""
    exporter, suffix = core.QgsLayoutExporter(layout), Path(path).suffix.lower()
    export, settings = {
        ".pdf": (exporter.exportToPdf, exporter.PdfExportSettings()),
        ".svg": (exporter.exportToSvg, exporter.SvgExportSettings()),
        ".png": (exporter.exportToImage, exporter.ImageExportSettings()),
    }[suffix]
    settings.dpi, draft = _DPI, Path(path).with_name(f".{os.getpid()}.part{suffix}")
    try:
        if export(str(draft), settings) != exporter.ExportResult.Success:
            raise OSError(exporter.errorFile())
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise core.QgsProcessingException(tr("{} could not be written ({}).").format(path, error)) from error
