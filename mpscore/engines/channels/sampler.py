"""Channels through the logs: a Boolean model, conditioned by a Markov chain."""

import math
from typing import NamedTuple

import numpy as np

from mpscore.engines.channels.chain import ChainScratch, Channels, Prior, paint, run_moves
from mpscore.engines.channels.courses import CourseScratch, Logs
from mpscore.engines.channels.geometry import ACROSS, PHASES, SECTION_AREA
from mpscore.model.columns import Columns
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress
from mpscore.native.random_numbers import random_stream

_WAVELENGTH = 6  # widths
_DEPTHS, _WIDTHS, _SLOPES, _WAVELENGTHS = (1, 200), (2, 1000), (0.05, 2.5), (3, 50)  # their limits
_NARROWEST = 0.2  # of the usual width. It sets the room that a channel's courses need
_MOVES_PER_CHANNEL, _MIN_MOVES, _MOVES_PER_CALL = (15, 60), 300, 100
_AFFORDABLE = 1e6  # moves times the map's area in squared widths, within which each channel gets the most
_ROOM = 30  # for so many times the channels that are expected


class Rivers(NamedTuple):
    """The usual channel."""

    depth: float  # layers
    width: float  # cells
    azimuths: Array  # radians clockwise from the grid's first row: a sample of those that the data allow
    slope: float = 0.7  # the steepest, against the valley


def channel_size(mean_chord: float, proportion: float) -> float:
    """The depth or width of one channel, from the mean thickness or width of bodies, in which several may merge."""
    cover = -math.log1p(-min(max(proportion, 1e-3), 0.9))
    return mean_chord / SECTION_AREA * cover / math.expm1(cover)


class ChannelSampler:
    def __init__(self, logs: Columns, facies: int, by_layer: Array, rivers: Rivers, evidence: float) -> None:
        """`evidence` is a logarithm of odds per logged cell: low, for no real channel has quite this shape."""
        self._shape, self._rivers = logs.shape, rivers
        self._rows, self._cols = np.ascontiguousarray((logs.positions - np.divide(logs.shape[1:], 2)).T)
        self._evidence = np.ascontiguousarray(evidence * np.where(logs.facies == facies, 1.0, -1.0) * logs.known)
        self._cover = -np.log1p(-np.clip(by_layer, 1e-9, 0.95), dtype=float)
        side, area = math.sqrt(logs.shape[1] * logs.shape[2]), SECTION_AREA * rivers.width * rivers.depth
        count = (self._cover.sum() + self._cover.mean() * rivers.depth) * side / area
        affordable = _AFFORDABLE / (side / rivers.width) ** 2 / count
        self._moves = max(int(count * np.clip(affordable, *_MOVES_PER_CHANNEL)), _MIN_MOVES)
        self._room = min(int(_ROOM * (count + 1)), self._moves)

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Array:
        """Over the grid: how far each cell lies inside a channel, in half widths. It is negative outside."""
        (depth, width, azimuths, slope), (_, rows, cols) = self._rivers, self._shape
        narrowest = float(np.clip(_NARROWEST * width, *_WIDTHS))
        limits = np.vstack([np.log([_DEPTHS, (narrowest, _WIDTHS[1]), _SLOPES, _WAVELENGTHS]), [-np.inf, np.inf]])
        expected = np.append(np.log([depth, width, slope, _WAVELENGTH]), rng.choice(azimuths))
        prior = Prior(self._cover, expected, limits[:, 0].copy(), limits[:, 1].copy(), int(rows), int(cols))

        widths, swing = math.hypot(rows, cols) / narrowest, 1 + _SLOPES[1] * _WAVELENGTHS[1] / math.pi
        stations, positions = int(widths * PHASES / _WAVELENGTHS[0]) + 4, int((widths + swing) * ACROSS) + 2
        room, logs = self._room, Logs(self._rows, self._cols, self._evidence, np.zeros(self._evidence.shape, np.int32))
        channels = Channels(
            used=np.zeros(1, np.int64),
            sizes=np.empty((room, len(expected))),
            tops=np.empty(room, np.int64),
            starts=np.empty(room),
            courses=np.empty((room, stations), np.float32),
            usual=expected.copy(),
        )
        for_course = CourseScratch(
            last_at=np.empty(stations, np.int64),
            before=np.empty(len(self._rows), np.int64),
            factors=np.empty(_DEPTHS[1] + 2, np.float32),
            shifts=np.empty(PHASES, np.int64),
        )
        weights = np.empty((2, stations * PHASES * positions), np.float32)
        scratch = ChainScratch(np.empty((2, len(expected))), weights, for_course, random_stream(rng))
        for first in range(0, self._moves, _MOVES_PER_CALL):
            moves = np.arange(first, min(first + _MOVES_PER_CALL, self._moves), dtype=np.int64)
            run_moves(moves, self._moves, prior, logs, channels, scratch)
            progress(first / self._moves)
        inside = np.full(self._shape, -np.inf, np.float32)
        paint(prior, channels, np.empty(stations, np.float32), np.empty(cols, np.float32), inside)
        return inside
