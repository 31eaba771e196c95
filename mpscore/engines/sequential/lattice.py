"""A stage's nodes as a flat, padded array, in which a template is a list of steps."""

import numpy as np

from mpscore.model.problem import Array, Shape


class Lattice:
    def __init__(self, grid_shape: Shape, spacing: Array, margin: Array) -> None:
        self.spacing, self.margin = spacing, margin
        self.nodes = -(-np.array(grid_shape) // spacing)
        self.shape = tuple(self.nodes + 2 * margin)
        self.strides = np.array([self.shape[1] * self.shape[2], self.shape[2], 1])
        self._in_grid = tuple(slice(None, None, step) for step in spacing)
        self._inside = tuple(slice(pad, pad + count) for pad, count in zip(margin, self.nodes, strict=True))

    def take(self, field: Array, outside: int) -> Array:
        """From an array over the grid, whose axes of length 1 hold for all and whose further axes stay."""
        cells = np.full(self.shape + field.shape[3:], outside, field.dtype)
        cells[self._inside] = field[self._in_grid]
        return cells.reshape(-1, *field.shape[3:])

    def put(self, cells: Array, field: Array) -> None:
        field[self._in_grid] = cells.reshape(self.shape)[self._inside]

    def index(self, nodes: Array) -> Array:
        return (nodes + self.margin) @ self.strides
