"""The `report` command: a whole study on one page."""

import datetime
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from mpscore.analysis import amounts, summary
from mpscore.analysis.page import embedded, figure_style, render, short
from mpscore.analysis.units import UnitSummary, as_units, in_common_layers
from mpscore.catalog.decisions import Report
from mpscore.io import geotiff
from mpscore.io.projection import project
from mpscore.io.rasters import read_ensemble, read_raster, read_sets
from mpscore.io.tables import read_table
from mpscore.io.vector_maps.features import POINTS, Features
from mpscore.library.counting import Counted
from mpscore.library.grids import cell_areas
from mpscore.library.map_drawing import draw_maps
from mpscore.library.quiet import quietly
from mpscore.library.records import added_wells, origin_of, stored_parameters, stored_path
from mpscore.library.section_drawing import Sheet, densest_line, draw_sections, length_label
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.progress import part_of
from mpscore.model.raster import EnsembleData
from mpscore.workflows.audit import Audit, in_plain_words
from mpscore.workflows.inputs import wells_of_job
from mpscore.workflows.run import Run
from mpscore.workflows.section import bores_to_draw, read_lines

_DPI, _WIDTH = 150, 9  # inches, which a page shrinks a little
_MAX_SITES = 15
_LEVELS = (0.95, 0.5, 0.05)
_FLOW_LAYERS = ("pumping", "rivers", "drains", "fixed_heads", "recharge", "properties", "own_model")


def run(run: Run, job: Report) -> dict[str, float]:
    stored = read_ensemble(job.ensemble)
    model = as_units(stored)
    grid, (name, test) = model.grid, Counted.of(model, job.facies, job.threshold)
    sites, marks = _sites(job.sites, grid) if job.sites else (None, [])
    with quietly():
        wells = wells_of_job(stored.job, grid)
    first = np.unique(wells.names, return_index=True)[1] if wells else np.zeros(0, np.int64)
    places = (
        np.column_stack(project(wells.x[first], wells.y[first], wells.crs, grid.crs)) if wells else np.zeros((0, 2))
    )
    is_3d, areas, unit = grid.shape[0] > 1, cell_areas(grid), length_label(grid)
    lines = _lines(job.lines, model, places) if is_3d else []
    mean, deviation = (
        amounts.net_thickness(model, test).values
        if is_3d
        else (summary.frequencies(model, [test], [""]).values[0], None)
    )
    maps: list[tuple[str, Array, dict[str, Any]]] = (
        [
            (f"Expected thickness of {short(name)} ({unit})", mean, {"cmap": "YlOrBr", "vmin": 0}),
            (f"Its standard deviation ({unit})", deviation, {"cmap": "Blues", "vmin": 0}),
        ]
        if deviation is not None
        else [(f"Probability of {short(name)}", mean, {"cmap": "YlOrBr", "vmin": 0, "vmax": 1})]
    )
    with figure_style():
        capture = _capture(job.capture, places) if job.capture else None
        pictures = {"map": embedded(draw_maps(maps, grid, places, lines, marks), _DPI)}
        with quietly():
            bores = bores_to_draw(wells, stored, model.legend, stored_path(stored.job, "terrain")) if is_3d else None
        common, first_field = in_common_layers(model), model[0]
        probability = summary.frequencies(common, [test], [""]).values if lines else np.zeros(0)
        sections = [
            [
                Sheet(f"{label}: one of the models", first_field, line, model.legend, grid=grid),
                Sheet(f"{label}: the probability of {short(name)}", probability, line, {}, (0, 1), grid=common.grid),
            ]
            for label, line in lines
        ]
        drawn = [embedded(draw_sections(sheets, grid, model.legend, bores, width=_WIDTH), _DPI) for sheets in sections]
    units = UnitSummary(stored) if grid.units else None
    page = render(
        "study.html",
        heading=job.heading or "The ground, and how well it is known",
        date=datetime.date.today().isoformat(),
        name=name,
        unit=unit,
        count=len(model),
        grid=grid,
        is_3d=is_3d,
        bores=int(grid.locate(*places.T)[1].sum()),
        outside=int(np.sum(~grid.locate(*places.T)[1])),
        updates=len(added_wells(stored.job)),
        audit=Audit.of(stored, job.threads, part_of(run.progress, 0.1, 1)),
        volume=amounts.percentiles(amounts.volumes(model, test, areas if is_3d else areas / grid.thickness)[:, 0]),
        units=list(zip(units.names, map(amounts.percentiles, units.volumes(areas).T), strict=True)) if units else [],
        pictures=pictures,
        sections=drawn,
        sites=sites,
        capture=capture,
        records=[
            ("The model", origin_of(stored.job)),
            *([("The capture zones", capture["origin"])] if capture else []),
        ],
    )
    Path(run.drafts[job.output]).write_text(page, encoding="utf-8")
    return {}


