"""Realizations that need not be drawn again: those of an earlier ensemble, and those that a long run set aside."""

import contextlib
import hashlib
import json
import logging
import math
import os
import shutil
import time
import zlib
from collections.abc import Sequence

import numpy as np

from mpscore.catalog.job_file import sources_in
from mpscore.io.paths import cache_folder
from mpscore.io.rasters import read_ensemble
from mpscore.library.simulation import Simulation
from mpscore.model.errors import InputError
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData
from mpscore.workflows.provenance import Source, changed_inputs

log = logging.getLogger(__name__)

_LONG_RUN = 5.0  # seconds; what is drawn sooner is quicker to draw again
_KEPT_FOR = 14 * 86_400


class SetAside:
    """What a long run has finished. It lies in the user's cache, so that nothing partial stands beside the output."""

    def __init__(self, output: str, inputs: str) -> None:
        """`inputs` is a digest of all that the results depend on, besides the seed."""
        self._folder = cache_folder() / "interrupted" / hashlib.sha256(os.fsencode(output)).hexdigest()[:24]
        self._inputs, self._started, self._failed, self.is_open = inputs, time.monotonic(), False, False

    def reopen(self, seed: int | None) -> tuple[int | None, set[int]]:
        """The seed and the realizations of the same job, if there is one."""
        with contextlib.suppress(OSError, ValueError, KeyError):
            about = json.loads((self._folder / "about.json").read_text())
            if about["inputs"] == self._inputs and seed in (None, about["seed"]):
                self.is_open = True
                return about["seed"], {int(file.stem) for file in self._folder.glob("*.field")}
        return seed, set()

    @property
    def is_due(self) -> bool:
        return not self._failed and time.monotonic() - self._started >= _LONG_RUN

    def get(self, index: int, size: int | None = None) -> bytes:
        file = self._folder / f"{index}.field"
        with contextlib.suppress(zlib.error):
            content = zlib.decompress(file.read_bytes())
            if size in (None, len(content)):
                return content
        file.unlink()
        raise InputError(f"Realization {index + 1} was set aside damaged. Run again, and it is drawn anew.")

    def keep(self, index: int, content: bytes, seed: int) -> None:
        try:
            if not self.is_open:
                self._open(seed)
            draft = self._folder / "draft"
            draft.write_bytes(zlib.compress(content, 1))
            draft.replace(self._folder / f"{index}.field")
        except OSError as error:
            self._failed = True
            log.warning("This run cannot be resumed if it is interrupted: %s", error)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _open(self, seed: int) -> None:
        self.discard()
        self._folder.mkdir(parents=True)
        (self._folder / "about.json").write_text(json.dumps({"inputs": self._inputs, "seed": seed}))
        self.is_open = True
        log.info("If this run is interrupted, run it again with --resume")
        for other in self._folder.parent.iterdir():
            if time.time() - other.stat().st_mtime > _KEPT_FOR:
                shutil.rmtree(other, ignore_errors=True)


class KeptRealizations:
    def __init__(self, simulation: Simulation, output: str, sources: Sequence[Source]) -> None:
        self._simulation, self._output, self._sources = simulation, output, sources
        self._aside = SetAside(output, simulation.digest)
        self._earlier: EnsembleData | None = None
        self._set_aside: set[int] = set()
        self.discard = self._aside.discard

    def reopen(self, seed: int | None) -> int | None:
        """Finds what there is of the same job, and returns its seed."""
        digest, (seed, self._set_aside) = self._simulation.digest, self._aside.reopen(seed)
        if os.path.exists(self._output):
            earlier = read_ensemble(self._output, type="continuous")
            its_seed = earlier.job.get("parameters", {}).get("seed")
            if earlier.job.get("inputs") == digest and seed in (None, its_seed):
                seed, self._earlier = its_seed, earlier
            elif not self._aside.is_open:
                changed = changed_inputs(sources_in(earlier.job), self._sources)
                raise InputError(
                    f"{self._output} was made from other inputs, settings or seed, or by another version, "
                    "and cannot be extended. "
                    + f"These have changed: {', '.join(changed)}. " * bool(changed)
                    + "Choose another output, or run without --resume."
                )
        return seed

    def tell_of_changes(self) -> None:
        """To the inputs of an ensemble that is about to be replaced."""
        with contextlib.suppress(InputError):
            earlier = read_ensemble(self._output, type="continuous")
            if changed := changed_inputs(sources_in(earlier.job), self._sources):
                log.info("Since %s was last made, these have changed: %s", self._output, ", ".join(changed))

    def missing(self, count: int) -> list[int]:
        finished = len(self._earlier or ())
        if finished > count:
            raise InputError(f"{self._output} already has {finished} realizations. Ask for at least as many.")
        missing = [index for index in range(finished, count) if index not in self._set_aside]
        if len(missing) < count:
            log.info("%d realizations are there already", count - len(missing))
        return missing

    def get(self, index: int) -> Array:
        if self._earlier and index < len(self._earlier):
            return self._earlier[index]
        simulation = self._simulation
        dtype = np.dtype(simulation.variable.dtype)
        content = self._aside.get(index, dtype.itemsize * math.prod(simulation.grid.shape))
        return simulation.masked(np.frombuffer(content, dtype).reshape(simulation.grid.shape))

    def keep(self, index: int, field: Array, seed: int) -> None:
        if self._aside.is_due and self._simulation.problem.training.traced is None:  # sources are not set aside
            self._aside.keep(index, np.ma.getdata(field).tobytes(), seed)
