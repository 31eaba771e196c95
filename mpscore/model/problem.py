"""What a method sees: arrays in cell units, with no CRS, file or facies code."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mpscore.model.progress import Tick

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

    @cached_property
    def valid(self) -> Array:
        return self.values != UNKNOWN if self.facies_count else ~np.isnan(self.values)

    @cached_property
    def proportions(self) -> Array:
        counts = np.bincount(self.values[self.valid], minlength=self.facies_count)
        return counts / counts.sum()


@dataclass(frozen=True, eq=False)
class HardData:
    """Cells `(count, 3)` whose values are known, each once, encoded like the image's."""

    cells: Array
    values: Array

    def __len__(self) -> int:
        return len(self.values)

    def stamp(self, realization: Array) -> None:
        realization[tuple(self.cells.T)] = self.values


@dataclass(frozen=True, eq=False)
class Control:
    """Groups of cells, each steered towards proportions of its own."""

    groups: Array  # int16 over the grid
    targets: Array  # (group, facies); a continuous variable is steered to the image's mean
    strengths: Array  # per group: 0 is off, 1 is usual
    #: Per group, the largest error in a proportion that may be left standing.
    tolerances: Array | None = None

    @cached_property
    def shares(self) -> Array:
        return np.bincount(self.groups.ravel(), minlength=len(self.targets)) / self.groups.size


def _everywhere_zero() -> Array:
    return np.zeros((1, 1, 1), np.int16)


@dataclass(frozen=True, eq=False)
class Problem:
    """An array "over the grid" is `(layer, row, col, ...)`, and an axis of length 1 holds for all its cells."""

    image: Image
    shape: Shape
    hard: HardData
    #: For a volume from 2D images: those of the three planes in `SECTION_AXES`.
    sections: tuple[Image, ...] = ()
    #: Zones of the image, numbered from 0.
    regions: Array | None = None
    #: Turned, scaled or zoned images, of which `image` is the commonest, and over the grid which one holds.
    variants: tuple[Image, ...] = ()
    choice: Array = field(default_factory=_everywhere_zero)
    #: Over the grid, like the image's; NaN in gaps.
    secondary: Array | None = None
    #: Over the grid, per facies: the logarithm of how much likelier than usual it is.
    soft: Array | None = None
    #: The `TrainedModel` that stands in the training image's place.
    network: Any = None
    given_control: Control | None = None

    @property
    def images(self) -> tuple[Image, ...]:
        return self.variants or (self.image,)

    @cached_property
    def control(self) -> Control:
        targets = self.image.proportions[None] if self.image.facies_count else np.zeros((1, 0))
        return self.given_control or Control(_everywhere_zero(), targets, np.ones(1))

    @property
    def extent(self) -> Array:
        """The image's size along the axes that the grid has."""
        return np.where(np.array(self.shape) > 1, self.image.values.shape, 1)

    @classmethod
    def unconditional(cls, image: Image) -> "Problem":
        return cls(
            Image(image.values, image.facies_count),
            image.values.shape,
            HardData(np.zeros((0, 3), np.int64), image.values[0, 0, :0]),
        )


class Sampler(Protocol):
    """What a method's `learn(problem, tick, **settings)` returns. Threads share it.

    It may also have `batch` and `draw_batch(rngs, tick)`, to draw so many at once, and `summary()`,
    for numbers about the run.
    """

    def draw(self, rng: np.random.Generator, tick: Tick) -> Array:
        """One realization, encoded like the image, that holds the hard data."""
