"""The patterns of one orientation, at every scale. A run has one, or three when a volume is made from 2D images."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpscore.engines.patches.image_stack import ImageStack, MoreChannels, PatternDatabase
from mpscore.images.encoding import Encoder
from mpscore.methods.gosim import tuning
from mpscore.methods.gosim.patchmatch import SearchRules
from mpscore.methods.gosim.plan import Scale
from mpscore.model.problem import Array, Image
from mpscore.native.alignment import aligned
from mpscore.native.patch_distance import BASE_WEIGHT, CHUNK


@dataclass(frozen=True, eq=False)
class ScaledPatterns:
    scale: Scale
    database: PatternDatabase
    window: Array  # a pattern's say at each of its nodes
    vote_weights: Array  # the same for each byte of its chunks; 0 for secondary variables
    search: SearchRules
    unit: float  # the distance from a typical pattern to the mean


class Orientation:
    def __init__(
        self,
        images: Sequence[Image],
        encoder: Encoder,
        scales: list[Scale],
        axes: tuple[int, ...],
        literal: bool,
        joint: MoreChannels | None = None,
    ) -> None:
        """`axes` turns the grid so that it lies as the image does."""
        self.axes = axes
        rim = np.max([scale.size // 2 * scale.spacing + scale.spacing - 1 for scale in scales], axis=0)
        self.stack = ImageStack(images, encoder, rim, joint=joint)
        self.levels = [self._level(scale, images[0], literal) for scale in scales]

    def _level(self, scale: Scale, image: Image, literal: bool) -> ScaledPatterns:
        is_blurred_more = not literal and scale.spacing.max() >= tuning.EXTRA_BLUR_FROM and scale.size.min() == 1
        blur = 2 * scale.spacing if is_blurred_more else scale.spacing
        database = self.stack.database(
            scale.size, scale.spacing, np.where(scale.spacing > 1, blur, 1), 1 if literal else tuning.COVERAGE
        )
        tents = [np.minimum(np.arange(length) + 1, length - np.arange(length)) for length in scale.size]
        window = np.ones(scale.size, np.int32) if literal else np.einsum("i,j,k", *tents).astype(np.int32)
        unit = BASE_WEIGHT * scale.size.prod() * database.variance
        longest = tuning.LONGEST_COPY_3D if scale.size.min() > 1 else tuning.LONGEST_COPY_2D
        copy_cells = np.minimum(longest, np.array(image.values.shape) / tuning.FOOTPRINTS_PER_IMAGE)
        span = np.maximum(np.round(copy_cells / (scale.step * scale.spacing)), 2).astype(np.int64) * (scale.size > 1)
        radius = max(image.values.shape) if literal else tuning.SEARCH_RADIUS * int(scale.spacing.max())
        search = SearchRules(scale.far_tries, radius, unit * scale.copy_cost, span)
        weights = window[..., None] * (np.arange(database.channels) < self.stack.simulated_channels)
        rows = weights.reshape(-1, scale.size[2] * database.channels).astype(np.int32)
        vote_weights = aligned(np.pad(rows, [(0, 0), (0, -rows.shape[1] % CHUNK)]).ravel())
        return ScaledPatterns(scale, database, window, vote_weights, search, unit)
