"""The ensembles that come with a simulation's own: joint variables, and the cells' sources."""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from mpscore.io.geotiff import write_ensemble
from mpscore.library.simulation import Simulation
from mpscore.model.options import split_options
from mpscore.model.problem import Array, Realization

log = logging.getLogger(__name__)


def name_of(path: str) -> str:
    return Path(split_options(path)[0]).stem


class JointOutputs:
    """They wait in `spool` while the main ensemble is written, so that memory stays flat."""

    def __init__(self, simulation: Simulation, spool: IO[bytes]) -> None:
        self._simulation, self._spool = simulation, spool
        self._places: list[list[int]] = []

    def set_aside(self, drawn: Iterator[Realization]) -> Iterator[Array]:
        for field, sources, others, _ in drawn:
            self._places.append([])
            for values in () if sources is None else (sources, *others):
                self._places[-1].append(self._spool.tell())
                np.save(self._spool, values)
            yield field

    def write(self, sources: str | None, also: str | None, also_inputs: Sequence[str]) -> None:
        """The first joint variable goes to `also`, and the others beside it, under their own names."""
        paths = [sources, also]
        for number, path in enumerate(also_inputs[1:], 2):
            name = re.sub(r"\W+", "_", name_of(path))
            distinct = name if sum(name_of(one) == name_of(path) for one in also_inputs) == 1 else f"{name}_{number}"
            paths.append(str(Path(also or "").with_stem(f"{Path(also or '').stem}_{distinct}")))
            log.info("%s goes beside the first, as %s", path, Path(paths[-1] or "").name)
        for index, target in enumerate(paths):
            if target:
                write_ensemble(self._fields(index), len(self._places), self._simulation.grid, {}, {}, target)

    def _fields(self, index: int) -> Iterator[Array]:
        for places in self._places:
            self._spool.seek(places[index])
            values = self._simulation.masked(np.load(self._spool))
            yield values if index else np.ma.masked_less(values, 0)
