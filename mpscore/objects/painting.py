"""Shapes, painted into a field. Positions are complex: column + row * i, in cells."""

from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array
from mpscore.native.compiling import kernel

ANYTHING = 255


@kernel
def paint_tube(field: Array, line: Array, widths: Array, top: int, depth: float, code: int, over: int) -> None:
    """A body along a line, flat on top and rounded below. It replaces only the facies `over`.

    `line` holds positions, and `widths` the width at each.
    """
    layers, rows, cols = field.shape
    for point in range(len(line) - 1):
        start, step, radius = line[point], line[point + 1] - line[point], widths[point] / 2
        middle, reach = start + step / 2, radius + abs(step) / 2 + 1
        square = max(step.real**2 + step.imag**2, 1e-9)
        for row in range(max(int(middle.imag - reach), 0), min(int(middle.imag + reach) + 1, rows)):
            for col in range(max(int(middle.real - reach), 0), min(int(middle.real + reach) + 1, cols)):
                east, south = col + 0.5 - start.real, row + 0.5 - start.imag
                along = min(max((east * step.real + south * step.imag) / square, 0.0), 1.0)
                outward = ((east - along * step.real) ** 2 + (south - along * step.imag) ** 2) / radius**2
                if outward < 1:
                    for layer in range(max(top, 0), min(top + max(int(depth * np.sqrt(1 - outward) + 0.5), 1), layers)):
                        if over == ANYTHING or field[layer, row, col] == over:
                            field[layer, row, col] = code


class Lobe(NamedTuple):
    centre: complex
    axis: complex  # the long half axis
    width: float
    taper: float  # above 0 it narrows backwards, and is flat below
    layer: float  # of its middle, or of its flat base
    depth: float


@kernel
def paint_lobe(field: Array, lobe: Lobe, code: int, over: int) -> None:
    """An ellipsoid, in a field of facies `(layer, row, col)`. It replaces only the facies `over`."""
    centre, axis, width, taper, layer, depth = lobe
    layers, rows, cols = field.shape
    reach = max(abs(axis), width) + 1
    for row in range(max(int(centre.imag - reach), 0), min(int(centre.imag + reach) + 1, rows)):
        for col in range(max(int(centre.real - reach), 0), min(int(centre.real + reach) + 1, cols)):
            local = (complex(col + 0.5, row + 0.5) - centre) / axis
            if abs(local.real) < 1:
                outward = local.real**2 + (local.imag * abs(axis) / (width / 2 * (1 + taper * local.real))) ** 2
                if outward < 1:
                    height = depth * np.sqrt(1 - outward)
                    bottom = int(np.floor(layer + (0 if taper else height / 2))) + 1
                    for level in range(max(bottom - max(int(height + 0.5), 1), 0), min(bottom, layers)):
                        if over == ANYTHING or field[level, row, col] == over:
                            field[level, row, col] = code
