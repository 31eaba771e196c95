"""What water would find in a block of cells: its effective conductivity, and the bodies that cross it.

A histogram of patterns hardly sees a hole in a clay bed or a break in a channel, since each is a few cells.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array

CONTRAST = 1000  # of the aquifer's conductivity to the rest's, as of sand to silt
MAX_SIDES = {2: (1, 100, 100), 3: (12, 40, 40)}  # by dimensions; flow through such a block takes about 0.1 s
_MIN_CELLS_ALONG = 4
_MIN_PROPORTION = 0.02  # a block with less aquifer, or less of the rest, is as good as uniform
_MIN_BLOCKS = 3  # of the realizations, and of the image
_TOLERANCE = 1e-6  # of the residual; the flow through clay is a thousandth of the inflow that this is relative to


class Difference(NamedTuple):
    """The realizations' value less the image's, at equal proportions of aquifer."""

    size: float
    standard_error: float


class FlowComparison(NamedTuple):
    conductivities: dict[int, Difference]  # of logarithms, by axis
    crossing: float  # the fraction of the realizations' aquifer in bodies that cross their block
    crossing_difference: Difference


def effective_conductivity(conductivities: Array, axis: int, cell: Array) -> float:
    """Between fixed heads on two opposite sides, by finite volumes. `cell` has the lengths along the three axes."""
    from scipy import sparse
    from scipy.sparse.linalg import LinearOperator, cg, splu

    count, steps = conductivities.size, [int(np.prod(conductivities.shape[one + 1 :])) for one in range(3)]
    areas_over_lengths = cell.prod() / cell**2
    diagonal, inflow = np.zeros((2, *conductivities.shape))
    links = {}
    for one, length in enumerate(conductivities.shape):
        own, link = np.moveaxis(conductivities, one, 0), np.zeros(conductivities.shape)
        between = 2 * areas_over_lengths[one] / (1 / own[:-1] + 1 / own[1:])
        np.moveaxis(link, one, 0)[:-1] = between
        np.moveaxis(diagonal, one, 0)[1:] += between
        diagonal += link
        if length > 1:
            links[one] = sparse.diags([-link.ravel()[: count - steps[one]]] * 2, [steps[one], -steps[one]])
    first, last = 2 * areas_over_lengths[axis] * np.moveaxis(conductivities, axis, 0)[[0, -1]]
    np.moveaxis(inflow, axis, 0)[0] = first
    np.moveaxis(diagonal, axis, 0)[-1] += last
    own_part = sparse.diags((diagonal + inflow).ravel())
    matrix = sum(links.values(), own_part).tocsc()
    if 0 in links:  # thin layers are strongly coupled, so whole columns are solved at once
        columns = LinearOperator(matrix.shape, splu((own_part + links[0]).tocsc(), "NATURAL").solve)
        heads, allowed = np.zeros(count), _TOLERANCE * np.linalg.norm(inflow)
        for _ in range(2):  # cg stops at 1e-5, and the argument that lowers this has no one name in all scipy versions
            heads += cg(matrix, inflow.ravel() - matrix @ heads, atol=allowed, M=columns)[0]
    else:
        heads = splu(matrix, "MMD_AT_PLUS_A").solve(inflow.ravel())
    outflow = np.sum(last * np.moveaxis(heads.reshape(conductivities.shape), axis, 0)[-1])
    return float(outflow / areas_over_lengths[axis] * conductivities.shape[axis] ** 2 / count)


def crossing_fraction(aquifer: Array, within: Array | None = None) -> float:
    """Of the aquifer's cells, those in a body that reaches two opposite sides of the part `within`, on the map."""
    from scipy.ndimage import label

    if not aquifer.any():
        return 0.0
    within = np.ones_like(aquifer) if within is None else within
    bodies, crossing = label(aquifer)[0], []
    for axis in (1, 2):
        used = np.flatnonzero(np.moveaxis(within, axis, 0).any(axis=(1, 2)))
        crossing.append(np.intersect1d(bodies.take(used[0], axis), bodies.take(used[-1], axis)))
    return float(np.isin(bodies[aquifer], np.concatenate(crossing)).mean())


def compare_flow(pairs: Sequence[Sequence[Array]], cell: Array) -> FlowComparison | None:
    """Each pair is a block of a realization and one of the image, with 1 for aquifer and NaN for no data."""
    axes = [axis for axis, length in enumerate(pairs[0][0].shape) if length >= _MIN_CELLS_ALONG] if pairs else []
    terms, found = [], []
    for pair in pairs:
        for is_ours, block in zip((True, False), pair, strict=True):
            if _MIN_PROPORTION < (proportion := np.nanmean(block)) < 1 - _MIN_PROPORTION:
                conductivities = np.where(block == 1, CONTRAST, 1.0)
                logarithms = [np.log(effective_conductivity(conductivities, axis, cell)) for axis in axes]
                found.append([*logarithms, crossing_fraction(block == 1, ~np.isnan(block))])
                terms.append([is_ours, 1, proportion])
    ours = np.array([one[0] for one in terms], np.bool_)
    if min(ours.sum(), np.sum(~ours)) < _MIN_BLOCKS:
        return None
    # Wells rightly change the proportion, and the verdict speaks of that by itself. So it is regressed out.
    weights = np.linalg.pinv(predictors := np.array(terms, float))
    residuals = found - predictors @ weights @ found
    errors = np.sqrt(np.square(residuals).sum(axis=0) / (len(terms) - 3) * (weights[0] @ weights[0]))
    *by_axis, crossing = map(Difference, (weights[0] @ found).tolist(), errors.tolist())
    return FlowComparison(dict(zip(axes, by_axis, strict=True)), float(np.array(found)[ours, -1].mean()), crossing)
