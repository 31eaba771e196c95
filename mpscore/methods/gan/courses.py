"""A generator for volumes of channels, whose bodies cannot end or fray.

Convolutions need days on a processor to learn that a channel goes on. Here that is built in, and the rest is learnt:

1. Every layer starts a few families of parallel courses, at a random offset and heading. Their spacing is learnt.
2. A learnt filter turns latent noise along each course into its meanders and its width.
3. Each cell is described by the bands around those courses that it lies in.
4. Learnt cross-sections turn the bands into a logit for each facies, in that layer and those below it. Of all
   courses the highest logit holds, so that two faint ones cannot add up to a speck.
"""

import math

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from mpscore.images.dead_ends import has_endless_bodies, usual_width
from mpscore.model.network import Design
from mpscore.model.problem import UNKNOWN, Array, Shape

_FAMILIES = 2
_NODE_SPACING = 8  # cells between latent values along a course
_FILTER_NODES = 13  # enough for a meander's wavelength
_BANDS = (0.2, 0.4, 0.6, 0.85, 1.2)  # their half widths, in usual widths of the bodies
_EDGE_SHARPNESS = 1.5  # per cell
DEEPEST_BODY = 7  # layers
_FIRST_SWING, _FIRST_SCATTER, _FIRST_WIDTH_SPREAD = 6.0, 0.15, 0.1  # cells, radians, and a logarithm
_FIRST_BED, _FIRST_FRINGE = 3.0, 1.8  # logits, against 1 for the host
_LOGIT_GAIN = 5.0  # lets the optimizer's small steps go further
_PLACING_PACE = 0.03  # of a step in conditioning; a whole one would move a course by several widths
_ROOM = 0.35  # of the spacing, that a course may swing through without meeting the next
_GOLDEN_FRACTION = 0.382  # parallel courses read one series at places this far apart, and so differ
# A latent vector has these rows for each family. Of the last, three values hold for the whole layer.
_MEANDERS, _WIDTHS, _PLACING = range(3)


