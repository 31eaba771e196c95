"""The `objects` command."""

import contextlib
import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mpscore.io.geotiff import write_ensemble
from mpscore.model.errors import InputError
from mpscore.model.limits import check_memory
from mpscore.model.problem import Array
from mpscore.model.variable import Variable
from mpscore.objects import KINDS, Kind, ObjectSampler
from mpscore.objects.scene import Sizes
from mpscore.workflows.grids import map_grid
from mpscore.workflows.realizations import draw_on_threads, usable_cores
from mpscore.workflows.run import Run

log = logging.getLogger(__name__)

Range = Sequence[float] | None


def run(
    run: Run, *, kind: str, proportions: Mapping[str, float] | None, width: Range, length: Range, depth: Range,
    sinuosity: Range, azimuth: Range, scatter: float | None, images: int, seed: int | None, output: str,
    **grid_settings: Any,
) -> dict[str, float]:  # fmt: skip
    if not (grid_settings["like"] or grid_settings["extent"] or grid_settings["size"]):
        grid_settings["size"] = (250, 250, 1)
    grid, setting = map_grid(None, **grid_settings), KINDS[kind]
    check_memory(float(np.prod(grid.shape)) * (40 if kind == "ramp" else 12), "An image of this size")
    cell, usual = grid.cell_size[0], setting.sizes
    sizes = Sizes(
        np.divide(width, cell).tolist() if width else usual.width,
        np.divide(length, cell).tolist() if length else usual.length,
        np.divide(depth, grid.thickness).tolist() if depth else usual.depth,
        sinuosity or usual.sinuosity,
        azimuth or usual.azimuths,
        usual.scatter if scatter is None else scatter,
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
    shares = _shares(setting, proportions or {})
    seed, record = run.seeded(seed)
    sampler, errors = ObjectSampler(setting, grid.shape, sizes, shares), []

    def checked(fields: Iterator[Array]) -> Iterator[Array]:
        for field in fields:
            errors.append(np.abs(np.bincount(field.ravel(), minlength=len(shares)) / field.size - shares).max())
            yield field

    legend = {code: facies for code, facies in enumerate(setting.facies) if shares[code]}
    # The work is mostly Python's, which a second thread only helps on large images.
    threads = usable_cores() if np.prod(grid.shape) > 100_000 else 1
    with contextlib.closing(draw_on_threads(sampler, seed, range(images), threads, run.tick)) as fields:
        write_ensemble(checked(fields), images, grid, legend, record, run.drafts[output])
    if missed := sum(error > 0.02 for error in errors):
        log.warning(
            "%d of %d images miss a proportion by up to %.3f: the objects are large for the grid",
            missed,
            images,
            max(errors),
        )
    return {"seed_used": seed}


def _shares(setting: Kind, given: Mapping[str, float]) -> list[float]:
    """The first facies takes the rest; the belts of a ramp share it."""
    variable = Variable(np.arange(len(setting.facies)), dict(enumerate(setting.facies)))
    named = {variable.index_of(key, "--proportions"): share for key, share in given.items()}
    shares = np.array([named.get(code, share) for code, share in enumerate(setting.shares)], float)
    free = [code for code in range(len(shares)) if code not in named]
    elastic = [0] if 0 in free and setting is not KINDS["ramp"] else [code for code in free if shares[code]]
    rest = 1 - shares.sum() + shares[elastic].sum()
    if rest < -1e-6 or (not elastic and rest > 0.02):
        raise InputError(f"--proportions: the shares add up to {1 - rest:g}. Give shares that add up to 1.")
    shares[elastic] *= max(rest, 0) / (shares[elastic].sum() or 1)
    return list(shares / shares.sum())
