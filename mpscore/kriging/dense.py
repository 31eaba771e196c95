"""Simple kriging from more data than a matrix can hold, by conjugate gradients and Fourier transforms."""

import math
from typing import Any

import numpy as np

from mpscore.kriging.covariance import fast_length
from mpscore.model.problem import Array, Shape

MOST_CELLS = 1 << 23  # beyond, a step takes seconds and its arrays gigabytes
_NUGGET = 0.02  # keeps the steps few
_TOLERANCE, _MOST_STEPS = 0.01, 150  # of the residuals' norm; about 30 steps are usual
_NEIGHBOURS, _DATA_AT_ONCE = 16, 4096
_BATCH_SHARE = 4  # data in one batch do not see each other, so it adds only one part in so many


def krige_densely(correlogram: Array, shape: Shape, cells: Array, residuals: Array, noise: float) -> Array | None:
    """The estimate in every cell, for a variable with mean 0 and variance 1. None if the steps do not settle."""
    from scipy import fft
    from scipy.sparse.linalg import LinearOperator, cg

    half = np.array(correlogram.shape) // 2
    size = [fast_length(max(length + reach, 2 * reach + 1)) for length, reach in zip(shape, half, strict=True)]
    wrapped = np.zeros(size, np.float32)
    wrapped[np.ix_(*(np.arange(-reach, reach + 1) for reach in half))] = correlogram
    spectrum = np.maximum(fft.rfftn(wrapped).real, 0)
    places = np.ravel_multi_index(tuple(cells.T), size)

    def spread(weights: Array) -> Array:
        field = np.zeros(math.prod(size), np.float32)
        field[places] = weights
        return np.asarray(fft.irfftn(fft.rfftn(field.reshape(size)) * spectrum, size))

    def covary(weights: Array) -> Array:
        return np.asarray(spread(weights).ravel()[places] + (noise + _NUGGET) * weights)

    system = LinearOperator((len(places),) * 2, covary, dtype=float)
    root = _inverse_root(fft.irfftn(spectrum, size), cells, noise + _NUGGET)
    guess = LinearOperator(system.shape, lambda misfits: root.T @ (root @ misfits), dtype=float)
    tolerance = _TOLERANCE * float(np.linalg.norm(residuals))
    weights, unsettled = cg(system, residuals, atol=tolerance, maxiter=_MOST_STEPS, M=guess)
    # Halfway, the steps overshoot a broad trend, and give probabilities of 0 and 1 far from all data.
    return None if unsettled else spread(weights)[tuple(map(slice, shape))]


def _inverse_root(covariance: Array, cells: Array, noise: float) -> Any:
    """A sparse approximation, after Vecchia (1988): in a random order, each datum is kriged from a few earlier ones."""
    from scipy.sparse import csr_matrix
    from scipy.spatial import KDTree

    order = np.random.default_rng(0).permutation(len(cells))
    start = min(_NEIGHBOURS, len(cells))
    rows, columns, entries = [order[:start]], [order[:start]], [np.ones(start)]
    while start < len(cells):
        later = order[start : start + min(start // _BATCH_SHARE, _DATA_AT_ONCE)]
        near = np.column_stack([order[KDTree(cells[order[:start]]).query(cells[later], _NEIGHBOURS)[1]], later])
        lags = np.moveaxis(cells[near][:, :, None] - cells[near][:, None], -1, 0)
        among = covariance[tuple(lags)] + noise * np.eye(_NEIGHBOURS + 1)
        last = np.linalg.solve(among, np.eye(_NEIGHBOURS + 1)[None, :, -1:])[..., 0]
        rows.append(later.repeat(_NEIGHBOURS + 1))
        columns.append(near.ravel())
        entries.append((last / np.sqrt(last[:, -1:])).ravel())
        start += len(later)
    return csr_matrix((np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))), (len(cells),) * 2)