def _lines(path: str | None, model: EnsembleData, places: Array) -> list[tuple[str, shapely.LineString]]:
    if path:
        return read_lines(path, None, model[0], model.grid)
    places = places if len(places) else np.array([model.grid.middle])
    return [("AB"[axis], densest_line(places, model.grid, axis)) for axis in (0, 1)]


def _sites(path: str, grid: Grid) -> tuple[dict[str, Any], list[tuple[str, float, float]]]:
    """For the page, and as marks for the map."""
    if not {"rank", "probability", "depth_p50", "min_thickness"} <= read_table(path).columns.keys():
        raise InputError(f"{path} holds no ranked sites. Give a result of `sites`.")
    with quietly():
        features = Features.read(path, grid.crs, [POINTS])
    table, places = features.table, shapely.get_coordinates(features.shapes)
    ranks, name_field = table.numbers("rank"), features.named(("name", "site", "id", "well"))
    names = table.texts(name_field) if name_field else np.arange(1, len(table) + 1).astype(str)
    best = np.argsort(ranks)[: min(np.isfinite(ranks).sum(), _MAX_SITES)]
    measures = [one for one in ("depth", "thickness", "cover", "transmissivity") if f"{one}_p50" in table.columns]
    rows = [
        {
            "name": names[row],
            "probability": table.numbers("probability")[row],
            "ranges": [[table.numbers(f"{one}_{level}")[row] for level in amounts.LEVELS] for one in measures],
        }
        for row in best
    ]
    about = {"rows": rows, "measures": measures, "count": len(table), "thickness": table.numbers("min_thickness")[0]}
    return about, [(str(names[row]), places[row, 0], places[row, 1]) for row in best]


def _capture(path: str, bores: Array) -> dict[str, Any]:
    raster, record = read_raster(path), read_sets(path, type="continuous").job
    if (
        not geotiff.is_ours(path)
        or record.get("tool") != "flow"
        or raster.grid.shape[0] > 1
        or "captured" not in raster.band_names[0]
    ):
        raise InputError(f"{path} is no capture map. Give the --output of `flow`.")
    given, origin, marks = stored_parameters(record), origin_of(record), []
    if pumping := stored_path(record, "pumping"):
        with quietly():
            wells = shapely.get_coordinates(Features.read(pumping, raster.grid.crs, [POINTS]).shapes)
        marks = [("well", east, north) for east, north in wells.tolist()]
    times, areas = (
        [name.removeprefix("P(captured within ").removesuffix(")") for name in raster.band_names],
        cell_areas(raster.grid),
    )
    maps = [
        (f"Probability of capture within {time}", band, {"cmap": "Blues", "vmin": 0, "vmax": 1})
        for time, band in zip(times, raster.values, strict=True)
    ]
    return {
        "picture": embedded(draw_maps(maps, raster.grid, bores, marks=marks), _DPI),
        "areas": [
            (time, [areas[np.ma.filled(band >= level - 1e-6, False)].sum() for level in _LEVELS])
            for time, band in zip(times, raster.values, strict=True)
        ],
        "given": given,
        "layers": [name.replace("_", " ") for name in _FLOW_LAYERS if isinstance(given.get(name), str)],
        "warnings": in_plain_words(record.get("warnings") or [], {}),
        "origin": origin,
    }
