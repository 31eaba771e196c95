"""The user's own MODFLOW 6 model, with each realization's conductivities. We work on a copy in memory."""

import contextlib
import io
import logging
import os
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from rasterio.features import rasterize
from rasterio.transform import Affine

from mpscore.io.paths import locate
from mpscore.io.projection import map_unit_of
from mpscore.library.flow import files, prt
from mpscore.library.flow.hydraulics import Cells
from mpscore.library.flow.outcome import open_lengths
from mpscore.library.flow.program import import_flopy
from mpscore.library.flow.solver import Solver, Written
from mpscore.library.flow.stresses import DAYS_IN_A_YEAR, Stresses
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid, Unit
from mpscore.model.problem import Array

log = logging.getLogger(__name__)

_DAYS = {"seconds": 1 / 86_400, "minutes": 1 / 1440, "hours": 1 / 24, "days": 1.0, "years": DAYS_IN_A_YEAR}
_METRES = {"meters": 1.0, "feet": 0.3048, "centimeters": 0.01}
_OUTPUT_FOLDER, _COMMENT = (
    re.compile(rb"""(?i)(FILEOUT\s+)(?:(['"])[^\n]*[/\\]|\S*[/\\])"""),
    re.compile(rb"(?m)^#.*\n"),
)
_SAMPLES = 8  # down each of the model's cells


class Template(NamedTuple):
    """The files that all realizations share. Arrays are `(layer, column)`."""

    files: dict[str, bytes]
    written: Written
    interfaces: Array
    original: Array  # (horizontal and vertical, layer, column): its own conductivities
    pairs: Array  # (pair, 2): one of its columns, and a flat one of the ensemble's that lies in it
    particles: tuple[Array, Array, Array]  # the cells, and their x and y
    is_confined: bool


@dataclass(frozen=True, eq=False)
class OwnModel(Solver):
    template: Template

    def write(self, folder: Path, cells: Cells, is_careful: bool) -> Written:
        template, written = self.template, self.template.written
        for name, content in template.files.items():
            (folder / name).write_bytes(content)
        horizontal, vertical, porosity = _upscaled(cells, template)
        for name, values, own in zip(("k", "k33"), (horizontal, vertical), template.original, strict=True):
            values[...] = np.where(np.isnan(values), own, values * written.days / written.metres)
            files.binary(folder, name, values)
        if self.longest:
            prt.write_particles(
                folder,
                *template.particles,
                np.nan_to_num(porosity, nan=float(np.nanmean(cells.porosity))),
                written.is_well,
            )
        return written._replace(conductivity=horizontal)

    def track(self, folder: Path, written: Written, heads: Array, flows: Mapping[str, list[Array]]) -> Array:
        return prt.read_travel_times(folder, int(written.released.sum()))


def _upscaled(cells: Cells, template: Template) -> Array:
    """Means over each of the model's cells: arithmetic along the beds, and harmonic across them. NaN outside."""
    (theirs, ours), interfaces = template.pairs.T, template.interfaces
    rows, cols = np.divmod(ours, cells.grid.shape[2])
    found, parts = (
        np.zeros((3, len(interfaces) - 1, interfaces.shape[1])),
        (np.arange(_SAMPLES)[:, None] + 0.5) / _SAMPLES,
    )
    for layer, (top, base) in enumerate(zip(interfaces[:, theirs], interfaces[1:, theirs], strict=False)):
        positions = cells.grid.layering.positions(top + parts * (base - top), (rows, cols))
        if cells.grid.shape[0] == 1:  # a map holds at every depth
            positions = np.zeros(positions.shape)
        at = (np.nan_to_num(positions).clip(0, cells.grid.shape[0] - 1).astype(np.int64), rows, cols)
        inside = (positions >= 0) & (positions <= cells.grid.shape[0]) & np.isfinite(cells.horizontal[at])
        owners, size = np.broadcast_to(theirs, inside.shape)[inside], interfaces.shape[1]
        counts = np.bincount(owners, minlength=size)
        # An impermeable facies cannot switch one of its cells off, but it can all but close it.
        least = np.nanmax(cells.horizontal) * 1e-9
        values = cells.horizontal[at].clip(least), 1 / cells.vertical[at].clip(least), cells.porosity[at]
        found[:, layer] = [np.bincount(owners, one[inside], size) / np.where(counts, counts, np.nan) for one in values]
    found[1] = 1 / found[1]
    return found


def read_own_model(path: str, grid: Grid, stresses: Stresses, longest: float | None, needs_rest: bool) -> Template:
    with tempfile.TemporaryDirectory(prefix="mpscore-flow-") as folder:
        simulation, model = _loaded(path)
        _move(simulation, model, folder)
        template = _adapted(simulation, model, path, grid, stresses, longest, needs_rest)
        simulation.write_simulation(silent=True)
        texts = {file.name: file.read_bytes() for file in Path(folder).iterdir() if file.is_file()}
    # Outputs go into the folder too. The comments hold the time of writing, which would hinder resuming.
    return template._replace(
        files={name: _COMMENT.sub(b"", _OUTPUT_FOLDER.sub(rb"\1\2", text)) for name, text in texts.items()}
    )


