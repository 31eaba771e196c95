"""A trained GAN."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mpscore.model.problem import Array, Shape
from mpscore.model.raster import RasterData

OF_ONE_SIZE = ("positional", "paper")


@dataclass(frozen=True)
class Design:
    """All that it takes to build the networks again."""

    network: str  # "convolutional", "positional", "paper" or "channels"
    shape: Shape  # of the crops that it learns from
    facies_count: int
    channels: int

    @property
    def has_one_size(self) -> bool:
        return self.network in OF_ONE_SIZE


@dataclass(frozen=True, eq=False)
class TrainedModel(RasterData):
    """It takes a training image's place. Its values are a sample of its library, which fixes the facies' order."""

    design: Design = Design("convolutional", (1, 64, 64), 2, 16)
    tensors: Mapping[str, Array] = field(default_factory=dict)
