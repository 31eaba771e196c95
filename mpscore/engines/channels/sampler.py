"""Channels through the logs: a Boolean model, conditioned by a Markov chain of births, deaths and changes.

Each move draws a whole course anew (`courses`). The usual size and direction of the channels are drawn along with them.
The chain is annealed: the logs count for little at first, so that early channels do not freeze where they fell.
"""

import math
from typing import NamedTuple

import numpy as np

from mpscore.engines.channels.courses import Channel, Courses
from mpscore.model.columns import Columns
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress

# These are for the logarithms of the depth, the width, the slope and the wavelength in widths, and for the azimuth.
_SCATTER = np.array([0.3, 0.35, 0.4, 0.3, 0.1])  # from one channel to the next
_UNCERTAINTY = np.array([0.08, 0.4, 0.6, 0.3, 0.1])  # of the usual ones
_WAVELENGTH = 6
_LOWEST, _HIGHEST = np.log([1, 2, 0.05, 3]), np.log([200, 1000, 2.5, 50])
_CHANGES = np.array([[0.25, 0, 0, 0, 0], [0, 0.25, 0, 0, 0.08], [0, 0, 0.35, 0.25, 0]])  # what one move may change
_BIRTHS = 0.3  # of the moves
_MOVES_PER_CHANNEL, _MIN_MOVES = (15, 60), 300
_AFFORDABLE = 1e6  # moves times the map's area in squared widths, within which each channel gets the most
_WARM, _ANNEALING = 0.2, 0.7  # the logs' first weight, and the part of the moves in which it rises to 1
_MOVES_PER_UPDATE = 25
_AREA = np.pi / 4  # of a channel's section, over its width times its depth
_SMOOTHING = 0.7  # stations


class Rivers(NamedTuple):
    """The usual channel."""

    depth: float  # layers
    width: float  # cells
    azimuths: Array  # radians clockwise from the grid's first row: a sample of those that the data allow
    slope: float = 0.7  # the steepest, against the valley


def channel_size(mean_chord: float, proportion: float) -> float:
    """The depth or width of one channel, from the mean thickness or width of bodies, in which several may merge."""
    cover = -math.log1p(-min(max(proportion, 1e-3), 0.9))
    return mean_chord / _AREA * cover / math.expm1(cover)


class _Placed(NamedTuple):
    sizes: Array  # with its shape and direction, as in `_SCATTER`
    channel: Channel
    course: Array
    filled: Array  # (log, layer)


class ChannelSampler:
    def __init__(self, logs: Columns, facies: int, by_layer: Array, rivers: Rivers, evidence: float) -> None:
        """`evidence` is a logarithm of odds per logged cell: low, for no real channel has quite this shape."""
        self.shape, self._rivers = logs.shape, rivers
        self.rows, self.cols = (logs.positions - np.divide(logs.shape[1:], 2)).T
        self.evidence = evidence * np.where(logs.facies == facies, 1, -1) * logs.known
        #: Per layer, how many channels cover a cell on average.
        self.cover = -np.log1p(-np.minimum(by_layer, 0.95))
        side = math.sqrt(logs.shape[1] * logs.shape[2])
        count = (self.cover.sum() + self.cover.mean() * rivers.depth) * side / (_AREA * rivers.width * rivers.depth)
        affordable = _AFFORDABLE / (side / rivers.width) ** 2 / count
        self._moves = max(int(count * np.clip(affordable, *_MOVES_PER_CHANNEL)), _MIN_MOVES)

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Array:
        """Over the grid: how far each cell lies inside a channel, in half widths. It is negative outside."""
        from scipy.ndimage import gaussian_filter1d

        depth, width, azimuths, slope = self._rivers
        chain = _Chain(self, np.append(np.log([depth, width, slope, _WAVELENGTH]), rng.choice(azimuths)), rng)
        for move in range(self._moves):
            chain.move(min(_WARM + (1 - _WARM) * move / (_ANNEALING * self._moves), 1))
            if (move + 1) % _MOVES_PER_UPDATE == 0:
                chain.update_usual()
                progress(move / self._moves)
        rows, cols = np.ix_(*(np.arange(count) + 0.5 - count / 2 for count in self.shape[1:]))
        inside = np.full(self.shape, -np.inf, np.float32)
        for _, channel, course, _ in chain.placed:
            offsets = channel.offsets(gaussian_filter1d(course, _SMOOTHING, mode="nearest"), rows, cols, self.shape)
            for layer, bank in zip(*_banks(channel, self.shape[0]), strict=True):
                np.maximum(inside[layer], bank - offsets, out=inside[layer], casting="same_kind")
        return inside


def _banks(channel: Channel, layers: int) -> tuple[Array, Array]:
    """The grid's layers that the channel reaches, and in each the distance to its bank, in half widths."""
    down = np.arange(max(-channel.top, 0), min(channel.layers, layers - channel.top))
    return channel.top + down, np.where(down > 0, np.sqrt(np.maximum(1 - ((down + 0.5) / channel.depth) ** 2, 0)), 1)


