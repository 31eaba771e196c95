"""Simple kriging of one factor, on a lattice of blocks that is as fine as the time allows."""

import numpy as np

from mpscore.kriging.covariance import AXES, fast_length, ranges_of
from mpscore.model.problem import Array, Shape

_NUGGET = 0.003  # keeps close data of a smooth variable from swinging the estimate about
_SAMPLE_PER_DATUM = 50  # of the cells, for counting the blocks that they fill
_SPACING_GROWTH = 8  # each try at fewer blocks widens them by one part in so many


class Kriging:
    """For a variable with mean 0 and variance 1. The data within a block count as one, by their mean."""

    def __init__(
        self,
        correlogram: Array,
        shape: Shape,
        cells: Array,
        *,
        most_blocks: int,
        most_data: int,
        finest: float = 0.0,
        noise: float = 0.0,
    ) -> None:
        """`finest` is the smallest block worth having, in correlation ranges; `noise` is a variance in each datum."""
        self.spacing = _spacing(ranges_of(correlogram), shape, cells, most_blocks, most_data, finest)
        self.shape = tuple(-(-np.array(shape) // self.spacing))
        table = _between_blocks(correlogram, self.spacing)
        half = np.array(table.shape) // 2
        table = table[tuple(slice(None) if n > 1 else slice(h, h + 1) for n, h in zip(self.shape, half, strict=True))]
        half = np.array(table.shape) // 2
        self._size = [fast_length(max(n + h, 2 * h + 1)) for n, h in zip(self.shape, half, strict=True)]
        wrapped = np.zeros(self._size)
        wrapped[np.ix_(*(np.arange(-h, h + 1) for h in half))] = table
        # A measured covariance is not quite positive definite.
        self._spectrum = np.maximum(np.fft.rfftn(wrapped).real, 0)
        self._inside = tuple(map(slice, self.shape))

        flat, self._block_of, self._counts = np.unique(self.block_at(cells.T), return_inverse=True, return_counts=True)
        self.data_blocks = np.unravel_index(flat, self.shape)
        within = max(1 - table[tuple(half)], 0)
        self._noise = _NUGGET + noise / self._counts + within * (1 / self._counts - 1 / self.spacing.prod())
        self.covariance = self._among_data() + np.diag(self._noise)
        self.precision = np.linalg.inv(self.covariance)

    def _among_data(self) -> Array:
        lags = np.ix_(*(np.arange(1 - n, n) for n in self.shape))
        table = np.fft.irfftn(self._spectrum, self._size, AXES)[lags]
        places = np.ravel_multi_index(self.data_blocks, table.shape)
        return table.ravel()[places[:, None] - places + table.size // 2]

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
        """In every block, as the covariance convolved with the weights of dual kriging."""
        if not len(block_means):
            return np.zeros(self.shape)
        weights = np.zeros(self._size, np.float32)
        weights[self.data_blocks] = self.precision @ block_means
        return self._filtered(weights, self._spectrum)

    def draw_error(self, rng: np.random.Generator, trend: Array | float = 0.0) -> Array:
        """One way in which the truth may differ from the estimate, if its mean is off by `trend`."""
        field = self._filtered(rng.standard_normal(self._size, np.float32), np.sqrt(self._spectrum)) + trend
        noise = np.sqrt(self._noise) * rng.standard_normal(len(self._noise))
        return field - self.estimate(field[self.data_blocks] + noise)

    def _filtered(self, field: Array, gains: Array) -> Array:
        spectrum = np.fft.rfftn(field)
        spectrum *= gains
        return np.fft.irfftn(spectrum, self._size, AXES)[self._inside]


def _spacing(ranges: Array, shape: Shape, cells: Array, most_blocks: int, most_data: int, finest: float) -> Array:
    """Blocks grow along the axis where they are the smallest part of a range."""
    extent = np.array(shape)
    spacing = np.clip((finest * ranges).astype(np.int64), 1, extent)
    sample = cells[np.random.default_rng(0).permutation(len(cells))[: _SAMPLE_PER_DATUM * most_data]]
    while True:
        blocks = -(-extent // spacing)
        if blocks.prod() <= most_blocks:
            held = np.unique(np.ravel_multi_index(tuple((sample // spacing).T), tuple(blocks)))
            if len(held) <= most_data:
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
