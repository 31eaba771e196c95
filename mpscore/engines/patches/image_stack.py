"""Training images laid out so that any patch of any of them is a few runs of bytes."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mpscore.images.encoding import LOW, SPAN, Encoder, secondary_features
from mpscore.images.resampling import box_sums, fill_gaps, lanczos_blur
from mpscore.model.problem import Array, Image
from mpscore.native.compiling import inline
from mpscore.native.patch_distance import CHUNK
from mpscore.native.random_numbers import random_bits

Place = tuple[int, int, int]

_MAX_PLACES, _MIN_PLACES_PER_GROUP = 1 << 17, 8192  # that are listed for random tries
_CACHED_NODES = 1 << 14  # about what the processor keeps at hand
_MIN_USABLE = 8  # one cell in so many must serve as a place, however many gaps the image has

#: Features on a last axis, from cells' values and their origins in the image.
MoreChannels = Callable[[Array, Array], Array]


class PatternDatabase(NamedTuple):
    """All patterns of one size at one scale. They overlap, and are read from the images where they lie.

    A coarse database holds every phase of the thinned image, so that a place means the same at all scales.
    """

    features: Array  # flat bytes
    address: Array  # (axis, coordinate): a patch begins at the sum over the axes
    chunks: Array  # from there to each run of bytes
    group: Array  # (layer, row, col): the image or region of a patch that is centred here; -1 if none may be
    bounds: Array  # (least or greatest, axis) of such centres
    places: Array  # (count, 3) int32, group by group
    starts: Array  # of those in `features`
    first_place: Array  # per group
    size: Array  # of a patch, in nodes
    scale: Array  # cells between nodes
    channels: int  # those of secondary variables last
    variance: float  # of a node, summed over the channels
    usable_count: int


@inline
def start_of(database: PatternDatabase, place: Place) -> int:
    """Where in `database.features` the patch at a place begins."""
    return (
        database.address[0, np.uint64(place[0])]
        + database.address[1, np.uint64(place[1])]
        + database.address[2, np.uint64(place[2])]
    )


def starts_of(address: Array, places: Array) -> Array:
    """`start_of` for `(count, 3)` places."""
    return address[0].take(places[:, 0]) + address[1].take(places[:, 1]) + address[2].take(places[:, 2])


@inline
def as_place(row: Array) -> Any:
    return np.int64(row[0]), np.int64(row[1]), np.int64(row[2])


@inline
def is_readable(database: PatternDatabase, place: Place) -> bool:
    """Whether the patch lies in the stack. Its group costs a trip to memory, and is left until the patch is wanted."""
    within = True
    for axis in range(3):
        within &= (database.bounds[0, axis] <= place[axis]) & (place[axis] <= database.bounds[1, axis])
    return within


@inline
def group_at(database: PatternDatabase, place: Place) -> int:
    return database.group[np.uint64(place[0]), np.uint64(place[1]), np.uint64(place[2])]


@inline
def jittered(stream: Array, place: Place, deep: float, radius: float) -> Place:
    """After a random whole step of about `deep` layers, and `radius` rows and columns, at most."""
    bits = np.int64(random_bits(stream) >> np.uint64(1))
    return place[0] + _step(bits, deep), place[1] + _step(bits >> 21, radius), place[2] + _step(bits >> 42, radius)


@inline
def _step(bits: int, radius: float) -> int:
    return int(np.floor((bits & (2**21 - 1)) * ((2 * radius + 1) / 2**21) - radius))


@inline
def set_place(places: Array, index: int, place: Place) -> None:
    row = places[np.uint64(index)]
    row[0], row[1], row[2] = place


class ImageStack:
    """The images one below the other, each inside a rim of cells that count as missing."""

    def __init__(
        self,
        images: Sequence[Image],
        encoder: Encoder,
        rim: Array,
        regions: Array | None = None,
        joint: MoreChannels | None = None,
    ) -> None:
        """Each image is a group; or each of `regions`, which then number the cells of the only image.

        The channels of `joint` come before the secondary ones.
        """
        sizes = np.array([image.values.shape for image in images]) + 2 * rim
        self.first_row = np.concatenate([[0], np.cumsum(sizes[:, 1])])
        self.rim = rim
        self._regions = None if regions is None else np.pad(regions, np.column_stack([rim, rim]))
        shape = (sizes[:, 0].max(), self.first_row[-1], sizes[:, 2].max())
        self.values = np.zeros(shape, images[0].values.dtype)
        self.valid = np.zeros(shape, np.bool_)
        self.origins = np.full(shape if images[0].origins is not None else (0, 0, 0), -1, np.int32)
        depth = max(0 if image.secondary is None else image.secondary.shape[-1] for image in images)
        secondary = np.full((*shape, depth), LOW + SPAN // 2, np.uint8)
        for image, size, row in zip(images, sizes, self.first_row, strict=False):
            box = np.s_[: size[0], row : row + size[1], : size[2]]
            self.values[box] = np.pad(fill_gaps(image.values, image.valid), np.column_stack([rim, rim]), "edge")
            self.valid[box] = np.pad(image.valid, np.column_stack([rim, rim]))
            if image.origins is not None:
                self.origins[box] = np.pad(fill_gaps(image.origins, image.valid), np.column_stack([rim, rim]), "edge")
            if image.secondary is not None:
                secondary[box] = np.pad(
                    secondary_features(image.secondary), [*np.column_stack([rim, rim]), (0, 0)], "edge"
                )
        others = [] if joint is None else [joint(self.values, self.origins)]
        self.features = np.concatenate([encoder(self.values), *others, secondary], axis=-1)
        self.simulated_channels = self.features.shape[-1] - depth

    def database(self, size: Array, scale: Array, blur: Array, coverage: float) -> PatternDatabase:
        """`coverage` is the fraction of a patch that must have data; it gives way where too few patches do."""
        features = lanczos_blur(self.features, blur)
        nodes, channels = -(-np.array(self.valid.shape) // scale), features.shape[-1]
        padded = np.pad(features, [*((0, extra) for extra in nodes * scale - self.valid.shape), (0, 0)])
        phases = padded.reshape(*np.column_stack([nodes, scale]).ravel(), channels).transpose(1, 3, 5, 0, 2, 4, 6)
        strides = np.cumprod([1, *phases.shape[:0:-1]], dtype=np.int64)[::-1]
        corner = np.arange(max(self.valid.shape)) - (size // 2 * scale)[:, None]
        address = corner % scale[:, None] * strides[:3, None] + corner // scale[:, None] * strides[3:6, None]
        runs = np.indices((size[0], size[1], -(-size[2] * channels // CHUNK))).reshape(3, -1).T
        group, places = np.full(self.valid.shape, -1, np.int16), []
        parts = list(self._parts())
        for number, (start, wanted, valid) in enumerate(parts):
            usable = _usable(wanted, valid, size, scale, coverage)
            group[:, start : start + usable.shape[1]][usable] = number
            places.append(_places(usable, start, scale, max(_MAX_PLACES // len(parts), _MIN_PLACES_PER_GROUP)))
        listed = np.concatenate(places)
        used = [np.flatnonzero((group >= 0).any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        return PatternDatabase(
            np.concatenate([phases.ravel(), np.zeros(CHUNK, np.uint8)]),
            address,
            runs @ np.array([strides[3], strides[4], CHUNK]),
            group,
            np.array([[along[end] for along in used] for end in (0, -1)], np.int64),
            listed,
            starts_of(address, listed),
            np.cumsum([0, *map(len, places)], dtype=np.int64),
            size,
            scale,
            channels,
            max(float(features[tuple(listed.T)].var(axis=0).sum()), 1.0),
            int((group >= 0).sum()),
        )

    def origins_of(self, sources: Array) -> Array | None:
        """For flat cells of the stack, those of the image as the user gave it; None unless it is traced."""
        return self.origins.ravel()[sources] if self.origins.size else None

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
    fractions = box_sums(valid, footprint) / footprint.prod()
    centres = tuple(slice(low, low + length) for low, length in zip(before, fractions.shape, strict=True))
    fractions[~wanted[centres]] = 0
    fewest = max(1, wanted.sum() // _MIN_USABLE)
    if ((fractions >= coverage) & (fractions > 0)).sum() < fewest:
        coverage = np.sort(fractions, axis=None)[-min(fractions.size, fewest)]
    usable = np.zeros(valid.shape, np.bool_)
    usable[centres] = (fractions >= coverage) & (fractions > 0)
    return usable


def _places(usable: Array, first_row: int, scale: Array, most: int) -> Array:
    """Shuffled within sets that lie close in memory: a run of them is a random sample that stays in cache."""
    cells = np.flatnonzero(usable)
    cells = np.random.default_rng(0).choice(cells, min(most, len(cells)), replace=False)
    places = np.column_stack(np.unravel_index(cells, usable.shape)) + np.array([0, first_row, 0])
    phases = np.ravel_multi_index(tuple((places % scale).T), tuple(scale))
    return places[np.lexsort([cells // (_CACHED_NODES * scale.prod()), phases])].astype(np.int32)
