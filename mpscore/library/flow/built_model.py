"""A MODFLOW 6 model on a realization's own cells, in the map's unit and in days."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from mpscore.analysis.travel_times import travel_times
from mpscore.io.modflow import domain_of
from mpscore.io.projection import map_unit_of
from mpscore.library.flow import files
from mpscore.library.flow.hydraulics import Cells
from mpscore.library.flow.outcome import open_lengths
from mpscore.library.flow.program import import_flopy
from mpscore.library.flow.solver import Solver, Written
from mpscore.library.flow.stresses import Reaches
from mpscore.model.problem import Array

_TOP_FACE = -1  # where particles meet recharge, rivers and drains, in a model that is kept
_DAMP = 1e-6  # the height of water in a dry cell, which particles fall through
_SEEPAGE_RESISTANCE = 10.0  # days, of the ground to water that rises above it
_HEAD_TOLERANCE, _FLOW_TOLERANCE = 1e-4, 1e-4  # the second is of the water that passes through the model


class BuiltModel(Solver):
    def write(self, folder: Path, cells: Cells, is_careful: bool) -> Written:
        mf6, stresses, grid = import_flopy().mf6, self.stresses, cells.grid
        metres, (layers, rows, cols) = map_unit_of(grid.crs) or 1.0, grid.shape
        interfaces = np.nan_to_num(np.broadcast_to(grid.layering.interfaces, (layers + 1, rows, cols)))
        domain = domain_of(cells.horizontal > 0, grid)
        is_fixed = (
            (domain > 0) & np.isfinite(stresses.heads) & (stresses.is_confined | (stresses.heads > interfaces[1:]))
        )
        rivers, drains = (
            _reach_cells(one, domain, interfaces, is_river)
            for one, is_river in ((stresses.rivers, True), (stresses.drains, False))
        )
        is_held = is_fixed.copy()
        for row in (*rivers, *drains):
            is_held[row[0]] = True
        domain = _without_pockets(domain, is_held)
        is_active, periods = domain > 0, 1 + bool(self.needs_rest and stresses.wells)

        simulation = mf6.MFSimulation(sim_ws=folder, verbosity_level=0, lazy_io=True, write_headers=False)
        mf6.ModflowTdis(simulation, time_units="days", nper=periods, perioddata=[(1.0, 1, 1.0)] * periods)
        newton = None if stresses.is_confined else "NEWTON UNDER_RELAXATION"
        model = mf6.ModflowGwf(simulation, modelname="flow", save_flows=True, newtonoptions=newton)
        simulation.register_ims_package(self._solver(simulation, is_careful), [model.name])
        (a, _, _, d, _, _), (west, south) = grid.affine, grid.to_map(rows, 0)
        geometry = {
            "nlay": layers,
            "nrow": rows,
            "ncol": cols,
            "delr": grid.cell_size[0],
            "delc": grid.cell_size[1],
            "top": files.binary(folder, "top", interfaces[0]),
            "botm": files.binary(folder, "botm", interfaces[1:]),
            "idomain": files.binary(folder, "idomain", domain),
        }
        place = {"xorigin": west, "yorigin": south, "angrot": math.degrees(math.atan2(d, a))}
        mf6.ModflowGwfdis(model, length_units="meters" if metres == 1 else "feet", **place, **geometry)
        horizontal, vertical = (np.where(is_active, one / metres, 1.0) for one in (cells.horizontal, cells.vertical))
        conductivities = {"k": files.binary(folder, "k", horizontal), "k33": files.binary(folder, "k33", vertical)}
        mf6.ModflowGwfnpf(model, icelltype=int(not stresses.is_confined), **conductivities)
        levels = np.concatenate([stresses.heads[np.isfinite(stresses.heads)], [row[1] for row in (*rivers, *drains)]])
        start = float(np.median(levels) if stresses.is_confined else levels.max()) if len(levels) else 0.0
        mf6.ModflowGwfic(model, strt=start)
        heads = np.broadcast_to(stresses.heads, grid.shape)[is_fixed]
        _add_list(mf6.ModflowGwfchd, model, folder, "fixed", np.column_stack([np.argwhere(is_fixed), heads]), False)
        for package, name, reaches in ((mf6.ModflowGwfriv, "rivers", rivers), (mf6.ModflowGwfdrn, "drains", drains)):
            _add_list(package, model, folder, name, np.array([(*row[0], *row[1:]) for row in reaches]))
        if stresses.recharge is not None:
            self._add_recharge(model, folder, is_active, interfaces, math.prod(grid.cell_size))
        is_well, bottoms = self._add_wells(model, cells, is_active, interfaces, periods - 1)
        files.add_outputs(model, periods)
        simulation.write_simulation(silent=True)
        columns, wanted = (
            np.arange(rows * cols).reshape(rows, cols),
            float(stresses.wells.values.sum()) if stresses.wells else 0.0,
        )
        arrays = [one.reshape(layers, -1) for one in (horizontal, is_active, cells.porosity, is_well)]
        return Written(grid, columns, arrays[0], arrays[1], arrays[2], arrays[3], wanted, bottoms, metres=metres)

    def track(self, folder: Path, written: Written, heads: Array, flows: Mapping[str, list[Array]]) -> Array:
        """MODFLOW's own tracking gives the same times, but takes several times as long as the flow does."""
        grid, size = written.grid, written.released.size
        cell, other, inflows = files.read_face_flows(folder / "flow.dis.grb")
        axis = np.not_equal(np.unravel_index(cell, grid.shape), np.unravel_index(other, grid.shape)).argmax(axis=0)
        side, through, neighbours = (other > cell).astype(np.int64), np.zeros((size, 3, 2)), np.full((size, 3, 2), -1)
        through[cell, axis, side], neighbours[cell, axis, side] = np.where(side, -inflows, inflows), other
        for record in (one for kind in ("RCH", "RIV", "DRN", "seepage") for one in flows.get(kind, [])):
            at = record["node"] - 1
            np.add.at(through[:, 0, 0], at, record["q"] * (neighbours[at, 0, 0] < 0))  # they pass the model's top
        interfaces = np.broadcast_to(grid.layering.interfaces, (grid.shape[0] + 1, *grid.shape[1:]))
        tops, bases = interfaces[:-1].ravel(), interfaces[1:].ravel()
        wet = np.fmax((tops if self.stresses.is_confined else np.fmin(tops, heads)) - bases, _DAMP)
        speeds = (
            through
            / np.nan_to_num(wet * math.prod(grid.cell_size) * written.porosity.ravel(), nan=1).clip(1e-12)[
                :, None, None
            ]
        )
        return travel_times(
            speeds, neighbours, written.is_well.ravel(), np.flatnonzero(written.released), self.longest or 0
        )

    def _solver(self, simulation: Any, is_careful: bool) -> Any:
        wells, is_linear = (
            self.stresses.wells,
            self.stresses.is_confined and not (self.stresses.rivers or self.stresses.drains),
        )
        passing = float(np.abs(wells.values).sum()) if wells else 1.0
        return import_flopy().mf6.ModflowIms(
            simulation,
            complexity="COMPLEX" if is_careful else "SIMPLE" if is_linear else "MODERATE",
            linear_acceleration="CG" if self.stresses.is_confined and not is_careful else "BICGSTAB",
            outer_dvclose=10 * _HEAD_TOLERANCE,
            inner_dvclose=_HEAD_TOLERANCE,
            rcloserecord=_FLOW_TOLERANCE * passing,
            outer_maximum=500 if is_careful else 100,
            inner_maximum=1000 if is_linear else 100,
            relaxation_factor=0.0 if is_careful else 0.97,
        )

    def _add_recharge(self, model: Any, folder: Path, is_active: Array, interfaces: Array, area: float) -> None:
        """Onto the uppermost cells. Where the water table would rise above the ground, it seeps out."""
        mf6, (rows, cols) = import_flopy().mf6, np.nonzero(is_active.any(axis=0))
        tops = np.column_stack([is_active.argmax(axis=0)[rows, cols], rows, cols])
        _add_list(
            mf6.ModflowGwfrch,
            model,
            folder,
            "recharge",
            np.column_stack([tops, np.asarray(self.stresses.recharge)[rows, cols]]),
        )
        if not self.stresses.is_confined:
            seepage = np.column_stack([tops, interfaces[tuple(tops.T)], np.full(len(tops), area / _SEEPAGE_RESISTANCE)])
            _add_list(mf6.ModflowGwfdrn, model, folder, "seepage", seepage)

    def _add_wells(
        self, model: Any, cells: Cells, is_active: Array, interfaces: Array, period: int
    ) -> tuple[Array, Array]:
        """Returns the cells that are pumped from, and the bottom of each screen that has any."""
        wells, is_pumped = self.stresses.wells, np.zeros(is_active.shape, np.bool_)
        if wells is None:
            return is_pumped, np.zeros(0)
        screened, spans = list[list[tuple[int, ...]]](), np.zeros((len(wells.x), 2))
        for well, (_, row, col) in enumerate(cells.grid.locate(wells.x, wells.y)[0].tolist()):
            column = interfaces[:, row, col]
            layers = np.flatnonzero((open_lengths(column, wells.limits[well]) > 0) & is_active[:, row, col])
            screened.append([(layer, row, col) for layer in layers.tolist()])
            is_pumped[layers, row, col] |= wells.values[well] > 0
            if len(layers):
                spans[well] = column[layers[-1] + 1], column[layers[0]] - column[layers[-1] + 1]
        files.add_wells(
            model, wells, screened, min(cells.grid.cell_size), period, None if self.stresses.is_confined else spans
        )
        return is_pumped, spans[list(map(bool, screened)), 0]


