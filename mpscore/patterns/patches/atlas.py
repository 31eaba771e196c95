"""Training images laid out so that any patch of any of them is a few runs of bytes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array, Image
from mpscore.patterns.encoding import Encoder
from mpscore.patterns.kernel import inline
from mpscore.patterns.patches.distance import CHUNK
from mpscore.patterns.resampling import box_sums, fill_gaps, lanczos_blur

Place = tuple[int, int, int]

_MOST_PLACES = 1 << 17
_CACHED_NODES = 1 << 14


class Page(NamedTuple):
    """The atlas at one scale, for one size of patch. A place is the `(layer, row, col)` of a patch's centre.

    A coarse page holds every phase of the thinned image, so that a place means the same at all scales.
    """

    features: Array  # flat bytes
    address: Array  # (axis, coordinate): a patch begins at the sum over the axes
    chunks: Array  # from there to each run of bytes
    usable: Array  # (layer, row, col): whether a patch may be centred here
    image_of_row: Array
    places: Array  # usable ones, image by image
    first_place: Array  # per image
    size: Array  # of a patch, in nodes
    scale: Array  # cells between nodes
    channels: int
    variance: float  # of a node, summed over the channels
    usable_count: int


@inline
def start_of(page: Page, place: Place) -> int:
    """Where in `page.features` the patch at a place begins."""
    return (
        page.address[0, np.uint64(place[0])]
        + page.address[1, np.uint64(place[1])]
        + page.address[2, np.uint64(place[2])]
    )


class Atlas:
    """The images one below the other, each inside a rim of cells that count as missing."""

    def __init__(self, images: Sequence[Image], encoder: Encoder, rim: Array) -> None:
        sizes = np.array([image.values.shape for image in images]) + 2 * rim
        self.first_row = np.concatenate([[0], np.cumsum(sizes[:, 1])])
        self.rim = rim
        shape = (sizes[:, 0].max(), self.first_row[-1], sizes[:, 2].max())
        self.values = np.zeros(shape, images[0].values.dtype)
        self.valid = np.zeros(shape, np.bool_)
        for image, size, row in zip(images, sizes, self.first_row, strict=False):
            box = np.s_[: size[0], row : row + size[1], : size[2]]
            self.values[box] = np.pad(fill_gaps(image.values, image.valid), np.column_stack([rim, rim]), "edge")
            self.valid[box] = np.pad(image.valid, np.column_stack([rim, rim]))
        self.features = encoder(self.values)

    def page(self, size: Array, scale: Array, blur: Array, coverage: float) -> Page:
        """`coverage` is the share of a patch that must have data; it gives way where too few patches do."""
        features = lanczos_blur(self.features, blur)
        nodes, channels = -(-np.array(self.valid.shape) // scale), features.shape[-1]
        padded = np.pad(features, [*((0, extra) for extra in nodes * scale - self.valid.shape), (0, 0)])
        phases = padded.reshape(*np.column_stack([nodes, scale]).ravel(), channels).transpose(1, 3, 5, 0, 2, 4, 6)
        strides = np.cumprod([1, *phases.shape[:0:-1]])[::-1]
        corner = np.arange(max(self.valid.shape)) - (size // 2 * scale)[:, None]
        address = corner % scale[:, None] * strides[:3, None] + corner // scale[:, None] * strides[3:6, None]
        runs = np.indices((size[0], size[1], -(-size[2] * channels // CHUNK))).reshape(3, -1).T
        usable = self._usable(size, scale, coverage)
        places = [self._places(usable, image, scale) for image in range(len(self.first_row) - 1)]
        return Page(
            np.concatenate([phases.ravel(), np.zeros(CHUNK, np.uint8)]),
            address,
            runs @ np.array([strides[3], strides[4], CHUNK]),
            usable,
            np.repeat(np.arange(len(places)), np.diff(self.first_row)),
            np.concatenate(places),
            np.cumsum([0, *map(len, places)]),
            size,
            scale,
            channels,
            max(float(features[tuple(np.concatenate(places).T)].var(axis=0).sum()), 1.0),
            int(usable.sum()),
        )

    def _usable(self, size: Array, scale: Array, coverage: float) -> Array:
        before, footprint = size // 2 * scale, (size - 1) * scale + 1
        usable = np.zeros(self.valid.shape, np.bool_)
        for start, end in zip(self.first_row, self.first_row[1:], strict=False):
            valid = self.valid[:, start:end]
            shares = box_sums(valid, footprint) / footprint.prod()
            centres = tuple(slice(low, low + length) for low, length in zip(before, shares.shape, strict=True))
            shares[~valid[centres]] = 0
            least = coverage
            if (shares >= least).sum() < valid.sum() / 8:
                least = np.sort(shares, axis=None)[-min(shares.size, max(1, valid.sum() // 8))]
            usable[:, start:end][centres] = (shares >= least) & (shares > 0)
        return usable

    def _places(self, usable: Array, image: int, scale: Array) -> Array:
        """Shuffled within groups that lie close in memory: a run of them is a random sample that stays in cache."""
        part = usable[:, self.first_row[image] : self.first_row[image + 1]]
        most = max(_MOST_PLACES // (len(self.first_row) - 1), 8192)
        cells = np.flatnonzero(part)
        cells = np.random.default_rng(0).choice(cells, min(most, len(cells)), replace=False)
        places = np.column_stack(np.unravel_index(cells, part.shape)) + np.array([0, self.first_row[image], 0])
        phases = np.ravel_multi_index(tuple((places % scale).T), tuple(scale))
        return places[np.lexsort([cells // (_CACHED_NODES * scale.prod()), phases])].astype(np.int32)
