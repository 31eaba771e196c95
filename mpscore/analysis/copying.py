"""How much of an ensemble stands in the training image almost unchanged."""

import numpy as np

from mpscore.analysis.likeness import channels_of
from mpscore.model.problem import Array

#: By measure, the window in 2D and in 3D. Small pieces are copied by design; large ones should not be.
WINDOWS = {
    "copy_small": ((1, 16, 16), (4, 8, 8)),
    "copy_medium": ((1, 32, 32), (8, 16, 16)),
    "copy": ((1, 64, 64), (16, 32, 32)),
}
_TOLERANCE = 0.05  # of the mismatch with a place taken at random
_SAMPLES = 60
_GROWTH = 1.3


def copied_fractions(image: Array, fields: list[Array], facies_count: int) -> dict[str, float]:
    """For each of `WINDOWS`, the fraction of them that are copies; NaN if all are uniform.

    Under a mask a window grows until it holds as many cells, so that a narrow strip is judged by a long stretch.
    """
    from scipy import fft

    channels, axes = channels_of(image, facies_count), (1, 2, 3)
    centre = np.nanmean(channels, axis=axes, keepdims=True)
    variance = float(np.nanvar(channels, axis=axes).sum())
    channels = np.nan_to_num(channels - centre)
    spectra = fft.rfftn(np.concatenate([channels, np.square(channels).sum(axis=0, keepdims=True)]), axes=axes)
    limit = np.minimum(image.shape, fields[0].shape)
    rng, copies = np.random.default_rng(0), {name: list[bool]() for name in WINDOWS}
    for rank, field in enumerate(fields):
        values = channels_of(field, facies_count) - centre
        valid = ~np.isnan(values[0])
        cells = np.flatnonzero(valid)
        for name, sizes in WINDOWS.items():
            size = np.clip(np.minimum(sizes[len(image) > 1], np.array(image.shape) // 2), 1, limit)
            for cell in rng.choice(cells, len(range(rank, _SAMPLES, len(fields)))) if len(cells) else ():
                box = _window(valid, np.array(np.unravel_index(cell, valid.shape)), size, limit)
                window, present = values[(slice(None), *box)], valid[box]
                if not np.ptp(window[:, present], axis=1).any():
                    continue
                window = np.nan_to_num(window)
                probe = fft.rfftn(np.concatenate([-2 * window, present[None]]), image.shape, axes)
                fits = tuple(map(slice, np.subtract(image.shape, present.shape) + 1))
                own = np.square(window).sum()
                least = fft.irfftn((spectra * probe.conj()).sum(axis=0), image.shape)[fits].min() + own
                copies[name].append(least < _TOLERANCE * (own + present.sum() * variance))
    return {name: float(np.mean(found)) if found else np.nan for name, found in copies.items()}


def _window(valid: Array, cell: Array, size: Array, limit: Array) -> tuple[slice, ...]:
    """A box around the cell with about as many valid cells as `size` has, and no larger than `limit`."""
    wanted = size.prod()
    while True:
        corner = np.clip(cell - size // 2, 0, valid.shape - size)
        box = tuple(map(slice, corner, corner + size))
        if _GROWTH * valid[box].sum() >= wanted or (size == limit).all():
            held = np.argwhere(valid[box]) + corner
            return tuple(map(slice, held.min(axis=0), held.max(axis=0) + 1))
        size = np.minimum(np.ceil(size * _GROWTH).astype(np.int64), limit)
