"""What a method sees: arrays in cell units, with no CRS, file or facies code."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpscore.model.progress import ReportProgress

Array = NDArray[Any]
Shape = tuple[int, ...]
UNKNOWN = 255
#: How a grid is turned so that its layers are maps, west-east sections, and north-south sections.
SECTION_AXES = ((0, 1, 2), (1, 0, 2), (2, 0, 1))


@dataclass(frozen=True, eq=False)
class Image:
    """A training image, `(layer, row, col)`.

    Facies are uint8 indices from 0, with `UNKNOWN` for no data. Continuous values are float32,
    with NaN for no data, and `facies_count` is then 0.
    """

    values: Array
    facies_count: int
    #: Secondary variables from 0 to 1, on a last axis.
    secondary: Array | None = None
    #: Where sources are asked for: each cell's flat index in the image as the user gave it, before any turning.
    origins: Array | None = None

    @cached_property
    def valid(self) -> Array:
        return self.values != UNKNOWN if self.facies_count else ~np.isnan(self.values)

    @cached_property
    def proportions(self) -> Array:
        counts = np.bincount(self.values[self.valid], minlength=self.facies_count)
        return counts / counts.sum()

    @cached_property
    def means(self) -> Array:
        """Of each facies' indicator, or of the one continuous variable."""
        return self.proportions if self.facies_count else np.array([np.nanmean(self.values)])


@dataclass(frozen=True, eq=False)
class HardData:
    """Cells `(count, 3)` whose values are known, each once, encoded like the image's."""

    cells: Array
    values: Array

    def __len__(self) -> int:
        return len(self.values)

    def stamp(self, realization: Array) -> None:
        realization[tuple(self.cells.T)] = self.values

    def subset(self, rows: Array) -> "HardData":
        return HardData(self.cells[rows], self.values[rows])

    def without(self, other: "HardData", shape: Shape) -> "HardData":
        ours, theirs = (np.ravel_multi_index(tuple(one.cells.T), shape) for one in (self, other))
        return self.subset(~np.isin(ours, theirs))

    def joined(self, other: "HardData") -> "HardData":
        """`other` has none of these cells."""
        return HardData(np.vstack([self.cells, other.cells]), np.concatenate([self.values, other.values]))


@dataclass(frozen=True, eq=False)
class UncertainWells:
    """Cells of wells that may be wrong, or that leave the value open. The cells of one row are right together."""

    cells: Array
    rows: Array  # per cell, numbered from 0
    trust: Array  # per row
    allowed: Array  # `(cell, facies)` booleans, or `(cell, 2)` bounds


@dataclass(frozen=True, eq=False)
class BlockMean:
    inside: Array  # booleans, of the grid's shape
    mean: float


@dataclass(frozen=True, eq=False)
class JointVariable:
    """Another variable of the training image, without gaps, and its measurements on the grid."""

    values: Array
    is_classed: bool
    measured: HardData


@dataclass(frozen=True, eq=False)
class Targets:
    """The proportions to expect in each zone or layer."""

    zones: Array  # int16 over the grid
    proportions: Array  # (zone, facies)
    #: By the user, so that they hold whatever the wells say; else they are the images'.
    given: bool = False


def _everywhere_zero() -> Array:
    return np.zeros((1, 1, 1), np.int16)


