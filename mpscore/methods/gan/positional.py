"""Networks for images in which each place has a character of its own, such as a delta or a ramp.

They are convolutional, and so learn a shape once for all places, which the paper's dense layer cannot. Each is told
where it is by further channels: the coordinates, and the library's mean in that cell.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from mpscore.model.problem import UNKNOWN, Array, Shape

_MIN_IMAGES = 30  # with fewer, their mean is mostly chance
_MIN_EXPLAINED = 0.08  # of the facies' variance, by the place; it only decides a hint in the log


class WithPosition(nn.Module):
    """Appends the channels to a field of any resolution."""

    position: Tensor

    def __init__(self, shape: Shape, facies_count: int) -> None:
        super().__init__()
        coordinates = torch.stack(torch.meshgrid(*(torch.linspace(-1, 1, n) for n in shape), indexing="ij"))
        self.register_buffer("position", torch.cat([torch.zeros(facies_count, *shape), coordinates])[None])
        self.channels = facies_count + len(shape)

    def start_from(self, means: Tensor) -> None:
        """`means` is `(facies, ...)`, over the whole image."""
        departures = means - means.flatten(1).mean(1).reshape(-1, *[1] * (means.ndim - 1))
        self.position[0, : len(means)] = (
            4 * functional.interpolate(departures[None], self.position.shape[2:], mode="area")[0]
        )

    def forward(self, field: Tensor) -> Tensor:
        return torch.cat([field, self.position.to(field.dtype).expand(len(field), *self.position.shape[1:])], 1)


def suits(library: Array) -> bool:
    """Whether the facies of a library `(image, layer, row, col)` keep to places of their own."""
    if len(library) < _MIN_IMAGES:
        return False
    means = np.array([np.mean(library == facies, axis=0) for facies in np.unique(library[library != UNKNOWN])])
    by_place, overall = np.mean(means * (1 - means), axis=(1, 2, 3)).sum(), means.mean(axis=(1, 2, 3))
    return bool(1 - by_place * len(library) / (len(library) - 1) / (overall @ (1 - overall) + 1e-9) > _MIN_EXPLAINED)
