"""The course of one channel through the logs, as a hidden Markov chain.

At each station along the valley the state is the position across it, and the phase within a meander, which sets the
slope. The forward algorithm sums over all courses at once, and one is then drawn backwards. So a channel finds its way
through any number of logs, and always runs from one side of the grid to the other.
"""

import math
from typing import NamedTuple

import numpy as np

from mpscore.engines.channels.geometry import ACROSS, PHASES, Channel, locate
from mpscore.model.problem import Array
from mpscore.native.compiling import inline
from mpscore.native.random_numbers import uniform

# Of the phase by -1 to 3, so that no two bends are alike.
_ADVANCES = np.array([0.04, 0.22, 0.48, 0.22, 0.04], np.float32)
_SLOPES = np.sin(2 * np.pi * (np.arange(PHASES) + 0.5) / PHASES)
_FLOOR, _CEILING = 1e-30, 1e18  # of the weights, which are single precision
_MAX_GAIN = 40.0  # likewise, as a logarithm


class Logs(NamedTuple):
    rows: Array  # from the middle of the map
    cols: Array
    evidence: Array  # (log, layer): the logarithm of the likelihood ratio of a channel's being there
    filled: Array  # (log, layer): how many other channels are


class CourseScratch(NamedTuple):
    last_at: Array  # per station, its last log; and per log, the one before it there
    before: Array
    factors: Array  # per layer of a channel, and one more
    shifts: Array  # per phase


@inline
def _lattice(channel: Channel, shifts: Array) -> tuple[int, int, int]:
    """Its shape. Fills `shifts`, the positions that each phase moves by."""
    for phase in range(PHASES):
        shifts[phase] = round(channel.slope * _SLOPES[phase] * channel.step * ACROSS / channel.width)
    return channel.stations, PHASES, channel.positions


@inline
def sum_courses(channel: Channel, logs: Logs, weight: float, flat: Array, scratch: CourseScratch) -> float:
    """The logarithm of the mean likelihood ratio of all courses, times the cells across which they may begin.

    `weight` is that of the logs. It leaves in `flat` what `draw_course` needs.
    """
    shape, count, total = _lattice(channel, scratch.shifts), channel.positions, 0.0
    weights = flat[: shape[0] * PHASES * count].reshape(shape)
    for station in range(channel.stations):
        scratch.last_at[station] = -1
    for log in range(len(logs.rows)):
        station = max(min(int(locate(channel, logs.rows[log], logs.cols[log])[0]), channel.stations - 2), 0)
        scratch.before[log], scratch.last_at[station] = scratch.last_at[station], log
    for phase in range(PHASES):
        for position in range(count):
            weights[0, phase, position] = 1 / PHASES
    for station in range(channel.stations - 1):
        here, ahead, log = weights[station], weights[station + 1], scratch.last_at[station]
        while log >= 0:
            if _weigh(channel, logs, log, weight, here, scratch) > _CEILING:
                total += _normalize(here)
            log = scratch.before[log]
        total += _normalize(here)
        for phase in range(PHASES):
            for position in range(count):
                ahead[phase, position] = _FLOOR
        for phase in range(PHASES):
            shift = scratch.shifts[phase]
            source = here[phase, max(-shift, 0) : max(count - max(shift, 0), 0)]
            for advance in range(len(_ADVANCES)):
                target = ahead[(phase + advance - 1) % PHASES, max(shift, 0) :]
                for position in range(np.uint64(len(source))):
                    target[position] += _ADVANCES[advance] * source[position]
    return total + math.log(channel.width / ACROSS)


@inline
def _weigh(channel: Channel, logs: Logs, log: int, weight: float, here: Array, scratch: CourseScratch) -> float:
    """Multiplies the states that cover a log by its likelihood ratio. Returns the largest of those."""
    gain, factor, matters, largest, factors = 0.0, 1.0, False, np.float32(0), scratch.factors
    for down in range(channel.layers):
        layer = channel.top + down
        if 0 <= layer < logs.evidence.shape[1] and logs.evidence[log, layer] and not logs.filled[log, layer]:
            gain, matters = gain + weight * logs.evidence[log, layer], True
            factor = math.exp(min(max(gain, -_MAX_GAIN), _MAX_GAIN))
        factors[down + 1] = factor
    if not matters:
        return 0.0
    factors[0] = factors[1]
    station, across = locate(channel, logs.rows[log], logs.cols[log])
    for phase in range(PHASES):
        shift = scratch.shifts[phase]
        half = math.sqrt(ACROSS**2 + (shift * channel.width / channel.step) ** 2) / 2
        middle, steepness = across - (station - int(station)) * shift, (channel.depth / half) ** 2
        for position in range(max(math.ceil(middle - half), 0), min(int(middle + half) + 1, here.shape[1])):
            square = max(channel.depth**2 - steepness * (position - middle) ** 2, 0.0)
            down = min(int(np.sqrt(np.float32(square)) + np.float32(0.5)), channel.layers)
            here[phase, np.uint64(position)] *= factors[np.uint64(down)]
            largest = max(largest, here[phase, np.uint64(position)])
    return float(largest)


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


@inline
def draw_course(channel: Channel, flat: Array, shifts: Array, stream: Array, course: Array) -> None:
    """Fills `course` with the position at each station. `flat` is as `sum_courses` left it for this channel."""
    shape, course = _lattice(channel, shifts), course[: channel.stations]
    weights = flat[: shape[0] * PHASES * shape[2]].reshape(shape)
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
            before = (phase - advance + 1) % PHASES
            if 0 <= position - shifts[before] < count:
                weight = _ADVANCES[advance] * weights[station, before, position - shifts[before]]
                total += weight
                if uniform(stream) * total < weight:
                    chosen = (before, position - shifts[before])
        phase, position = chosen
        course[station] = position
