"""Rotated and scaled copies of a training image, one for each combination that the grid asks for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpscore.images.resampling import fill_gaps
from mpscore.model.problem import UNKNOWN, Array, Image

_MAX_VARIANTS = 128
_MAX_CELLS = 16_000_000  # in all of them together
_FINEST_ANGLE, _FINEST_RATIO = 10.0, 0.25  # degrees, and octaves
_WIDER_ANGLES, _WIDER_RATIOS = 1.25, 1.5  # for each try at fewer variants; a wrong direction shows more


class Transforms(NamedTuple):
    zones: Array  # per variant, the image that it is made from
    angles_and_ratios: Array  # per variant, radians clockwise, and the ratios along layers, rows and columns
    choice: Array  # per cell, its variant

    def applied_to(self, images: Sequence[Image]) -> list[Image]:
        return [
            transform(images[zone], row[0], row[1:], _MAX_CELLS // len(self.zones))
            for zone, row in zip(self.zones, self.angles_and_ratios, strict=True)
        ]


def bin_transforms(zone: Array, rotation: Array, affinity: Array) -> Transforms:
    """The few combinations that stand for all on the grid.

    The fields broadcast against each other; `affinity` has a first axis for layers, rows and
    columns. Cells are binned, and a bin stands for the mean of its cells.
    """
    zone, rotation, *octaves = np.broadcast_arrays(zone, rotation, *np.log2(affinity))
    turns, coarseness = np.radians(rotation).ravel(), 0
    while True:
        # Ratios give way before angles do, since a wrong direction shows more.
        bins = round(360 / _FINEST_ANGLE / _WIDER_ANGLES ** max(coarseness - 2, 0))
        key = zone.astype(np.int64) * 1024 + np.round(rotation * bins / 360).astype(np.int64) % max(bins, 1)
        for axis in octaves:
            key = key * 128 + np.round(axis / (_FINEST_RATIO * _WIDER_RATIOS**coarseness)).astype(np.int64) + 64
        _, first, choice = np.unique(key.ravel(), return_index=True, return_inverse=True)
        if len(first) <= max(_MAX_VARIANTS, zone.max() + 1):
            break
        coarseness += 1
    angles = np.arctan2(np.bincount(choice, np.sin(turns)), np.bincount(choice, np.cos(turns)))
    ratios = 2 ** np.column_stack([np.bincount(choice, axis.ravel()) / np.bincount(choice) for axis in octaves])
    return Transforms(
        zone.ravel()[first], np.column_stack([angles, ratios]), choice.reshape(zone.shape).astype(np.int16)
    )


def transform(image: Image, angle: float, ratios: Array, most_cells: int) -> Image:
    """Scaled by `ratios` along layers, rows and columns, then turned clockwise by `angle` radians."""
    ratios = np.where(np.array(image.values.shape) > 1, ratios, 1)
    if abs(angle) < 1e-4 and np.allclose(ratios, 1):
        return image
    from scipy.ndimage import affine_transform

    cos, sin = np.round([np.cos(angle), np.sin(angle)], 12)
    backwards = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]]) / ratios[:, None]
    layers, rows, cols = image.values.shape * ratios
    # A little less than the box around the turned image, whose corners would be empty.
    wanted = np.array([layers, rows * cos**2 + cols * sin**2, cols * cos**2 + rows * sin**2])
    wanted[1:] *= min(1 + abs(cos * sin) / 3, np.sqrt(most_cells / wanted.prod()))
    shape = np.maximum(np.round(wanted), 1).astype(np.int64)
    offset = (np.array(image.values.shape) - 1) / 2 - backwards @ (shape - 1) / 2
    flat = slice(int(image.values.shape[0] == 1), None)  # interpolating in two dimensions is twice as fast

    def resample(values: Array, order: int, mode: str = "nearest") -> Array:
        source = values.astype(np.float64 if values is image.origins else np.float32).reshape(values.shape[flat])
        moved = affine_transform(
            source, backwards[flat, flat], offset[flat], tuple(shape[flat]), order=order, mode=mode
        )
        return moved.reshape(shape)

    valid, filled = resample(image.valid, 0, "grid-constant") > 0, fill_gaps(image.values, image.valid)
    if image.facies_count:
        proportions = [resample(filled == facies, 1) for facies in range(1, image.facies_count)]
        values = np.argmax([1 - sum(proportions, np.zeros(shape, np.float32)), *proportions], axis=0).astype(np.uint8)
    else:
        values = np.clip(resample(filled, 3), filled.min(), filled.max())
    values[~valid] = UNKNOWN if image.facies_count else np.nan
    if not valid.any():
        return image
    secondary = image.secondary
    if secondary is not None:
        secondary = np.stack([resample(channel, 1) for channel in np.moveaxis(secondary, -1, 0)], axis=-1)
    origins = None if image.origins is None else resample(image.origins, 0).astype(np.int32)
    return Image(values, image.facies_count, secondary, origins)