@dataclass(frozen=True, eq=False)
class Training:
    """What a method learns from: images, and nothing that was measured at the site."""

    image: Image
    #: Per axis, whether the grid has more than one cell along it.
    axes: tuple[bool, ...]
    #: For a volume from 2D images: those of the three planes in `SECTION_AXES`.
    sections: tuple[Image, ...] = ()
    #: Zones of the image, numbered from 0.
    regions: Array | None = None
    #: Turned, scaled or zoned images, of which `image` is the commonest, and the indices of a few usual ones.
    variants: tuple[Image, ...] = ()
    usual: tuple[int, ...] = (0,)
    #: The `TrainedModel` that stands in the training image's place.
    network: Any = None
    #: The image that the cells' sources refer to, if they are asked for, and its continuous joint variables.
    traced: Image | None = None
    joint: tuple[Array, ...] = ()

    @classmethod
    def of(cls, image: Image, shape: Shape | None = None) -> "Training":
        """For grids with the axes of `shape`, by default the image's own."""
        return cls(image, tuple(length > 1 for length in shape or image.values.shape))

    @property
    def images(self) -> tuple[Image, ...]:
        return self.variants or (self.image,)

    @property
    def extent(self) -> Array:
        """The image's size along the axes that the grid has."""
        return np.where(self.axes, self.image.values.shape, 1).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Problem:
    """A site, and its data. An array "over the grid" is `(layer, row, col, ...)`; an axis of length 1 holds for all."""

    training: Training
    shape: Shape
    #: The cells of the wells, and the known cells.
    hard: HardData
    #: Those of the hard data that are wells, if others are known cells.
    given_wells: HardData | None = None
    #: Over the grid, which of the variants holds.
    choice: Array = field(default_factory=_everywhere_zero)
    #: Per variant, its angle in radians and its ratios along layers, rows and columns.
    transforms: Array | None = None
    #: Over the grid, like the image's; NaN in gaps.
    secondary: Array | None = None
    #: Over the grid, per facies: the logarithm of how much likelier than usual it is.
    soft: Array | None = None
    given_targets: Targets | None = None
    #: Over the grid, the cells that are not masked.
    wanted: Array | None = None
    #: The `Columns` of logs that may be wrong. Their cells are no hard data.
    noisy_logs: Any = None
    #: The `Fit` to all logs, if some are noisy or the image comes from them.
    fit: Any = None
    #: These four are met around a method, by `conditioning`. Each connection is the wells of one body.
    uncertain_wells: UncertainWells | None = None
    connections: tuple[HardData, ...] = ()
    block_means: tuple[BlockMean, ...] = ()
    joint: tuple[JointVariable, ...] = ()

    @classmethod
    def unconditional(cls, training: Training) -> "Problem":
        """On a grid of the image's size."""
        values = training.image.values
        return cls(training, values.shape, HardData(np.zeros((0, 3), np.int64), values[0, 0, :0]))

    @property
    def image(self) -> Image:
        return self.training.image

    @cached_property
    def targets(self) -> Targets:
        proportions = self.image.proportions[None] if self.image.facies_count else np.zeros((1, 0))
        return self.given_targets or Targets(_everywhere_zero(), proportions)

    @property
    def wells(self) -> HardData:
        return self.hard if self.given_wells is None else self.given_wells

    def as_logged(self) -> "Problem":
        """With the noisy logs taken at their word."""
        if self.noisy_logs is None:
            return self
        logs = self.noisy_logs.as_hard().without(self.hard, self.shape)
        return replace(self, hard=self.hard.joined(logs), given_wells=self.wells.joined(logs), noisy_logs=None)

    def with_training(self, **changes: Any) -> "Problem":
        return replace(self, training=replace(self.training, **changes))


class Realization(NamedTuple):
    field: Array  # encoded like the image
    sources: Array | None = None  # if the image is traced: flat indices in it, and -1 where a cell was not copied
    joint: tuple[Array, ...] = ()
    surfaces: Array | None = None  # of a model with stratigraphic units


class Sampler(ABC):
    """Draws realizations of one site. Threads share it."""

    #: So many are drawn at once, at most.
    batch = 1

    @abstractmethod
    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        """One that holds the hard data, from this generator alone."""

    def draw_batch(self, rngs: Sequence[np.random.Generator], progress: ReportProgress) -> list[Realization]:
        return [self.draw(rng, progress) for rng in rngs]

    def summary(self) -> dict[str, float]:
        """Numbers about the run."""
        return {}