def _adapted(
    simulation: Any, model: Any, path: str, grid: Grid, stresses: Stresses, longest: float | None, needs_rest: bool
) -> Template:
    if needs_rest and stresses.wells is None:
        raise InputError(f"Heads without pumping are unknown for the wells in {path}. Move those to --pumping.")
    dis, mesh = model.get_package("dis") or model.get_package("disv"), model.modelgrid
    days = _DAYS.get(str(simulation.tdis.time_units.get_data()).lower())
    metres = _METRES.get(str(dis.length_units.get_data()).lower())
    if not (days and metres):
        log.warning("%s does not name its units. Those that it lacks are taken to be days and the map's", path)
    days, metres = days or 1.0, metres or map_unit_of(grid.crs) or 1.0
    if abs(metres / (map_unit_of(grid.crs) or metres) - 1) > 1e-3:
        raise InputError(f"{path} has another unit of length than the ensemble's map. Give them the same.")
    interfaces = np.vstack([np.reshape(mesh.top, (1, -1)), np.reshape(mesh.botm, (mesh.nlay, -1))]).astype(float)
    shape = (mesh.nlay, interfaces.shape[1])
    is_active = np.ones(shape, np.bool_) if mesh.idomain is None else np.reshape(mesh.idomain, shape) > 0
    columns, pairs = _overlaid(mesh, grid, path)
    surfaces = np.minimum.accumulate(np.where(columns >= 0, interfaces[:, columns], np.nan))
    own = replace(grid, shape=(mesh.nlay, *columns.shape), surfaces=surfaces, units=(Unit("", 1),) * mesh.nlay)
    npf, is_confined = model.npf, not np.any(model.npf.icelltype.array)
    horizontal = np.reshape(npf.k.array, shape)
    vertical = (
        np.reshape(npf.k33.array, shape) * (horizontal if npf.k33overk.get_data() else 1)
        if npf.k33.has_data()
        else horizontal
    )
    is_well, wanted = _own_wells(model, shape)

    periods = 1 + needs_rest
    simulation.tdis.nper, simulation.tdis.perioddata = periods, [(1.0, 1, 1.0)] * periods
    bottoms = np.zeros(0)
    if wells := stresses.wells:
        wells, screened, spans = wells._replace(values=wells.values * days), [], []
        for well, (_, row, col) in enumerate(grid.locate(wells.x, wells.y)[0].tolist()):
            column = columns[row, col]
            layers = np.flatnonzero(
                (open_lengths(interfaces[:, column], wells.limits[well]) > 0) & is_active[:, column]
            )
            if column < 0 or not len(layers):
                raise InputError(
                    f"The screen of {str(wells.names[well])!r} lies outside the active cells of {path}. Check it."
                )
            screened.append([(layer, *map(int, np.unravel_index(column, mesh.shape[1:]))) for layer in layers.tolist()])
            spans.append(
                [interfaces[layers[-1] + 1, column], interfaces[layers[0], column] - interfaces[layers[-1] + 1, column]]
            )
            is_well[layers, column] |= wells.values[well] > 0
        side, bottoms = float(np.sqrt(shapely.area(_outlines(mesh)).min())), np.array(spans)[:, 0]
        files.add_wells(model, wells, screened, side, periods - 1, None if is_confined else np.array(spans))
        wanted += float(wells.values.sum())
    npf.k, npf.k33, npf.k33overk = files.on_disk("k"), files.on_disk("k33"), None
    if npf.k22.has_data() and not npf.k22overk.get_data():
        npf.k22, npf.k22overk = npf.k22.array / horizontal.reshape(mesh.shape), True
    model.name_file.save_flows = True
    files.add_outputs(model, periods)
    released = np.argwhere(is_active.reshape(mesh.shape))
    x, y = (
        np.ravel(one)[np.nonzero(is_active)[1]] for one in mesh.get_local_coords(mesh.xcellcenters, mesh.ycellcenters)
    )
    if longest:
        if not is_well.any():
            raise InputError(f"{path} pumps from no well. Give --pumping.")
        names = (
            ("nlay", "nrow", "ncol", "delr", "delc")
            if mesh.grid_type == "structured"
            else ("nlay", "ncpl", "nvert", "vertices", "cell2d")
        )
        geometry = {name: getattr(dis, name).get_data() for name in names}
        geometry |= {
            name: getattr(dis, name).array for name in ("top", "botm", "idomain") if getattr(dis, name).has_data()
        }
        prt.add_tracking(simulation, model, geometry, len(released), periods - 1, longest / days)
    written = Written(own, columns, horizontal, is_active, np.zeros(0), is_well, wanted, bottoms, days, metres)
    return Template(
        {},
        written,
        interfaces,
        np.array([horizontal, vertical]),
        pairs,
        (released, x, y),
        is_confined,
    )


