"""The `section` command: a picture along a line through a 3D result."""

import logging
from dataclasses import replace

import numpy as np
import shapely

from mpscore.analysis import summary
from mpscore.analysis.page import figure_style, save_figure, short
from mpscore.analysis.units import as_units, in_common_layers
from mpscore.catalog.exchange import Section
from mpscore.io.layers import shapes_on
from mpscore.io.rasters import read_sets, summary_subjects
from mpscore.io.tables import read_table
from mpscore.io.wells.descriptions import principal_soil
from mpscore.io.wells.options import WellOptions
from mpscore.library.bores import Bores, in_grid_unit
from mpscore.library.checks import checked_as_made
from mpscore.library.fence_drawing import draw_fence
from mpscore.library.grids import surface_on
from mpscore.library.records import stored_path
from mpscore.library.section_drawing import Sheet, cut, draw_sections
from mpscore.library.units.logs import ranks_of, read_unit_logs
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import Facies, Legend, complete, facies_to_show
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData
from mpscore.model.variable import Variable
from mpscore.model.wells import Wells
from mpscore.workflows.inputs import wells_from, wells_of_job
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

_MAX_LINES = 12


def run(run: Run, job: Section) -> dict[str, float]:
    stored, subjects = read_sets(job.model, job.layers), summary_subjects(job.model)
    if job.facies and job.realization:
        raise InputError("--facies draws a probability, and --realization one model. Give one of them.")
    ensemble = in_common_layers(stored) if job.facies else as_units(stored)
    if ensemble.grid.shape[0] == 1:
        raise InputError(f"{job.model} has one layer, and a section needs 3D. If it is 3D, give --layers.")
    subject, field = (
        _probability_of(job.facies, ensemble, subjects) if job.facies else _member(job.realization, ensemble, subjects)
    )
    grid, probabilities = ensemble.grid_of((job.realization or 1) - 1), bool(subjects) and subjects[0].startswith("P(")
    log.info("The section shows %s", subject)
    limits = (0, 1) if probabilities or job.facies else (field.min(), field.max())
    legend, scale = {} if job.facies else ensemble.legend, subject if subjects or job.facies else "value"
    lines = read_lines(job.line, job.name_field, field, grid)
    sheets = [Sheet(f"{name}: {subject}", field, line, legend, limits, scale, grid) for name, line in lines]
    options, terrain = job.part(WellOptions), job.terrain or stored_path(ensemble.job, "terrain")
    if stored.tops_of and job.wells:
        wells: Wells | None = read_unit_logs(job.wells, job.value, options, grid.crs)
    else:
        wells = wells_from(job.wells, options, grid.crs) or wells_of_job(ensemble.job, grid)
    logged = _legend_of_probabilities(subjects, wells) if probabilities and wells is not None else ensemble.legend
    bores = bores_to_draw(wells, stored, logged, terrain)
    with figure_style():
        ground = surface_on(terrain, grid) if terrain else None
        save_figure(draw_sections(sheets, grid, logged, bores, job.reach, ground), run.drafts[job.output])
        if job.fence:
            save_figure(draw_fence(sheets, grid, subject[0].upper() + subject[1:]), run.drafts[job.fence])
    return {}


def read_lines(path: str, name_field: str | None, field: Array, grid: Grid) -> list[tuple[str, shapely.LineString]]:
    table, found = read_table(path), []
    lines, rows = shapely.get_parts(shapes_on(table, grid.crs, 1), return_index=True)
    if len(lines) > _MAX_LINES:
        raise InputError(f"{table.source} has {len(lines)} lines. Select at most {_MAX_LINES}.")
    name_field = table.require(name_field) if name_field else table.match("name")
    names = table.texts(name_field)[rows].tolist() if name_field else [""] * len(lines)
    for number, (line, name) in enumerate(zip(lines, names, strict=True), 1):
        found.append((short(name) or f"line {number}", line))
        if not np.ma.count(cut(field, grid, line)[2]):
            raise InputError(f"{table.source}: {found[-1][0]} does not cross the model. Check it and its CRS.")
    return found


def bores_to_draw(wells: Wells | None, ensemble: EnsembleData, legend: Legend, terrain: str | None) -> Bores | None:
    if (wells := checked_as_made(wells, as_units(ensemble), terrain)) is None:
        return None
    if wells.z is None or wells.doubt:
        raise InputError(wells.doubt or f"{wells.source} has no depths or elevations to draw. Leave it out.")
    if units := ensemble.tops_of:
        wells = replace(wells, values=np.append(np.arange(1.0, len(units) + 1), np.nan)[ranks_of(wells.values, units)])
    return Bores.of(_coded(in_grid_unit(wells, ensemble.grid), legend), ensemble.grid.crs) or None


def _member(number: int | None, ensemble: EnsembleData, subjects: list[str]) -> tuple[str, Array]:
    are_probabilities = len(subjects) > 1 and subjects[0].startswith("P(")
    number = number or 1 + (facies_to_show([subject[2:-1] for subject in subjects]) if are_probabilities else 0)
    if number > len(ensemble):
        raise InputError(f"{ensemble.source} has {len(ensemble)} realizations, and no number {number}. Choose another.")
    return subjects[number - 1] if len(subjects) == len(ensemble) else f"realization {number}", ensemble[number - 1]


def _probability_of(facies: str, ensemble: EnsembleData, subjects: list[str]) -> tuple[str, Array]:
    if ensemble.legend and not subjects:
        variable = Variable(np.array(list(ensemble.legend)), ensemble.legend)
        code = variable.codes[variable.index_of(facies, "--facies")]
        return f"P({ensemble.legend[code].name})", summary.frequencies(
            ensemble, [summary.is_one_of([code])], [""]
        ).values
    for index, subject in enumerate(subjects):
        if subject.casefold() == f"p({facies.casefold()})":
            return subject, ensemble[index]
    held = ", ".join(subjects) or "values"
    raise InputError(f"{ensemble.source} holds {held}, and no probability of {facies!r}. Correct --facies.")


def _legend_of_probabilities(subjects: list[str], wells: Wells) -> Legend:
    """Probabilities keep the facies' names by rising code, but not the codes."""
    names = [subject[2:-1] for subject in subjects]
    codes = np.unique(wells.values[np.isfinite(wells.values)]) if wells.values.dtype.kind == "f" else np.zeros(0)
    if len(codes) not in (0, len(names)):
        return complete({}, codes[np.abs(codes) < 2**31])
    named = dict(zip(codes.astype(np.int64).tolist() or range(len(names)), map(Facies, names), strict=True))
    return complete(named, named)


def _coded(wells: Wells, facies: Legend) -> Wells:
    """With numbers for values, and NaN for what the legend lacks."""
    variable = Variable(np.array(list(facies), np.int64), facies)
    if wells.values.dtype.kind == "f" or not facies:
        return replace(wells, values=variable.numbers_for(wells.values, wells.source))

    def code_of(text: str) -> float:
        found = (variable.find(name) for name in (text, *principal_soil(text)[:2]) if name)
        return next((float(variable.codes[index]) for index in found if index is not None), np.nan)

    texts, which = np.unique(wells.values.astype(str), return_inverse=True)
    return replace(wells, values=np.array(list(map(code_of, texts.tolist())))[which])
