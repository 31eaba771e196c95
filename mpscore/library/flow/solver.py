"""Solving one realization. A subclass writes its model."""

import io
import tempfile
import threading
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpscore.analysis.units import resampled
from mpscore.library.flow import files
from mpscore.library.flow.hydraulics import Cells
from mpscore.library.flow.outcome import DRY, MIN_DELIVERED, SOLVED, Outcome, balance_of, misfit_of, open_bore_heads
from mpscore.library.flow.program import run_modflow
from mpscore.library.flow.stresses import Stresses
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress

_MAX_DISCREPANCY = 1.0  # per cent of the water balance
_WRITING = threading.Lock()  # flopy keeps its tables of packages in one object, and builds them on first use


class Written(NamedTuple):
    """A model on disk. Its arrays are `(layer, column)`, in its own cells."""

    grid: Grid  # its layers, on the ensemble's map
    columns: Array  # (row, col): its column under each of the ensemble's, or -1
    conductivity: Array
    released: Array  # whether a particle starts there
    porosity: Array
    is_well: Array
    wanted: float  # by the pumps, in its own units
    bottoms: Array  # of the screens of our wells that it has
    days: float = 1.0  # in its unit of time
    metres: float = 1.0  # in its unit of length

    def on_map(self, values: Array) -> Array:
        return np.where(self.columns >= 0, values.reshape(len(self.conductivity), -1)[:, self.columns], np.nan)


@dataclass(frozen=True, eq=False)
class Solver(ABC):
    stresses: Stresses
    grid: Grid  # the layers that results are given in
    longest: float | None  # the travel time, in days, if particles are tracked
    needs_rest: bool  # whether the heads without pumping are wanted
    observed_at_rest: bool

    @abstractmethod
    def write(self, folder: Path, cells: Cells, is_careful: bool) -> Written:
        """`is_careful` asks for a slower solver, after a failure."""

    @abstractmethod
    def track(self, folder: Path, written: Written, heads: Array, flows: Mapping[str, list[Array]]) -> Array:
        """The time to a well from each cell that releases a particle, in the model's unit. `heads` are flat."""

    def __call__(self, given: tuple[Cells, bool], progress: ReportProgress) -> Outcome:
        cells, is_kept = given
        for is_careful in (False, True):
            with tempfile.TemporaryDirectory(prefix="mpscore-flow-", ignore_cleanup_errors=True) as name:
                with _WRITING:
                    written = self.write(folder := Path(name), cells, is_careful)
                model, said = _zipped(folder) if is_kept else b"", run_modflow(folder, progress)
                if said is None:
                    outcome = self._read(folder, written)
                    if abs(outcome.numbers["discrepancy (%)"]) <= _MAX_DISCREPANCY:
                        return outcome._replace(model=model)
                elif "converge" not in said.lower() and "floating" not in said.lower():
                    raise InputError(f"MODFLOW 6 stopped: {said} Check the inputs that it names.")
        return Outcome.failed(model)

    def _read(self, folder: Path, written: Written) -> Outcome:
        stresses, own, flows = self.stresses, written.grid, files.read_flows(folder)
        both = files.read_heads(folder / "heads.hds")[[0, -1]]
        rest, heads = map(written.on_map, both)
        conductivity, interfaces = written.on_map(written.conductivity), own.layering.interfaces
        numbers = balance_of(flows, written.metres**3 / written.days)
        if stresses.observed:
            numbers |= misfit_of(
                stresses.observed, own, rest if self.observed_at_rest else heads, conductivity, stresses.is_confined
            )
        delivered = numbers.get("wells out", 0) - numbers.get("wells in", 0)
        wanted = written.wanted * written.metres**3 / written.days
        is_dry = wanted - delivered > (1 - MIN_DELIVERED) * abs(wanted) + 1e-9
        if stresses.has_datum and len(written.bottoms):
            is_dry |= bool((files.read_heads(folder / "wells.hds")[-1].ravel() < written.bottoms).any())
        times = np.zeros(0)
        if self.longest:
            found = np.full(written.released.shape, np.inf)
            found[written.released] = self.track(folder, written, both[1].ravel(), flows) * written.days
            is_wet = stresses.is_confined | (heads > interfaces[1:])
            times = np.where(is_wet, written.on_map(found), np.inf)
            # A thin bed that carries the water must not be lost between the common layers.
            quickest = np.fmin.reduce(times)
            if own.units:
                times = np.ma.filled(resampled(times, own, self.grid), np.nan)
            times = np.concatenate([times, quickest[None]]).astype(np.float32)
        level, before = (open_bore_heads(one, conductivity, interfaces, stresses.is_confined) for one in (heads, rest))
        return Outcome(
            DRY if is_dry else SOLVED, numbers, times, level.astype(np.float32), (before - level).astype(np.float32)
        )


def _zipped(folder: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(folder.iterdir()):
            archive.write(file, file.name)
    return content.getvalue()