def _add_list(package: Any, model: Any, folder: Path, name: str, rows: Array, at_the_top: bool = True) -> None:
    """Each row is a cell's three indices from 0, and its values."""
    if not len(rows):
        return
    table = np.column_stack([rows[:, :3] + 1, rows[:, 3:], *[np.full(len(rows), _TOP_FACE)] * at_the_top])
    np.savetxt(folder / f"{name}.txt", table, "%.10g")
    face = {"auxiliary": ["IFLOWFACE"]} if at_the_top else {}
    package(
        model,
        pname=name,
        filename=f"{name}.pkg",
        maxbound=len(rows),
        stress_period_data={0: {"filename": f"{name}.txt"}},
        **face,
    )


def _reach_cells(reaches: Reaches | None, domain: Array, interfaces: Array, is_river: bool) -> list[tuple[Any, ...]]:
    """In each column, the uppermost active cell that reaches below the bed, with its level, conductance and bottom."""
    found = []
    for column, level, bottom, conductance in zip(*reaches, strict=True) if reaches else ():
        row, col = divmod(int(column), domain.shape[2])
        bases = interfaces[1:, row, col]
        if len(layers := np.flatnonzero((domain[:, row, col] > 0) & (bases < level))):
            layer = int(next((one for one in layers if bases[one] < bottom or not is_river), layers[-1]))
            found.append(
                (
                    (layer, row, col),
                    level,
                    conductance,
                    *[max(bottom, (bases[layer] + level) / 2 if bottom <= bases[layer] else bottom)] * is_river,
                )
            )
    return found


def _without_pockets(domain: Array, is_held: Array) -> Array:
    """Cells that no boundary reaches have no steady head."""
    bodies, count = ndimage.label(domain > 0)
    layers = np.arange(len(domain))[:, None, None]
    above = np.take_along_axis(bodies, np.maximum.accumulate(np.where(domain >= 0, layers, 0)), 0)[:-1]
    joined = (above > 0) & (bodies[1:] > 0) & (above != bodies[1:])
    links = sparse.coo_matrix((np.ones(joined.sum()), (above[joined], bodies[1:][joined])), (count + 1,) * 2)
    groups = connected_components(links, directed=False)[1][bodies]
    return np.where((domain > 0) & ~np.isin(groups, groups[is_held]), 0, domain)
