"""The Python interface: the model's objects with the means to save them, and `simulate`."""

import os
from typing import Any

import numpy as np

from mpscore.analysis import summary
from mpscore.catalog import TOOLS
from mpscore.catalog.declaration import Method
from mpscore.catalog.methods import recipe_for
from mpscore.catalog.simulation import ImageParameters, MapParameters, RunParameters
from mpscore.io import geotiff, rasters
from mpscore.io.layers import as_raster
from mpscore.io.outputs import staged
from mpscore.io.paths import FilePath
from mpscore.io.wells import read_wells
from mpscore.jobs import run_job
from mpscore.model import raster
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory
from mpscore.model.progress import Tick, ignore
from mpscore.model.wells import Wells
from mpscore.workflows.run import settle_seed
from mpscore.workflows.simulation import Simulation

__all__ = [
    "Ensemble",
    "Grid",
    "InputError",
    "Raster",
    "Wells",
    "read_ensemble",
    "read_raster",
    "read_wells",
    "run",
    "simulate",
]


class Raster(raster.Raster):
    """A masked array `values` of shape `(band, row, col)`, with its `grid` and its `legend`."""

    def write(self, path: FilePath) -> None:
        """Save as a GeoTIFF."""
        with staged([os.fspath(path)]) as drafts:
            geotiff.write_raster(self, drafts[os.fspath(path)])


class Ensemble(raster.Ensemble):
    """A sequence of realizations `(layer, row, col)`, with their `grid` and their `legend`."""

    def probabilities(self) -> Raster:
        """One band per facies, by rising code; in 3D all layers of the first facies come first."""
        return Raster(**vars(summary.probabilities(self)))

    def write(self, path: FilePath) -> None:
        """Save as a GeoTIFF."""
        with staged([os.fspath(path)]) as drafts:
            geotiff.write_ensemble(self, len(self), self.grid, self.legend, self.job, drafts[os.fspath(path)])


def read_raster(path: FilePath) -> Raster:
    """Read a training image or a map. In 3D the bands are the layers, top first."""
    found = rasters.read_raster(path)
    return Raster(found.values, found.grid, found.legend, found.band_names, found.source)


def read_ensemble(path: FilePath, *, layers: int | None = None) -> Ensemble:
    """Open an ensemble; realizations stay on disk until they are used. `layers` is for a 3D one from another tool."""
    return Ensemble(**vars(rasters.read_ensemble(path, layers=layers)))


def simulate(
    method: Method,
    training_image: Any,
    *,
    grid: Grid | None = None,
    wells: Wells | None = None,
    realizations: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    type: str | None = None,
    progress: Tick = ignore,
    **maps: Any,
) -> Ensemble:
    """Draw equally likely models that look like the training image and honour the wells.

    method: for example `Vqmps()`, with its settings as keywords.
    training_image: a path (for `Gan()`, a model's), a `Raster`,
        or an array `(row, col)` or `(layer, row, col)` with NaN for no data.
    grid: by default the training image's.
    realizations, seed, threads, scheduler, type: as on the command line. Realization `i` depends only
        on the seed and on `i`.
    progress: called with the share of the work that is done; an exception from it stops the run.
    maps: `mask`, `known`, `rotation`, `affinity`, `soft` and the other constraints, named as on the
        command line. A map is a path, a `Raster`, or an array with the grid's rows and columns.

    Raises `InputError` for input that cannot be used. Notes and warnings go to the logger "mpscore".
    """
    if not isinstance(method, Method):
        raise InputError(f"The method must be an object such as mpscore.Vqmps(), not {method!r}.")
    run = RunParameters(realizations=realizations, seed=seed, threads=threads).values()
    image = as_raster(training_image, "training image")
    if strangers := maps.keys() - set(Constraints.names()):
        raise InputError(f"simulate has no argument {min(strangers)!r}. A method's settings go to the method itself.")
    for name in maps.keys() & {"soft_fields", "soft_weight", "proportions"}:
        maps[name] = MapParameters.parameters()[name].check(maps[name])
    constraints = Constraints(wells, **maps)
    if grid is None:
        grid = (image if constraints.known is None else as_raster(constraints.known, "known cells")).grid
    simulation = Simulation.prepare(recipe_for(method), image, grid, constraints, ImageParameters.type.check(type))
    seed = settle_seed(run["seed"])
    check_memory(3.0 * run["realizations"] * np.prod(grid.shape), "Holding this ensemble in memory")
    fields = list(simulation.realizations(range(run["realizations"]), seed, run["threads"], progress, scheduler))
    job = {"tool": method.id, "parameters": {**method.values(), "realizations": len(fields), "seed": seed}}
    return Ensemble.of(np.ma.stack(fields), simulation.grid, simulation.variable.legend, job)


def run(tool: str, /, *, progress: Tick = ignore, **parameters: Any) -> dict[str, Any]:
    """Run any command, files in and files out: `run("objects", kind="delta", output="delta.tif")`.

    `tool` is a command or a method, and the parameters are its flags with underscores. Returns the
    paths of its outputs and its numbers, by name.
    """
    if tool not in TOOLS:
        raise InputError(f"There is no tool {tool!r}. Use one of: {', '.join(TOOLS)}.")
    return run_job(TOOLS[tool](**parameters), progress)
