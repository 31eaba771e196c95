"""The course of one channel through the logs, as a hidden Markov chain.

At each station along the valley the state is the position across it, and the phase within a meander, which sets the
slope. The forward algorithm sums over all courses at once, and one is then drawn backwards. So a channel finds its way
through any number of logs, and always runs from one side of the grid to the other.
"""

import math
from typing import NamedTuple

import numpy as np

from mpscore.model.problem import Array, Shape
from mpscore.native.compiling import inline, kernel
from mpscore.native.random_numbers import random_stream, uniform

_PHASES, _ACROSS = 12, 6  # stations to a meander, and positions to a width
_ADVANCES = np.array(
    [0.04, 0.22, 0.48, 0.22, 0.04], np.float32
)  # of the phase by -1 to 3, so that no two bends are alike
_FLOOR, _CEILING = 1e-30, 1e18  # of the weights, which are single precision


class Channel(NamedTuple):
    """It is flat on top and round below. Lengths are in layers and cells, from the middle of the map."""

    top: int
    depth: float
    width: float
    slope: float  # the steepest, against the valley
    wavelength: float
    azimuth: float  # radians
    start: float  # where between two stations the first lies, from 0 to 1

    @property
    def layers(self) -> int:
        return int(self.depth + 0.5)

    @property
    def step(self) -> float:
        return self.wavelength / _PHASES

    def half_lengths(self, shape: Shape) -> tuple[float, float]:
        """Of the grid along the valley; and across it, with room for a channel that only grazes it."""
        sin, cos = abs(math.sin(self.azimuth)), abs(math.cos(self.azimuth))
        swing = self.width / 2 + self.slope * self.wavelength / (2 * math.pi)
        return (sin * shape[2] + cos * shape[1]) / 2, (cos * shape[2] + sin * shape[1]) / 2 + swing

    def locate(self, rows: Array, cols: Array, shape: Shape) -> tuple[Array, Array]:
        """In stations along the valley, and in positions across it."""
        (along, across), sin, cos = self.half_lengths(shape), math.sin(self.azimuth), math.cos(self.azimuth)
        stations = (cols * sin - rows * cos + along) / self.step + self.start
        return stations, (cols * cos + rows * sin + across) * (_ACROSS / self.width)

    def offsets(self, course: Array, rows: Array, cols: Array, shape: Shape) -> Array:
        """From the middle of a course, in half widths."""
        stations, positions = self.locate(rows, cols, shape)
        station = np.minimum(stations.astype(np.int64), len(course) - 2)
        shifts = (course[1:] - course[:-1])[station]
        apart = positions - course[station] - (stations - station) * shifts
        return np.asarray(np.abs(apart) / np.hypot(_ACROSS / 2, shifts * (self.width / self.step / 2)))


class _Logs(NamedTuple):
    """Sorted along the valley."""

    stations: Array
    positions: Array
    gains: Array  # (log, layer of the channel): the logarithm of the likelihood ratio of its being filled


class Courses:
    """All that a channel could take."""

    def __init__(self, channel: Channel, rows: Array, cols: Array, gains: Array, shape: Shape) -> None:
        (stations, positions), (along, across) = channel.locate(rows, cols, shape), channel.half_lengths(shape)
        spacing, order = channel.width / _ACROSS, np.argsort(stations)
        size = int(2 * along / channel.step + channel.start) + 2, _PHASES, int(2 * across / spacing) + 1
        slopes = channel.slope * np.sin(2 * np.pi * (np.arange(_PHASES) + 0.5) / _PHASES)
        self._shifts, self._weights = (
            np.rint(slopes * channel.step / spacing).astype(np.int64),
            np.empty(size, np.float32),
        )
        logs = _Logs(stations[order], positions[order], np.ascontiguousarray(gains[order]))
        scratch = np.empty(gains.shape[1] + 1, np.float32)
        total = _forward(logs, self._shifts, spacing / channel.step, channel.depth, self._weights, scratch)
        #: The logarithm of the mean likelihood ratio of the courses, times the cells across which they may begin.
        self.evidence = total + math.log(spacing)

    def draw(self, rng: np.random.Generator) -> Array:
        """The position at each station."""
        course = np.empty(len(self._weights))
        _backward(self._weights, self._shifts, random_stream(rng), course)
        return course