def _loaded(path: str) -> tuple[Any, Any]:
    """With all data in memory, and without its outputs."""
    if os.path.basename(locate(path).file).lower() != "mfsim.nam":
        raise InputError(f"{path} is not a simulation's name file. Give its mfsim.nam.")
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            simulation = import_flopy().mf6.MFSimulation.load(sim_ws=os.path.dirname(path), verbosity_level=0)
            simulation.set_all_data_internal()
    except Exception as error:  # flopy raises many kinds
        raise InputError(
            f"{path} cannot be read by flopy: {' '.join(str(error).split())[:300]} Check that MODFLOW 6 runs it."
        ) from error
    models = [simulation.get_model(name) for name in simulation.model_names]
    if len(models) != 1 or not models[0].model_type.startswith("gwf") or models[0].get_package("disu"):
        raise InputError(f"{path} must hold one flow model, on a DIS or DISV grid. Give a copy without the rest.")
    [model], storage = models, models[0].get_package("sto")
    is_transient = storage is not None and not storage.steady_state.get_data(0)
    if is_transient or simulation.tdis.nper.get_data() != 1:
        raise InputError(f"{path} is transient, or has several periods. Give a copy with one steady period.")
    for package in [one for one in model.packagelist if one.package_type in ("oc", "obs") and one.parent_file is None]:
        model.remove_package(package)
    return simulation, model


def _own_wells(model: Any, shape: tuple[int, ...]) -> tuple[Array, float]:
    """The cells that its wells pump from, and their net rate."""
    is_well, total = np.zeros(model.modelgrid.shape, np.bool_), 0.0
    for package in model.packagelist:
        pumped = []
        if package.package_type == "wel" and (rows := package.stress_period_data.get_data(0)) is not None:
            pumped = [([row["cellid"]], row["q"]) for row in rows]
        elif package.package_type == "maw" and (rows := package.perioddata.get_data(0)) is not None:
            links = package.connectiondata.get_data()
            pumped = [
                (links["cellid"][links["ifno"] == row[0]], row[2]) for row in rows if str(row[1]).lower() == "rate"
            ]
        for cells, rate in pumped:
            try:
                total -= float(rate)
            except ValueError:
                raise InputError(f"The rate {rate!r} in {package.filename} is a time series. Give a number.") from None
            for cell in cells:
                is_well[tuple(cell)] |= float(rate) < 0
    return is_well.reshape(shape), total


def _outlines(mesh: Any) -> Array:
    corners = np.asarray(mesh.verts)
    return np.array([shapely.Polygon(corners[list(ring)]) for ring in mesh.iverts])


def _overlaid(mesh: Any, grid: Grid, path: str) -> tuple[Array, Array]:
    """The model's column under each of the ensemble's, and the pairs that share their conductivities."""
    count, (x, y) = int(np.size(mesh.top)), (np.ravel(one) for one in (mesh.xcellcenters, mesh.ycellcenters))
    cells, inside = grid.locate(x, y)
    if not inside.any():
        raise InputError(f"{path} lies elsewhere than the ensemble. Give its grid XORIGIN and YORIGIN in the same CRS.")
    columns = np.full(grid.shape[1:], -1, np.int32)
    rasterize(list(zip(_outlines(mesh), range(count), strict=True)), out=columns, transform=Affine(*grid.affine))
    pairs = np.column_stack([columns[columns >= 0], np.flatnonzero(columns >= 0)])
    # A cell that is smaller than the ensemble's takes the one that it lies in.
    small = np.setdiff1d(np.flatnonzero(inside), pairs[:, 0])
    log.info(
        "%s: %.0f%% of its columns lie in the ensemble. Cells outside it keep their conductivities",
        path,
        100 * inside.mean(),
    )
    return columns, np.vstack([pairs, np.column_stack([small, cells[small, 1] * grid.shape[2] + cells[small, 2]])])


def _move(simulation: Any, model: Any, folder: str) -> None:
    """All files go into one folder: a path in the original could lead back to it."""

    def has_folder(path: str) -> bool:
        return bool(re.search(r"[/\\]", str(path)))

    model.name_file.list = None
    if has_folder(model.model_nam_file):
        model.name_file.filename = model.model_nam_file = f"{model.name}.nam"
        simulation.name_file.models = [("gwf6", model.model_nam_file, model.name)]
    for number, package in enumerate([*simulation.sim_package_list, *model.packagelist]):
        if has_folder(package.filename):
            package.filename = f"{number}.{package.package_type}"
    simulation.set_sim_path(folder)
