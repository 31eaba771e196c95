"""Generators and discriminators. Their tensors' names and shapes are part of the model format."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.parametrizations import spectral_norm

from mpscore.methods.gan.courses import CourseGenerator
from mpscore.methods.gan.positional import WithPosition
from mpscore.model.errors import InputError
from mpscore.model.network import Design
from mpscore.model.problem import Array, Shape

LATENT_SPACING = 8  # cells to a latent node
_LATENT_CHANNELS = 6  # per node of a latent field
_PUBLISHED_LATENT_2D, _PUBLISHED_LATENT_3D = 100, 200
_LEAK = 0.2  # the slope of the activations below 0, as published
_SMOOTH_GAIN, _DETAIL_GAIN = 3, 1 / 4  # in 3D: on the mean of eight cells, and on each
_OWN_WEIGHT = 6  # of a cell, against 1 for each neighbour, in softened indicators


def spatial(design: Design, shape: Shape) -> Shape:
    """A 2D network has no axis for layers."""
    return tuple(shape[design.shape[0] == 1 :])


def _layers(design: Design) -> tuple[Any, Any, Any]:
    return (
        (nn.Conv2d, nn.ConvTranspose2d, nn.BatchNorm2d)
        if design.shape[0] == 1
        else (nn.Conv3d, nn.ConvTranspose3d, nn.BatchNorm3d)
    )


def _doubling(design: Design) -> dict[str, Any]:
    """The paper's 2x4x4 filters, at a stride of 2."""
    return {"kernel_size": spatial(design, (2, 4, 4)), "stride": 2, "padding": spatial(design, (0, 1, 1))}