@kernel
def _forward(logs: _Logs, shifts: Array, aspect: float, depth: float, weights: Array, factors: Array) -> float:
    """Fills `weights`, `(station, phase, position)`, and returns the logarithm of their last sum.

    `aspect` is a position's length over a station's. `factors` is scratch space.
    """
    count, log, total = weights.shape[2], 0, 0.0
    for phase in range(_PHASES):
        for position in range(count):
            weights[0, phase, position] = 1 / _PHASES
    for station in range(len(weights) - 1):
        here, ahead = weights[station], weights[station + 1]
        while log < len(logs.stations) and logs.stations[log] < station + 1:
            if _weigh(logs, log, shifts, aspect, depth, here, factors) > _CEILING:
                total += _normalize(here)
            log += 1
        total += _normalize(here)
        for phase in range(_PHASES):
            for position in range(count):
                ahead[phase, position] = _FLOOR
        for phase in range(_PHASES):
            shift = shifts[phase]
            source = here[phase, max(-shift, 0) : max(count - max(shift, 0), 0)]
            for advance in range(len(_ADVANCES)):
                target = ahead[(phase + advance - 1) % _PHASES, max(shift, 0) :]
                for position in range(np.uint64(len(source))):
                    target[position] += _ADVANCES[advance] * source[position]
    return total


@inline
def _weigh(logs: _Logs, log: int, shifts: Array, aspect: float, depth: float, here: Array, factors: Array) -> float:
    """Multiplies the states that cover a log by its likelihood ratio. Returns the largest of those."""
    gain, matters, largest = 0.0, False, 0.0
    for layer in range(logs.gains.shape[1]):
        gain += logs.gains[log, layer]
        matters |= gain != 0
        factors[layer + 1] = math.exp(min(max(gain, -40.0), 40.0))
    for phase in range(_PHASES if matters else 0):
        half = _ACROSS / 2 * math.sqrt(1 + (shifts[phase] * aspect) ** 2)
        middle = logs.positions[log] - logs.stations[log] % 1 * shifts[phase]
        for position in range(max(math.ceil(middle - half), 0), min(int(middle + half) + 1, here.shape[1])):
            inward = max(1 - ((position - middle) / half) ** 2, 0.0)
            here[phase, position] *= factors[max(int(depth * math.sqrt(inward) + 0.5), 1)]
            largest = max(largest, here[phase, position])
    return largest


@inline
def _normalize(here: Array) -> float:
    """Returns the logarithm of the sum that it had."""
    flat = here.reshape(-1)
    one = two = three = four = np.float32(_FLOOR)  # separate sums need not wait for each other
    for index in range(np.uint64(len(flat) // 4)):
        at = np.uint64(4) * index
        one, two = one + flat[at], two + flat[at + np.uint64(1)]
        three, four = three + flat[at + np.uint64(2)], four + flat[at + np.uint64(3)]
    scale = np.float32(1) / (one + two + three + four)
    for index in range(np.uint64(len(flat))):
        flat[index] = max(flat[index] * scale, np.float32(_FLOOR))
    return -math.log(scale)


@kernel
def _backward(weights: Array, shifts: Array, stream: Array, course: Array) -> None:
    """Fills `course`, per station."""
    count, last, state = weights.shape[2], weights[-2].reshape(-1), 0
    left = uniform(stream) - last[0]
    while left > 0 and state < len(last) - 1:
        state += 1
        left -= last[state]
    phase, position = state // count, state % count
    course[-1], course[-2] = position + shifts[phase], position
    for station in range(len(course) - 3, -1, -1):
        total, chosen = 0.0, (phase, position)
        for advance in range(len(_ADVANCES)):
            before = (phase - advance + 1) % _PHASES
            if 0 <= position - shifts[before] < count:
                weight = _ADVANCES[advance] * weights[station, before, position - shifts[before]]
                total += weight
                if uniform(stream) * total < weight:
                    chosen = (before, position - shifts[before])
        phase, position = chosen
        course[station] = position
