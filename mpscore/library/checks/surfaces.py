"""Collars and logs, held against the terrain and the model's top and base."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mpscore.io.no_data import is_usual_no_data
from mpscore.library.checks.collars import FAR_BELOW, Collars, slip_of, unknown_elevations
from mpscore.library.checks.findings import Finding
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import RasterData

# Metres. A terrain model and a surveyed collar agree within the first; a collar read off a map errs by the second.
_CLOSE, _FAR = 3.0, 10.0
_MAX_OFFSET_IN_LOGS = 0.25  # a shift by this part of a log's length changes a volume by as much
_MAX_SPREAD = 0.25  # of offsets about their median, for them to be one shift of datum
_MIN_BORES = 3  # fewer cannot speak against a whole surface, and do not make a tunnel


class Sampled(NamedTuple):
    """A surface at the bores. On a slope, a collar may fit any of the cells around it."""

    source: str
    values: Array
    lowest: Array
    highest: Array
    is_gap: Array

    @classmethod
    def of(cls, surface: RasterData, collars: Collars) -> "Sampled":
        cells, inside = surface.grid.flattened().locate(*collars.places_in(surface.grid.crs))
        rows, cols = (
            (cells[:, axis, None] + steps.ravel() - 1).clip(0, surface.grid.shape[axis] - 1)
            for axis, steps in enumerate(np.indices((3, 3)), 1)
        )
        around = np.where(inside[:, None], np.ma.filled(surface.values[0][rows, cols].astype(float), np.nan), np.nan)
        limits = np.fmin.reduce(around, axis=1), np.fmax.reduce(around, axis=1)
        return cls(surface.source, around[:, 4], *limits, inside & np.isnan(around[:, 4]))


def check_gaps(collars: Collars, surface: Sampled) -> Iterator[Finding]:
    if len(bores := np.flatnonzero(surface.is_gap)):
        text = "there is no elevation at {bores}"
        yield Finding("gap in a surface", "warning", surface.source, text, bores, np.full(len(bores), np.nan))


def check_ground(collars: Collars, ground: Sampled, is_terrain: bool) -> Iterator[Finding]:
    """A model's top that is not the terrain may be buried, so logs may begin above it."""
    z, metre, source = collars.elevations, collars.metre, collars.source
    # Offshore, a terrain of 0 is the sea, and a collar may be on a deck above it or on the bed below.
    judged = np.isfinite(z + ground.values) & ~((ground.values == 0) & (z < _FAR * 3 * metre))
    below = np.where(judged, ground.lowest - z, 0).clip(0)
    above = np.where(judged & is_terrain, np.nan_to_num(np.fmin(collars.tops, z) - ground.highest), 0).clip(0)
    misfit, sizes = (below + above) / metre, np.abs(z - ground.values)
    unknown = ((z == 0) & (misfit > _CLOSE)) | (is_usual_no_data(z) & (sizes > _FAR * metre))
    if unknown.any():
        yield unknown_elevations(collars, np.flatnonzero(unknown), sizes[unknown], f"that of {ground.source}")
    bores = np.flatnonzero(judged & ~unknown)
    if len(bores) >= _MIN_BORES and np.median(misfit[bores]) > _CLOSE:
        yield _shift(collars, ground, bores, is_terrain)
        return
    if len(bores) and not is_terrain and (slip := _slip_of_all(z[bores], ground.values[bores])):
        text = f"its elevations and the collars of {source} have a ratio that suggests {slip}. Check their units"
        yield Finding("terrain", "warning", ground.source, text)
    low, high = (bores[one[bores] > _FAR * metre] for one in (below, above))
    if len(low):
        text = f"the collar lies below {ground.source} for {{bores}}. It is taken to be underground"
        is_tunnel = len(low) > 1
        yield Finding(FAR_BELOW, "note" if is_tunnel else "warning", source, text, low, sizes[low])
    if len(high):
        text = f"the log begins above {ground.source} for {{bores}}. Check its elevation and its position"
        yield Finding("above the terrain", "warning", source, text, high, sizes[high])


def _slip_of_all(collars: Array, ground: Array) -> str | None:
    ratios = ground[collars != 0] / collars[collars != 0]
    return slip_of(float(np.median(ratios))) if len(ratios) >= _MIN_BORES else None


def _shift(collars: Collars, ground: Sampled, bores: Array, is_terrain: bool) -> Finding:
    """Most collars miss the surface."""
    offsets = (ground.values - collars.elevations)[bores]
    offset, slip = float(np.median(offsets)), _slip_of_all(collars.elevations[bores], ground.values[bores])
    text = f"it lies about {abs(offset):.3g} {'above' if offset > 0 else 'below'} the collars of {collars.source}"
    is_shift = np.quantile(np.abs(offsets - offset), 0.75) < _MAX_SPREAD * abs(offset)
    is_large = abs(offset) > max(_FAR * collars.metre, _MAX_OFFSET_IN_LOGS * collars.usual_length)
    if slip:
        ratio = np.median(ground.values[bores] / np.where(collars.elevations[bores], collars.elevations[bores], np.inf))
        text += f", and their ratio, {ratio:.3g}, suggests {slip}. Give both one unit"
    elif is_shift:
        text += ". Check the vertical datum of both"
    else:
        text += ". Unless they are underground, check their positions and elevations"
    is_grave = (bool(slip) or (is_shift and is_large)) and (is_terrain or offset > 0)
    return Finding("terrain", "error" if is_grave else "warning", ground.source, text, bores, np.abs(offsets))


def check_base(collars: Collars, base: Sampled) -> Iterator[Finding]:
    """A base in another unit, or given as a depth, puts much of the model where no log goes."""
    unlogged = collars.tops - collars.lengths - base.values
    known = np.isfinite(unlogged)
    if known.sum() >= _MIN_BORES and unlogged[known].min() > collars.usual_length / 2 > 0:
        text = (
            f"it lies about {np.median(unlogged[known]):.3g} below the ends of the logs, which are about "
            f"{collars.usual_length:.3g} long, and none reaches it. Check that it holds elevations, in their unit"
        )
        yield Finding("base", "warning", base.source, text)


def check_top(collars: Collars, grid: Grid) -> Iterator[Finding]:
    """For level layers without a terrain, all of which are filled."""
    inside = grid.locate(*collars.places_in(grid.crs))[1] & np.isfinite(collars.elevations)
    if inside.any() and (air := grid.top_elevation - collars.elevations[inside].max()) > max(
        grid.thickness, _CLOSE * collars.metre
    ):
        text = f"its top lies {air:.3g} above the highest collar, so air is filled. Lower --top, or give --terrain"
        yield Finding("top", "warning", "The grid", text)