class _Chain:
    def __init__(self, site: ChannelSampler, expected: Array, rng: np.random.Generator) -> None:
        self._site, self._expected, self._rng = site, expected, rng
        self._usual, self._filled = expected, np.zeros(site.evidence.shape, np.int32)
        self.placed: list[_Placed] = []

    def move(self, weight: float) -> None:
        """`weight` is that of the logs."""
        rng, odds = self._rng, _BIRTHS / (1 - _BIRTHS)
        if rng.random() < _BIRTHS:
            sizes = self._usual + _SCATTER * rng.standard_normal(len(_SCATTER))
            sizes[:-1] = sizes[:-1].clip(_LOWEST, _HIGHEST)
            top = rng.integers(1 - int(math.exp(sizes[0]) + 0.5), self._site.shape[0])
            channel, courses, log_intensity = self._weigh(sizes, int(top), weight)
            if rng.exponential() > math.log((len(self.placed) + 1) * odds) - log_intensity:
                self._add(sizes, channel, courses)
        elif self.placed:
            sizes, channel, _, filled = self.placed.pop(rng.integers(len(self.placed)))
            self._filled -= filled
            channel, courses, log_intensity = self._weigh(sizes, channel.top, weight)
            if rng.exponential() < log_intensity - math.log((len(self.placed) + 1) * odds):
                self._add(*self._changed(sizes, channel, courses, log_intensity, weight))

    def update_usual(self) -> None:
        precision = _UNCERTAINTY**-2 + len(self.placed) / _SCATTER**2
        mean = (self._expected / _UNCERTAINTY**2 + sum(one.sizes for one in self.placed) / _SCATTER**2) / precision
        self._usual = mean + self._rng.standard_normal(len(mean)) / np.sqrt(precision)

    def _changed(
        self, sizes: Array, channel: Channel, courses: Courses, log_intensity: float, weight: float
    ) -> tuple[Array, Channel, Courses]:
        """With another size, shape or level, if the Metropolis rule accepts that."""
        rng, top, kind = self._rng, channel.top, self._rng.integers(len(_CHANGES) + 1)
        if kind < len(_CHANGES):
            others = sizes + _CHANGES[kind] * rng.standard_normal(len(sizes))
        else:  # the top moves, with the base or without it
            top += (step := 2 * int(rng.integers(2)) - 1)
            others = np.append(math.log(max(channel.depth - step * rng.integers(2), 0.1)), sizes[1:])
        is_inside = -int(math.exp(others[0]) + 0.5) < top < self._site.shape[0]
        if is_inside and (others[:-1] == others[:-1].clip(_LOWEST, _HIGHEST)).all():
            *proposed, its_log_intensity = self._weigh(others, top, weight)
            old, new = (np.square((one - self._usual) / _SCATTER).sum() / 2 for one in (sizes, others))
            if rng.exponential() > log_intensity - old - its_log_intensity + new:
                return others, *proposed  # type: ignore[return-value]
        return sizes, channel, courses

    def _weigh(self, sizes: Array, top: int, weight: float) -> tuple[Channel, Courses, float]:
        """Last, the logarithm of the conditional intensity: of such channels, given the others and the logs."""
        site, (depth, width, slope, wavelength) = self._site, np.exp(sizes[:-1]).tolist()
        channel = Channel(top, depth, width, slope, wavelength * width, float(sizes[-1]), self._rng.random())
        gains, reached = np.zeros((len(site.rows), channel.layers)), slice(max(top, 0), top + channel.layers)
        free = weight * site.evidence[:, reached] * (self._filled[:, reached] == 0)
        gains[:, max(-top, 0) :][:, : free.shape[1]] = free
        courses = Courses(channel, site.rows, site.cols, gains, site.shape)
        usual_depth, usual_width, usual_slope = np.exp(self._usual[:3] + _SCATTER[:3] ** 2 / 2).tolist()
        area = _AREA * usual_depth * usual_width * math.sqrt(1 + usual_slope**2 / 2)
        cover = site.cover[min(max(int(top + 0.4 * depth), 0), len(site.cover) - 1)]
        return channel, courses, courses.evidence + math.log(cover / area * (len(site.cover) + channel.layers - 1))

    def _add(self, sizes: Array, channel: Channel, courses: Courses) -> None:
        site, course, filled = self._site, courses.draw(self._rng), np.zeros(self._filled.shape, np.bool_)
        layers, banks = _banks(channel, site.shape[0])
        filled[:, layers] = channel.offsets(course, site.rows, site.cols, site.shape)[:, None] < banks
        self._filled += filled
        self.placed.append(_Placed(sizes, channel, course, filled))
