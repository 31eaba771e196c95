"""The Python interface: reading, simulating, and running any command."""

import inspect
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mpscore.catalog import TOOLS
from mpscore.catalog.declaration import Method
from mpscore.catalog.parameters import as_list
from mpscore.catalog.python_help import explained, keywords
from mpscore.catalog.simulation import ImageParameters, MapParameters, RunParameters, python_maps
from mpscore.io import rasters
from mpscore.io.layers import as_raster
from mpscore.io.paths import FilePath
from mpscore.io.table import text_of
from mpscore.io.wells import read_wells
from mpscore.io.wells.joining import join_wells
from mpscore.jobs import run_job
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory
from mpscore.model.progress import ReportProgress, ignore
from mpscore.model.wells import Wells
from mpscore.results import Ensemble, Raster
from mpscore.workflows.checks import Surfaces, checked_on
from mpscore.workflows.grids import GridOptions
from mpscore.workflows.ground import with_collars
from mpscore.workflows.run import settle_seed
from mpscore.workflows.simulation import Simulation
from mpscore.workflows.training_images import as_image, is_drawing, with_background_among

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from mpscore.signatures import Maps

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
_WORDS_AND_NUMBERS = {
    "soft_fields",
    "soft_weight",
    "proportions",
    "affinity_field",
    "secondary_fields",
    "image_azimuth",
}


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
    wells: Wells | Sequence[Wells] | None = None,
    realizations: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    type: str | None = None,
    as_given: bool = False,
    progress: ReportProgress = ignore,
    **maps: "Unpack[Maps]",
) -> Ensemble:
    """Draw equally likely models that look like the training image and honour the wells.

    Args:
        method: For example `Vqmps()`, with its settings as keywords.
        training_image: The path of a raster or of polygons (for `Gan()`, of a model), a `Raster`, or an array
            `(row, col)` or `(layer, row, col)` with NaN for no data.
        grid: By default the training image's.
        wells: From `read_wells`, or a `Wells` of your own; or several.
        realizations: How many to draw; by default 10. Realization `i` depends only on the seed and on `i`.
        seed: By default one is drawn, and logged.
        threads: Realizations that run side by side; by default one per core.
        scheduler: The address of a Dask scheduler, to draw on its workers.
        type: "categorical" or "continuous"; by default up to 32 distinct whole numbers are facies.
        as_given: Go on although the inputs disagree, as collars and a terrain in another unit would.
        progress: Called with the share of the work that is done; an exception from it stops the run.
        maps: `mask`, `known`, `rotation`, `affinity`, `soft` and the other constraints, named as on the command line.
            A map is a path, a `Raster`, or an array with the grid's rows and columns. `source=True` asks for the
            cells' sources.

    Raises:
        InputError: For input that cannot be used. Notes and warnings go to the logger "mpscore".
    """
    if not isinstance(method, Method):
        raise InputError(f"The method must be an object such as mpscore.Vqmps(), not {method!r}.")
    run = RunParameters(realizations=realizations, seed=seed, threads=threads).values()
    if strangers := maps.keys() - set(Constraints.names()):
        raise InputError(f"simulate has no argument {min(strangers)!r}. A method's settings go to the method itself.")
    given: dict[str, Any] = dict(maps)
    for name in given.keys() & _WORDS_AND_NUMBERS:
        given[name] = MapParameters.parameters()[name].check(given[name])
    constraints = Constraints(**given)
    if grid is None and constraints.known is not None and not is_drawing(constraints.known):
        grid = as_raster(constraints.known, "known cells").grid
    background = text_of(constraints.background) or None
    image = as_image(
        training_image, grid.flattened() if grid else GridOptions(), constraints.image_field, background, {}
    )
    grid = grid or image.grid
    joined = None if wells is None else join_wells(as_list(wells), grid.crs)
    if (joined := checked_on(joined, grid, Surfaces(constraints.terrain), as_given)) is not None:
        constraints = replace(constraints, wells=with_collars(joined, grid, constraints.terrain))
    image = with_background_among(image, constraints.wells)
    simulation = Simulation.prepare(method, image, grid, constraints, ImageParameters.type.check(type))
    seed = settle_seed(run["seed"])
    check_memory(3.0 * run["realizations"] * math.prod(grid.shape), "Holding this ensemble in memory")
    drawn = list(simulation.whole_realizations(range(run["realizations"]), seed, run["threads"], progress, scheduler))
    job = {"tool": method.id, "parameters": {**method.values(), "realizations": len(drawn), "seed": seed}}
    job |= simulation.record
    ensemble = Ensemble.of(np.ma.stack([one.field for one in drawn]), grid, simulation.variable.legend, job)
    if drawn[0].sources is None:
        return ensemble
    sources, *also = (
        np.ma.stack(list(map(simulation.masked, fields)))
        for fields in zip(*((one.sources, *one.further) for one in drawn), strict=True)
    )
    others = [Ensemble.of(values, grid, {}, job) for values in (np.ma.masked_less(sources, 0), *also)]
    return replace(ensemble, sources=others[0], also=tuple(others[1:]))


def _spell_out_maps() -> None:
    """Lets `help(simulate)` show each of them."""
    signature, maps = inspect.signature(simulate), python_maps()
    own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
    vars(simulate)["__signature__"] = signature.replace(parameters=[*own, *keywords(maps)])
    simulate.__doc__ = f"{inspect.getdoc(simulate)}\n\nKeyword Args:\n{explained(maps)}"


_spell_out_maps()


def run(tool: str, /, *, progress: ReportProgress = ignore, **parameters: Any) -> dict[str, Any]:
    """Run any command, files in and files out: `run("objects", kind="delta", output="delta.tif")`.

    `tool` is a command or a method, and the parameters are its flags with underscores. Returns the
    paths of its outputs and its numbers, by name.
    """
    if tool not in TOOLS:
        raise InputError(f"There is no tool {tool!r}. Use one of: {', '.join(TOOLS)}.")
    return run_job(TOOLS[tool](**parameters), progress)
