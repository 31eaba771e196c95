"""Drawing a realization anew around further wells, and nowhere else.

One that meets them already is a fair draw given them, and stays. Any other is simulated again within the reach of the
wells that it misses, with the cells around that as hard data: so there is no seam.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from mpscore.conditioning import condition
from mpscore.engines.learned import Learned
from mpscore.model.problem import UNKNOWN, Array, HardData, Problem
from mpscore.model.progress import ReportProgress

_FAINT = 0.08  # the correlation at the edge of a well's reach
_MARGIN = 2  # cells more, in which bodies bend back to their old course
_RIM, _GAUSSIAN_RIM = 8, 2  # cells that are held: enough for a pattern, or for the slope of a Gaussian field


def footprint_of(learned: Learned, shape: tuple[int, ...], radii: tuple[float, float] | None = None) -> Array:
    """The lags that a well reaches, with 0 in the middle. `radii` are given ones, in rows and columns."""
    tables = learned.statistics.factors.correlograms or [np.ones((1, 1, 1))]
    half = np.minimum(np.max([table.shape for table in tables], axis=0) // 2 + _MARGIN, np.subtract(shape, 1))
    found = np.zeros(2 * half + 1, np.bool_)
    for table in tables:
        parts, middle = ndimage.label(table > _FAINT)[0], np.array(table.shape) // 2
        lags = np.argwhere(parts == parts[tuple(middle)]) - middle
        found[tuple((lags[(np.abs(lags) <= half).all(axis=1)] + half).T)] = True
    found = ndimage.binary_dilation(found, np.ones((3, 3, 3)), _MARGIN)
    if radii is None:
        return np.asarray(found)
    rows, cols = (
        np.arange(-int(min(one, length)), int(min(one, length)) + 1) / one
        for one, length in zip(radii, shape[1:], strict=True)
    )
    return np.asarray(found.any(axis=(1, 2))[:, None, None] & (np.hypot(rows[:, None], cols) <= 1))


def redrawn(
    learned: Learned,
    problem: Problem,
    field: Array,
    seeds: Array,
    footprint: Array,
    rng: np.random.Generator,
    progress: ReportProgress,
) -> Array:
    """`problem` has all the wells, and `field` is encoded like its image, with gaps.

    `seeds` marks cells that must be drawn anew although no hard datum says so: those of new logs that may be wrong.
    """
    hard, is_facies = problem.hard, bool(problem.image.facies_count)
    is_known, seeds, at = field != UNKNOWN if is_facies else np.isfinite(field), seeds.copy(), tuple(hard.cells.T)
    seeds[at] |= is_known[at] & (field[at] != hard.values)
    window = ~is_known & (True if problem.wanted is None else problem.wanted)
    if seeds.any():
        window |= signal.fftconvolve(seeds.astype(np.float32), footprint.astype(np.float32), "same") > 0.5
    if not window.any():
        return field
    width = _GAUSSIAN_RIM if learned.takes_noisy_logs else _RIM
    rim = ndimage.maximum_filter(window, 2 * width + 1) & ~window & is_known
    held = HardData(np.argwhere(rim), field[rim]).without(hard, problem.shape)
    # Connections and means hold for the whole, so the simulation must see all that is kept.
    if problem.connections or problem.block_means:
        held = HardData(np.argwhere(~window & is_known), field[~window & is_known]).without(hard, problem.shape)
    around = replace(problem, hard=hard.joined(held), given_wells=problem.wells)
    return np.where(window, condition(learned, around).draw(rng, progress).field, field)
