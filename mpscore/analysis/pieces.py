"""Realizations beside pieces of the image with the same size and mask, since edges cut bodies and hide variance."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mpscore.analysis import curves
from mpscore.model.problem import Array, Shape

_LONGEST_LAG = 50
_FEWEST_CELLS = 50


class Gap(NamedTuple):
    """Between the mean curves of the realizations and of the image's pieces."""

    size: float  # signed: above 0 where the realizations' curve lies higher
    sampling_error: float  # how far a single piece or realization is off, typically


def paired_pieces(
    images: Sequence[tuple[Array, Array | None]], fields: Sequence[Array], count: int, largest: Shape | None = None
) -> list[list[Array]]:
    """One of a field and one of an image, with the same cells missing. The arrays hold NaN for no data.

    Each image comes with the cells of the fields that it stands for, or None for all.
    """
    shapes = [fields[0].shape, largest or fields[0].shape, *(image.shape for image, _ in images)]
    rng, box = np.random.default_rng(0), np.min(shapes, axis=0)

    def piece(values: Array, cells: Array | None = None) -> Array:
        corner = rng.integers(values.shape - box + 1)
        if cells is not None:
            middle = np.unravel_index(rng.choice(np.flatnonzero(cells)), cells.shape)
            values, corner = np.where(cells, values, np.nan), np.clip(middle - box // 2, 0, values.shape - box)
        return values[tuple(map(slice, corner, corner + box))]

    pairs = []
    for rank in range(count):
        image, cells = images[rank % len(images)]
        ours, theirs = piece(fields[rank % len(fields)], cells), piece(image)
        absent = np.isnan(ours + theirs)
        if np.sum(~absent) >= _FEWEST_CELLS:
            pairs.append([np.where(absent, np.nan, one) for one in (ours, theirs)])
    return pairs


def curve_gaps(pairs: list[list[Array]], is_focus: Callable[[Array], Array]) -> dict[str, Gap]:
    """For the variogram, as a fraction of the variance, and the connectivity."""
    box = pairs[0][0].shape if pairs else ()
    lags = [(axis, min(length // 2, _LONGEST_LAG)) for axis, length in enumerate(box) if length > 3]
    if not lags:
        return {}

    def variograms(values: Array) -> list[Array]:
        return [curves.variogram(values, *along)[1:] / (np.nanvar(values) or np.nan) for along in lags]

    def connectivities(values: Array) -> list[Array]:
        present = is_focus(values)
        return [curves.connectivity(present, *along)[1:] for along in lags]

    # The variogram can differ in its first few lags alone, and connectivity differs over many.
    measures = {"variogram": (variograms, 1), "connectivity": (connectivities, _LONGEST_LAG // 2)}
    return {name: _gap(pairs, *measure) for name, measure in measures.items()}


def _gap(pairs: list[list[Array]], measure: Callable[[Array], list[Array]], run: int) -> Gap:
    """The largest over the axes, of the mean over a run of lags.

    Once both curves are above 1, a variogram's sill, what follows is the rhythm of this one image and is left out.
    """
    widest = Gap(0.0, 0.0)
    for along in zip(*(measure(values) for pair in pairs for values in pair), strict=True):
        ours, theirs = (np.ma.masked_invalid(along[side::2]) for side in (0, 1))
        our_mean, their_mean = ours.mean(axis=0), theirs.mean(axis=0)
        gaps, sampling_errors = our_mean - their_mean, np.ma.maximum(ours.std(axis=0), theirs.std(axis=0))
        beyond = np.logical_or.accumulate(np.ma.filled((our_mean > 1) & (their_mean > 1), False))
        known = ~np.ma.getmaskarray(gaps) & ~beyond
        if known.any():
            window = np.ones(length := min(run, known.sum())) / length
            sizes, allowed = (
                np.convolve(np.ma.getdata(one)[known], window, "valid") for one in (gaps, sampling_errors)
            )
            worst = np.argmax(np.abs(sizes) - allowed)
            if abs(sizes[worst]) - allowed[worst] > abs(widest.size) - widest.sampling_error:
                widest = Gap(float(sizes[worst]), float(allowed[worst]))
    return widest
