"""Training images laid out so that any patch of any of them is a few runs of bytes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mpscore.model.problem import Array, Image
from mpscore.patterns.encoding import LOW, SPAN, Encoder, secondary_features
from mpscore.patterns.kernel import inline, uniform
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
    group: Array  # (layer, row, col): the image or region of a patch that is centred here; -1 if none may be
    places: Array  # group by group
    first_place: Array  # per group
    size: Array  # of a patch, in nodes
    scale: Array  # cells between nodes
    channels: int  # those of secondary variables last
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


@inline
def as_place(row: Array) -> Any:
    return np.int64(row[0]), np.int64(row[1]), np.int64(row[2])


@inline
def allowed(page: Page, place: Place, group: int) -> bool:
    layers, rows, cols = page.group.shape
    return 0 <= place[0] < layers and 0 <= place[1] < rows and 0 <= place[2] < cols and page.group[place] == group


@inline
def jitter(stream: Array, radius: float) -> int:
    return int(np.floor((2 * uniform(stream) - 1) * (radius + 0.5) + 0.5))


class Atlas:
    """The images one below the other, each inside a rim of cells that count as missing."""

    def __init__(self, images: Sequence[Image], encoder: Encoder, rim: Array, regions: Array | None = None) -> None:
        """Each image is a group; or each of `regions`, which then number the cells of the only image."""
        sizes = np.array([image.values.shape for image in images]) + 2 * rim
        self.first_row = np.concatenate([[0], np.cumsum(sizes[:, 1])])
        self.rim = rim
        self._regions = None if regions is None else np.pad(regions, np.column_stack([rim, rim]))
        shape = (sizes[:, 0].max(), self.first_row[-1], sizes[:, 2].max())
        self.values = np.zeros(shape, images[0].values.dtype)
        self.valid = np.zeros(shape, np.bool_)
        depth = max(0 if image.secondary is None else image.secondary.shape[-1] for image in images)
        secondary = np.full((*shape, depth), LOW + SPAN // 2, np.uint8)
        for image, size, row in zip(images, sizes, self.first_row, strict=False):
            box = np.s_[: size[0], row : row + size[1], : size[2]]
            self.values[box] = np.pad(fill_gaps(image.values, image.valid), np.column_stack([rim, rim]), "edge")
            self.valid[box] = np.pad(image.valid, np.column_stack([rim, rim]))
            if image.secondary is not None:
                secondary[box] = np.pad(
                    secondary_features(image.secondary), [*np.column_stack([rim, rim]), (0, 0)], "edge"
                )
        self.features = np.concatenate([encoder(self.values), secondary], axis=-1)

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
        group, places = np.full(self.valid.shape, -1, np.int16), []
        parts = list(self._parts())
        for number, (start, wanted, valid) in enumerate(parts):
            usable = _usable(wanted, valid, size, scale, coverage)
            group[:, start : start + usable.shape[1]][usable] = number
            places.append(_places(usable, start, scale, max(_MOST_PLACES // len(parts), 8192)))
        return Page(
            np.concatenate([phases.ravel(), np.zeros(CHUNK, np.uint8)]),
            address,
            runs @ np.array([strides[3], strides[4], CHUNK]),
            group,
            np.concatenate(places),
            np.cumsum([0, *map(len, places)]),
            size,
            scale,
            channels,
            max(float(features[tuple(np.concatenate(places).T)].var(axis=0).sum()), 1.0),
            int((group >= 0).sum()),
        )

    def _parts(self) -> Iterator[tuple[int, Array, Array]]:
        """Per group: its first row, the cells that belong to it, and those that have data."""
        for start, end in pairwise(self.first_row):
            valid = self.valid[:, start:end]
            if self._regions is None:
                yield start, valid, valid
            else:
                yield from (
                    (start, valid & (self._regions == region), valid) for region in range(self._regions.max() + 1)
                )


def _usable(wanted: Array, valid: Array, size: Array, scale: Array, coverage: float) -> Array:
    before, footprint = size // 2 * scale, (size - 1) * scale + 1
    shares = box_sums(valid, footprint) / footprint.prod()
    centres = tuple(slice(low, low + length) for low, length in zip(before, shares.shape, strict=True))
    shares[~wanted[centres]] = 0
    fewest = max(1, wanted.sum() // 8)
    if ((shares >= coverage) & (shares > 0)).sum() < fewest:
        coverage = np.sort(shares, axis=None)[-min(shares.size, fewest)]
    usable = np.zeros(valid.shape, np.bool_)
    usable[centres] = (shares >= coverage) & (shares > 0)
    return usable


def _places(usable: Array, first_row: int, scale: Array, most: int) -> Array:
    """Shuffled within sets that lie close in memory: a run of them is a random sample that stays in cache."""
    cells = np.flatnonzero(usable)
    cells = np.random.default_rng(0).choice(cells, min(most, len(cells)), replace=False)
    places = np.column_stack(np.unravel_index(cells, usable.shape)) + np.array([0, first_row, 0])
    phases = np.ravel_multi_index(tuple((places % scale).T), tuple(scale))
    return places[np.lexsort([cells // (_CACHED_NODES * scale.prod()), phases])].astype(np.int32)