class CourseGenerator(nn.Module):
    heading: Tensor
    first_spacing: Tensor
    bands: Tensor
    outside: Tensor

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.heading = nn.Parameter(torch.zeros(_FAMILIES))  # radians from east to south
        self.log_scatter = nn.Parameter(torch.zeros(_FAMILIES))
        self.width_spread = nn.Parameter(torch.full((_FAMILIES,), _FIRST_WIDTH_SPREAD))
        self.log_spacing = nn.Parameter(torch.zeros(()))
        bell = torch.exp(-torch.square(torch.arange(_FILTER_NODES) - _FILTER_NODES // 2) / 2)
        self.filters = nn.Parameter(torch.stack([bell / bell.norm(), bell * 0]).repeat(_FAMILIES, 1)[:, None])
        self.register_buffer("first_spacing", torch.ones(()))
        self.register_buffer("bands", torch.tensor(_BANDS))
        #: `(family, depth, band, facies)`: what lying in a band adds to a facies' logit.
        self.sections = nn.Parameter(torch.zeros(_FAMILIES, DEEPEST_BODY, len(_BANDS), design.facies_count))
        self.register_buffer("outside", torch.zeros(design.facies_count))  # the logits far from all courses

    def start_from(self, library: Array) -> None:
        """Takes the first heading, width and spacing from `(image, layer, row, col)` facies."""
        from scipy.ndimage import gaussian_filter

        inside = _bodies_of(library)
        width, thickness = usual_width(inside), _thickness(inside)
        south, east = np.gradient(gaussian_filter(inside.astype(np.float32), (0, 0, 1, 1)), axis=(2, 3))
        across = np.angle(np.square(east + 1j * south).sum()) / 2
        host, main, *others = np.argsort(-np.bincount(library[library != UNKNOWN], minlength=len(self.outside)))
        with torch.no_grad():
            self.heading.fill_(float(across - np.pi / 2))
            self.first_spacing.fill_(float(_FAMILIES * width * thickness / inside.mean()))
            self.bands.mul_(usual_width(library == main))
            self.outside.fill_(-1)[host] = 0
            # At first the main facies has a rounded bed, and the others fringe its top.
            for depth in range(min(math.ceil(thickness) + 1, DEEPEST_BODY)):
                self.sections[:, depth, max(2 - 2 * depth // math.ceil(thickness), 0), main] = _FIRST_BED
            self.sections[:, 0, -2, others] = _FIRST_FRINGE

    def latent_shape(self, shape: Shape) -> Shape:
        nodes = math.ceil(math.hypot(*shape[1:]) / _NODE_SPACING) + _FILTER_NODES
        return (shape[0] + DEEPEST_BODY - 1, _FAMILIES, 3, nodes)

    def latent_pace(self) -> Tensor:
        return self.bands.new_tensor([1, 1, _PLACING_PACE])[:, None]

    def forward(self, latent: Tensor, shape: Shape) -> Tensor:
        rows, cols = (torch.arange(length, device=latent.device) - length / 2 for length in shape[1:])
        logits = self.at_columns(latent, *torch.cartesian_prod(rows, cols).T)
        return logits.unflatten(-1, shape[1:])

    def at_columns(self, latent: Tensor, rows: Tensor, cols: Tensor) -> Tensor:
        """`(batch, facies, layer, column)` logits; `rows` and `cols` count from the middle of the grid."""
        turn, offset, thickening = latent[..., _PLACING, :3, None].unbind(-2)
        heading = self.heading[:, None] + _FIRST_SCATTER * self.log_scatter.exp()[:, None] * turn
        spacing = self.first_spacing * self.log_spacing.exp()
        along = cols * heading.cos() + rows * heading.sin()
        across = rows * heading.cos() - cols * heading.sin() + spacing * torch.erf(offset / math.sqrt(2)) / 2
        course = torch.round(across / spacing).detach()
        swing, slope, widening = self._read_series(latent, along.detach(), course)
        room = _ROOM * spacing
        distance = (across - spacing * course + room * torch.tanh(_FIRST_SWING * swing / room)).abs()
        distance = distance * torch.rsqrt(1 + torch.square(_FIRST_SWING * slope))
        distance = distance * torch.exp(widening + self.width_spread[:, None] * thickening)
        bands = torch.sigmoid(_EDGE_SHARPNESS * (self.bands - distance.transpose(2, 3)[..., None]))
        logits = torch.einsum("blcfn,fdnk->dfbklc", bands, self.sections)
        layers = latent.shape[1] - DEEPEST_BODY + 1
        from_above = [
            logits[depth, ..., DEEPEST_BODY - 1 - depth :, :][..., :layers, :] for depth in range(DEEPEST_BODY)
        ]
        is_body = (self.outside < 0)[:, None, None]
        return _LOGIT_GAIN * (torch.cat(from_above).max(0).values * is_body + self.outside[:, None, None])

    def _read_series(self, latent: Tensor, along: Tensor, course: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The sideways swing, its slope and the widening, at so many cells along each cell's nearest course."""
        noise = latent[..., :_PLACING, :].flatten(2, 3).flatten(0, 1)
        nodes = functional.conv1d(
            functional.pad(noise, (0, _FILTER_NODES - 1), "circular"), self.filters, groups=noise.shape[1]
        )
        series = (nodes @ _spline(nodes.shape[-1], nodes.device)).reshape(*latent.shape[:3], 2, -1)
        length = series.shape[-1]
        position = along + course * _GOLDEN_FRACTION * length
        cell = position.floor()

        def read(values: Tensor) -> Tensor:
            before, after = (values.gather(-1, (cell.long() + step) % length) for step in (0, 1))
            return torch.lerp(before, after, position - cell)

        swings, widths = series[..., _MEANDERS, :], series[..., _WIDTHS, :]
        return read(swings), read((swings.roll(-1, -1) - swings.roll(1, -1)) / 2), read(widths)


def _spline(nodes: int, device: torch.device) -> Tensor:
    """`(node, cell)` weights of a cubic B-spline that wraps round."""
    cells = torch.arange(nodes * _NODE_SPACING, device=device) / _NODE_SPACING
    gaps = ((cells - torch.arange(nodes, device=device)[:, None] + nodes / 2) % nodes - nodes / 2).abs()
    return ((2 - gaps).clamp(min=0) ** 3 - 4 * (1 - gaps).clamp(min=0) ** 3) / 6


def suits(library: Array) -> bool:
    """Whether a library `(image, layer, row, col)` holds shallow channels, and nothing else."""
    inside = _bodies_of(library)
    return (
        library.shape[1] > 1
        and 1 < _thickness(inside) < DEEPEST_BODY
        and has_endless_bodies(inside.reshape(-1, *inside.shape[2:]))
    )


def _thickness(inside: Array) -> float:
    return float(2 * inside.sum() / max(np.count_nonzero(np.diff(inside, axis=1)), 1))


def _bodies_of(library: Array) -> Array:
    """The cells of any facies but the commonest."""
    return np.asarray((library != UNKNOWN) & (library != np.bincount(library[library != UNKNOWN]).argmax()))
