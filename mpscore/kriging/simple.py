"""Simple kriging, and the simulation of its errors. Every estimate in the package is made here."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from mpscore.kriging.covariance import AXES, ranges_of
from mpscore.kriging.fourier import fast_length, transforms_for
from mpscore.model.problem import Array, Shape

MAX_DIRECT = 2000  # data whose system is inverted; more are solved by conjugate gradients
_MAX_BLOCKS = 1 << 23  # beyond, a Fourier transform takes seconds and its arrays gigabytes
# The first keeps close data of a smooth variable from swinging the estimate about, the second the iterations few.
_NUGGET, _ITERATIVE_NUGGET = 0.003, 0.01
_TOLERANCE = 0.02  # of the residuals' norm; 10 to 30 iterations are usual
_SAMPLE_PER_DATUM = 50  # of the cells, for counting the blocks that they fill
_SPACING_GROWTH = 8  # each try at fewer blocks widens them by one part in so many
_NEIGHBOURS, _DATA_AT_ONCE = 20, 4096
_BATCH_DIVISOR = 8  # data in one batch do not see each other, so it adds only one part in so many


class Kriging:
    """Of a variable with mean 0 and variance 1, in the dual form, on a lattice of blocks of cells.

    The blocks are single cells unless the limits ask for fewer. The data within a block count as one, by their mean.
    """

    def __init__(
        self,
        correlogram: Array,
        shape: Shape,
        cells: Array,
        *,
        max_blocks: int = _MAX_BLOCKS,
        max_data: int | None = None,
        finest: float = 0.0,
        noise: float = 0.0,
    ) -> None:
        """`finest` is the smallest block worth having, in correlation ranges; `noise` is a variance in each datum."""
        self.spacing = _spacing(ranges_of(correlogram), shape, cells, max_blocks, max_data or len(cells), finest)
        self.shape = tuple(-(-np.array(shape) // self.spacing))
        table = _between_blocks(correlogram, self.spacing)
        half = np.array(table.shape) // 2
        table = table[tuple(slice(None) if n > 1 else slice(h, h + 1) for n, h in zip(self.shape, half, strict=True))]
        half = np.array(table.shape) // 2
        self._size = list(map(fast_length, np.maximum(self.shape + half, 2 * half + 1)))
        wrapped = np.zeros(self._size, np.float32)
        wrapped[np.ix_(*(np.arange(-h, h + 1) for h in half))] = table
        # A measured covariance is not quite positive definite.
        self._spectrum = np.asarray(np.maximum(transforms_for(self._size).rfftn(wrapped).real, 0), np.float32)
        self._place_data(cells, None, noise, max(1 - table[tuple(half)], 0))

    def _place_data(self, cells: Array, metric: Array | None, noise: float = 0.0, within: float = 0.0) -> None:
        """`metric` turns lags into ranges. With it the system is never inverted, which suits a single use.

        `within` is the variance within a block.
        """
        self._metric = np.eye(3) if metric is None else metric
        flat, self._block_of, self._counts = np.unique(self.block_at(cells.T), return_inverse=True, return_counts=True)
        self.data_blocks = np.unravel_index(flat, self.shape)
        self._is_direct = len(flat) <= MAX_DIRECT and metric is None
        self._noise = (_NUGGET if self._is_direct else _ITERATIVE_NUGGET) + noise / self._counts
        self._noise += within * (1 / self._counts - 1 / self.spacing.prod())

    @cached_property
    def covariance(self) -> Array:
        """Among the blocks with data."""
        return self._towards(self.data_blocks) + np.diag(self._noise)

    @cached_property
    def precision(self) -> Array:
        return np.linalg.inv(self.covariance)

    def _table(self, precision: type) -> Array:
        """The covariance by lags, the negative ones counting from the end."""
        return np.asarray(transforms_for(self._size).irfftn(self._spectrum.astype(precision), self._size, AXES))

    def _towards(self, blocks: tuple[Array, ...]) -> Array:
        """The covariances `(block, datum)`."""
        table = self._table(float)[np.ix_(*(np.arange(1 - n, n) for n in self.shape))]
        ours, theirs = (np.ravel_multi_index(some, table.shape) for some in (blocks, self.data_blocks))
        return table.ravel()[ours[:, None] - theirs + table.size // 2]

    @property
    def centres(self) -> tuple[Array, ...]:
        """The blocks' middle cells, as an open mesh of layers, rows and columns."""
        return np.ix_(*(np.arange(n) * by + by // 2 for n, by in zip(self.shape, self.spacing, strict=True)))

    def block_at(self, cells: Array | tuple[Array, ...]) -> Array:
        """The flat index of the block that holds each cell; `cells` are layers, rows and columns."""
        layers, rows, cols = (along // step for along, step in zip(cells, self.spacing, strict=True))
        return (layers * self.shape[1] + rows) * self.shape[2] + cols

    def block_means(self, values: Array) -> Array:
        """From a value per datum to one per block with data."""
        return np.bincount(self._block_of, values, len(self._counts)) / self._counts

    def estimate(self, block_means: Array) -> Array:
        """In every block, as the covariance convolved with the dual weights."""
        if not len(block_means):
            return np.zeros(self.shape)
        return self._spread(self.precision @ block_means if self._is_direct else self._iterate(block_means))

    def estimate_at(self, values: Array, cells: Array | tuple[Array, ...]) -> Array:
        """From a value per datum; `cells` are layers, rows and columns. It is meant for a single use."""
        means = self.block_means(values)
        if len(means) and self._is_direct and "precision" not in vars(self):  # solving is quicker than inverting
            return self._spread(np.linalg.solve(self.covariance, means)).ravel()[self.block_at(cells)]
        return self.estimate(means).ravel()[self.block_at(cells)]

    def variance_at(self, cells: Array) -> Array:
        """The kriging variance. It needs the inverse of the system, and so `max_data`."""
        towards = self._towards(np.unravel_index(self.block_at(cells), self.shape))
        return np.maximum(1 - np.einsum("ij,ij->i", towards @ self.precision, towards), 0)

    def draw(self, rng: np.random.Generator) -> Array:
        """An unconditional Gaussian field, by a moving average in the Fourier domain (Le Ravalec et al., 2000)."""
        return self._filtered(rng.standard_normal(self._size, np.float32), np.sqrt(self._spectrum))

    def draw_error(self, rng: np.random.Generator, trend: Array | float = 0.0, values: Array | float = 0.0) -> Array:
        """One way in which the truth may differ from the estimate, if its mean is off by `trend`.

        With `values` for the blocks with data, their estimate is added, which makes it a conditional realization.
        """
        field = self.draw(rng) + trend
        noise = np.sqrt(self._noise) * rng.standard_normal(len(self._noise))
        return field + self.estimate(values - field[self.data_blocks] - noise)

    def _spread(self, weights: Array) -> Array:
        field = np.zeros(self.shape, np.float32)
        field[self.data_blocks] = weights
        return self._filtered(field, self._spectrum)

    def _at_data(self, weights: Array) -> Array:
        return np.asarray(self._spread(weights)[self.data_blocks])

    def _filtered(self, field: Array, gains: Array) -> Array:
        """Axis by axis, so that no transform is spent on the padding."""
        (deep, high, wide), (layers, rows, cols) = self._size, self.shape
        fft = transforms_for(self._size)
        spectrum = fft.fft(fft.rfft(field, wide), high, 1)
        if deep > 1:
            spectrum = fft.ifft(fft.fft(spectrum, deep, 0) * gains, axis=0)[:layers]
        else:
            spectrum *= gains
        spectrum = fft.ifft(spectrum, axis=1)
        return np.asarray(fft.irfft(spectrum[:, :rows], wide)[..., :cols])

    def _iterate(self, values: Array) -> Array:
        from scipy.sparse.linalg import LinearOperator, cg

        shape, root = (len(values),) * 2, self.inverse_root
        system = LinearOperator(shape, lambda w: self._at_data(w) + self._noise * w, dtype=float)
        guess = LinearOperator(shape, lambda misfits: root.T @ (root @ misfits), dtype=float)
        return np.asarray(cg(system, values, atol=_TOLERANCE * math.sqrt(values @ values), M=guess)[0])

    @cached_property
    def order(self) -> Array:
        """Of the data, at random."""
        return np.random.default_rng(0).permutation(len(self._counts))

    @cached_property
    def inverse_root(self) -> Any:
        """A sparse root of the precision, after Vecchia (1988): in `order`, each datum is kriged from a few earlier."""
        from scipy.sparse import csr_matrix
        from scipy.spatial import KDTree

        table, blocks, order = self._table(np.float32), np.column_stack(self.data_blocks), self.order
        points, first = blocks @ self._metric, order[:_NEIGHBOURS]

        def among(some: Array) -> Array:
            return np.asarray(table[tuple(along[some][..., None] - along[some][..., None, :] for along in blocks.T)])

        lower, start = np.tril_indices(len(first)), len(first)
        root = np.linalg.inv(np.linalg.cholesky(among(first) + np.diag(self._noise[first])))
        rows, columns, entries = [first[lower[0]]], [first[lower[1]]], [root[lower]]
        while start < len(blocks):
            later = order[start : start + min(start // _BATCH_DIVISOR, _DATA_AT_ONCE)]
            near = np.column_stack([order[KDTree(points[order[:start]]).query(points[later], _NEIGHBOURS)[1]], later])
            weights, variances = neighbour_weights(among(near), self._noise[near])
            rows.append(later.repeat(_NEIGHBOURS + 1))
            columns.append(near.ravel())
            entries.append((np.column_stack([-weights, np.ones(len(later))]) / np.sqrt(variances)[:, None]).ravel())
            start += len(later)
        return csr_matrix((np.concatenate(entries), (np.concatenate(rows), np.concatenate(columns))), (start,) * 2)


def neighbour_weights(covariances: Array, noise: Array) -> tuple[Array, Array]:
    """The weights and the variance of a moving neighbourhood, whose last point is the one to estimate.

    `covariances` is `(..., point, point)`, and `noise` a variance `(..., point)`.
    """
    among = covariances + noise[..., None] * np.eye(noise.shape[-1])
    weights = np.linalg.solve(among[..., :-1, :-1], among[..., :-1, -1:])[..., 0]
    return weights, among[..., -1, -1] - (weights * among[..., -1, :-1]).sum(axis=-1)


def _spacing(ranges: Array, shape: Shape, cells: Array, max_blocks: int, max_data: int, finest: float) -> Array:
    """Blocks grow along the axis where they are the smallest part of a range."""
    extent = np.array(shape)
    spacing = np.clip((finest * ranges).astype(np.int64), 1, extent)
    sample = cells[np.random.default_rng(0).permutation(len(cells))[: _SAMPLE_PER_DATUM * max_data]]
    while True:
        blocks = -(-extent // spacing)
        if blocks.prod() <= max_blocks:
            held = np.unique(np.ravel_multi_index(tuple((sample // spacing).T), tuple(blocks)))
            if len(held) <= max_data:
                return spacing
        axis = np.argmin(np.where(blocks > 1, (spacing + 1) / ranges, np.inf))
        spacing[axis] += 1 + spacing[axis] // _SPACING_GROWTH


def _between_blocks(correlogram: Array, spacing: Array) -> Array:
    """The covariance of block means, by lags in blocks."""
    for axis in np.flatnonzero(spacing > 1):
        half, step = correlogram.shape[axis] // 2, spacing[axis]
        reach = -(-half // step)
        apart = np.arange(-reach, reach + 1)[:, None] * step - np.arange(-half, half + 1)
        weights = np.maximum(step - np.abs(apart), 0) / step**2
        correlogram = np.moveaxis(np.tensordot(weights, correlogram, (1, axis)), 0, axis)
    return correlogram