class ConvolutionalGenerator(nn.Module):
    """From a field of latent vectors, so that the grid can have any size. It wraps round, and so knows no edge.

    Or it is positional, and keeps to one size.
    """

    def __init__(self, design: Design) -> None:
        super().__init__()
        convolution, _, norm = _layers(design)
        width, self.dimensions = design.channels, len(spatial(design, design.shape))

        is_placed, nodes = design.network == "positional", self.latent_shape(spatial(design, design.shape))[1:]
        padding: dict[str, Any] = {"padding": 1, "padding_mode": "zeros" if is_placed else "circular"}

        def block(inputs: int, outputs: int, finer: Shape | None = None) -> list[nn.Module]:
            """`finer` is per axis the nodes to a latent one, for a block that begins a resolution."""
            told = []
            if is_placed and finer:
                told = [WithPosition(tuple(np.multiply(nodes, spatial(design, finer)).tolist()), design.facies_count)]
                inputs += told[0].channels
            return [*told, convolution(inputs, outputs, 3, bias=False, **padding), norm(outputs), nn.LeakyReLU(_LEAK)]

        self.body = nn.Sequential(
            *block(_LATENT_CHANNELS, 4 * width, (1, 1, 1)),
            *block(4 * width, 4 * width),
            *block(4 * width, 4 * width),
            nn.Upsample(scale_factor=spatial(design, (1, 2, 2))),
            *block(4 * width, 2 * width, (1, 2, 2)),
            *block(2 * width, 2 * width),
            nn.Upsample(scale_factor=2),
            *block(2 * width, width + width // 2, (2, 4, 4)),
            convolution(width + width // 2, design.facies_count * 2**self.dimensions, 3, **padding),
        )

    def latent_shape(self, shape: Shape) -> Shape:
        spacings = (LATENT_SPACING // 2, LATENT_SPACING, LATENT_SPACING)[-len(shape) :]  # beds are thin
        return (_LATENT_CHANNELS, *(-(-length // spacing) for length, spacing in zip(shape, spacings, strict=True)))

    def forward(self, latent: Tensor, _shape: Shape) -> Tensor:
        """The last doubling deals channels out to cells, which is far cheaper than convolving at full size."""
        coarse, count = self.body(latent), self.dimensions
        split = coarse.reshape(len(coarse), -1, *[2] * count, *coarse.shape[2:])
        order = [axis for index in range(count) for axis in (2 + count + index, 2 + index)]
        dealt = split.permute(0, 1, *order).reshape(len(coarse), -1, *(2 * length for length in coarse.shape[2:]))
        if count == 2:
            return dealt
        # Eight cells that are free of each other fall into a chequerboard, so they only correct a smooth field.
        return (
            functional.interpolate(split.mean((2, 3, 4)), scale_factor=2, mode="trilinear") * _SMOOTH_GAIN
            + dealt * _DETAIL_GAIN
        )


class PaperGenerator(nn.Module):
    """From one latent vector to a grid of one size, in which each place has a character of its own."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        convolution, transposed, norm = _layers(design)
        width, self.latent = design.channels, _PUBLISHED_LATENT_2D if design.shape[0] == 1 else _PUBLISHED_LATENT_3D
        start = (8 * width, *(length // LATENT_SPACING for length in spatial(design, design.shape)))
        layers = [nn.Linear(self.latent, math.prod(start)), nn.Unflatten(1, start), norm(8 * width), nn.ReLU()]
        for factor in (8, 4, 2):
            layers += [
                transposed(factor * width, factor * width // 2, **_doubling(design)),
                norm(factor * width // 2),
                nn.ReLU(),
            ]
        self.body = nn.Sequential(
            *layers, convolution(width, design.facies_count, spatial(design, (1, 3, 3)), padding="same")
        )

    def latent_shape(self, _shape: Shape) -> Shape:
        return (self.latent,)

    def forward(self, latent: Tensor, _shape: Shape) -> Tensor:
        return self.body(latent)


def make_generator(design: Design) -> Any:
    """From latent values and a grid's shape, it makes one logit per facies and cell, on at least that grid."""
    return {"paper": PaperGenerator, "channels": CourseGenerator}.get(design.network, ConvolutionalGenerator)(design)


def make_discriminator(design: Design) -> nn.Module:
    """One logit per image for the paper's network, and one per neighbourhood for the others."""
    convolution, width, first = _layers(design)[0], design.channels, []
    if design.network == "paper":
        features = (
            8 * width * math.prod(spatial(design, design.shape)) // LATENT_SPACING ** len(spatial(design, design.shape))
        )
        layers = [convolution(design.facies_count, width, spatial(design, (1, 3, 3)), padding="same")]
        layers += [convolution(factor * width, 2 * factor * width, **_doubling(design)) for factor in (1, 2, 4)]
        last = [nn.Flatten(), spectral_norm(nn.Linear(features, 1))]
    else:
        widths = (design.facies_count, width + width // 2, 3 * width, 5 * width)
        if design.network == "positional":
            first = [WithPosition(spatial(design, design.shape), design.facies_count)]
            widths = (widths[0] + first[0].channels, *widths[1:])
        layers = [convolution(widths[index], widths[index + 1], 4, 2, 1) for index in range(3)]
        layers.append(convolution(widths[-1], widths[-1], 3, padding=1))
        last = [spectral_norm(convolution(widths[-1], 1, 3, padding=1))]
    middle = (part for layer in layers for part in (spectral_norm(layer), nn.LeakyReLU(_LEAK)))
    return nn.Sequential(*first, *middle, *last)


def as_seen(probabilities: Tensor) -> Tensor:
    """The discriminator's input."""
    return 4 * probabilities - 2


def softened(facies: Tensor, count: int) -> Tensor:
    """Indicators with a slight blur, or the discriminator would know real images by their hard edges alone."""
    indicators = functional.one_hot(facies.long(), count).movedim(-1, 1).float()
    for axis in (-2, -1):
        length = indicators.shape[axis]
        padded = torch.cat([indicators.narrow(axis, 0, 1), indicators, indicators.narrow(axis, length - 1, 1)], axis)
        indicators = (padded.narrow(axis, 0, length) + _OWN_WEIGHT * indicators + padded.narrow(axis, 2, length)) / (
            _OWN_WEIGHT + 2
        )
    return indicators


def to_arrays(prefix: str, state: Mapping[str, Tensor]) -> dict[str, Array]:
    return {f"{prefix}.{name}": tensor.detach().cpu().numpy().copy() for name, tensor in state.items()}


def from_arrays(prefix: str, arrays: Mapping[str, Array]) -> dict[str, Tensor]:
    return {
        name.removeprefix(f"{prefix}."): torch.tensor(array)
        for name, array in arrays.items()
        if name.startswith(f"{prefix}.")
    }


def restore(network: Any, prefix: str, arrays: Mapping[str, Array]) -> Any:
    try:
        network.load_state_dict(from_arrays(prefix, arrays))
    except RuntimeError as error:
        raise InputError(f"The model's {prefix} does not fit its own description. Train it again.") from error
    return network


def lay_out_for_speed(network: Any, design: Design) -> None:
    if not isinstance(network, CourseGenerator):
        network.to(memory_format=torch.channels_last if design.shape[0] == 1 else torch.channels_last_3d)


def best_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")
