"""The `objects` command."""

import contextlib
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from mpscore.catalog.preparation import Objects
from mpscore.io.geotiff import write_ensemble
from mpscore.library.grids import GridOptions, map_grid, rounded_up
from mpscore.library.realizations import draw_on_threads, usable_cores
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.limits import check_memory
from mpscore.model.problem import Array, Realization
from mpscore.model.variable import Variable
from mpscore.objects import KINDS, Kind, ObjectSampler
from mpscore.objects.scene import Sizes
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

_USUAL_SIZE = (250, 250, 1)
_LAYERS_IN_AN_OBJECT, _OBJECTS_DEEP, _MAX_LAYERS = 4, 5, 100


def run(run: Run, job: Objects) -> dict[str, float]:
    given = job.part(GridOptions)
    grid, setting = map_grid(None, given if given.is_given else replace(given, size=_USUAL_SIZE)), KINDS[job.kind]
    if job.depth and grid.shape[0] == 1:
        grid = _deepened(grid, job.depth, given)
    check_memory(float(math.prod(grid.shape)) * (40 if job.kind == "ramp" else 12), "An image of this size")
    cell, usual = grid.cell_size[0], setting.sizes
    sizes = Sizes(
        np.divide(job.width, cell).tolist() if job.width else usual.width,
        np.divide(job.length, cell).tolist() if job.length else usual.length,
        np.divide(job.depth, grid.thickness).tolist() if job.depth else usual.depth,
        job.sinuosity or usual.sinuosity,
        job.azimuth or usual.azimuths,
        usual.scatter if job.scatter is None else job.scatter,
    )
    if min(sizes.length) < 2 or max(sizes.width) > 2 * max(grid.shape[1:]) or max(sizes.length) > 100 * max(grid.shape):
        raise InputError(
            f"The objects do not suit cells of {cell:g}. Give their sizes in map units, or change the grid."
        )
    spans = [
        f"{min(limits) * unit:g} to {max(limits) * unit:g}"
        for limits, unit in ((sizes.width, cell), (sizes.length, cell), (sizes.depth, grid.thickness))
    ]
    log.info("Width %s, length %s, depth %s", *spans)
    proportions = _proportions(setting, job.proportions or {})
    seed, record = run.seeded(job.seed)
    sampler, errors = ObjectSampler(setting, grid.shape, sizes, proportions), []

    def checked(fields: Iterator[Realization]) -> Iterator[Array]:
        for field, *_ in fields:
            errors.append(
                np.abs(np.bincount(field.ravel(), minlength=len(proportions)) / field.size - proportions).max()
            )
            yield field

    legend = {code: facies for code, facies in enumerate(setting.facies) if proportions[code]}
    # The work is mostly Python's, which a second thread only helps on large images.
    threads = usable_cores() if math.prod(grid.shape) > 100_000 else 1
    with contextlib.closing(draw_on_threads(sampler, seed, range(job.images), threads, run.progress)) as fields:
        write_ensemble(checked(fields), job.images, grid, legend, record, run.drafts[job.output])
    if missed := sum(error > 0.02 for error in errors):
        log.warning(
            "%d of %d images miss a proportion by up to %.3f: the objects are large for the grid",
            missed,
            job.images,
            max(errors),
        )
    return {"seed_used": seed}


def _deepened(grid: Grid, depth: Sequence[float], given: GridOptions) -> Grid:
    """A depth asks for a volume."""
    if given.layers == 1:
        raise InputError("--depth needs a volume, and --layers is 1. Leave one of them out.")
    thickness = given.thickness or rounded_up(min(depth) / _LAYERS_IN_AN_OBJECT)
    layers = int(np.clip(math.ceil(_OBJECTS_DEEP * max(depth) / thickness), 2, _MAX_LAYERS))
    log.info("Since a depth is given, the image has %d layers (--layers) of %g (--thickness)", layers, thickness)
    return replace(grid, shape=(layers, *grid.shape[1:]), thickness=thickness)


def _proportions(setting: Kind, given: Mapping[str, float]) -> list[float]:
    """The first facies takes the rest; the belts of a ramp share it."""
    variable = Variable(np.arange(len(setting.facies)), dict(enumerate(setting.facies)))
    named = {variable.index_of(key, "--proportions"): fraction for key, fraction in given.items()}
    proportions = np.array([named.get(code, fraction) for code, fraction in enumerate(setting.proportions)], float)
    free = [code for code in range(len(proportions)) if code not in named]
    elastic = [0] if 0 in free and setting is not KINDS["ramp"] else [code for code in free if proportions[code]]
    rest = 1 - proportions.sum() + proportions[elastic].sum()
    if rest < -1e-6 or (not elastic and rest > 0.02):
        raise InputError(f"--proportions: the proportions add up to {1 - rest:g}. Give proportions that add up to 1.")
    proportions[elastic] *= max(rest, 0) / (proportions[elastic].sum() or 1)
    return list(proportions / proportions.sum())
