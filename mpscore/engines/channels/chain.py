"""A Markov chain of births, deaths and changes of channels. Each move draws a whole course anew.

The usual size and direction of the channels are drawn along with them. The chain is annealed: the logs count for
little at first, so that early channels do not freeze where they fell.
"""

import math
from typing import NamedTuple

import numpy as np

from mpscore.engines.channels.courses import CourseScratch, Logs, draw_course, sum_courses
from mpscore.engines.channels.geometry import SECTION_AREA, Channel, bank_at, layers_of, make_channel, offset_from
from mpscore.model.problem import Array
from mpscore.native.compiling import inline, kernel
from mpscore.native.random_numbers import below, exponential, normal, uniform

# These are for a channel's sizes, as `make_channel` takes them.
_SCATTER = np.array([0.3, 0.35, 0.4, 0.3, 0.1])  # from one channel to the next
_UNCERTAINTY = np.array([0.08, 0.4, 0.6, 0.3, 0.1])  # of the usual ones
_CHANGES = np.array([[0.25, 0, 0, 0, 0], [0, 0.25, 0, 0, 0.08], [0, 0, 0.35, 0.25, 0]])  # what one move may change
_BIRTHS = 0.3  # of the moves
_WARM, _ANNEALING = 0.2, 0.7  # the logs' first weight, and the part of the moves in which it rises to 1
_MOVES_PER_UPDATE = 25
_SMOOTHING = np.array([0.01, 0.205, 0.57, 0.205, 0.01])  # over stations, which takes the corners off a course


class Prior(NamedTuple):
    cover: Array  # per layer, how many channels cover a cell on average
    expected: Array  # the usual sizes,
    lowest: Array  # and the limits of any
    highest: Array
    rows: int
    cols: int


class Channels(NamedTuple):
    """The first `used[0]` rows are in use."""

    used: Array
    sizes: Array
    tops: Array
    starts: Array
    courses: Array
    usual: Array


class ChainScratch(NamedTuple):
    sizes: Array  # these two have a row for the channel in hand, and one for a change of it
    weights: Array
    course: CourseScratch
    stream: Array


@kernel
def run_moves(moves: Array, total: int, prior: Prior, logs: Logs, channels: Channels, scratch: ChainScratch) -> None:
    """`moves` are some of the `total`, by their numbers."""
    stream, sizes, odds = scratch.stream, scratch.sizes, _BIRTHS / (1 - _BIRTHS)
    for move in moves:
        if move and move % _MOVES_PER_UPDATE == 0:
            _update_usual(prior, channels, stream)
        weight, is_birth = min(_WARM + (1 - _WARM) * move / (_ANNEALING * total), 1.0), uniform(stream) < _BIRTHS
        if channels.used[0] == (len(channels.tops) if is_birth else 0):
            continue
        top = (
            _propose(prior, channels, sizes[0], stream) if is_birth else _take(prior, logs, channels, sizes[0], stream)
        )
        kept, kept_top, kept_start, kept_density = -1, top, 0.0, 0.0
        for turn in range(1 if is_birth else 2):
            if turn:
                top = _change(sizes[0], top, sizes[1], stream)
                if kept < 0 or not _is_allowed(prior, sizes[1], top):
                    break
            start = uniform(stream)
            channel = make_channel(sizes[turn], top, start, prior.rows, prior.cols)
            # The logarithm of the conditional intensity: of such channels, given the others and the logs.
            intensity = sum_courses(channel, logs, weight, scratch.weights[turn], scratch.course)
            intensity += _log_rate(prior, channels.usual, channel)
            density = intensity - _unusual(sizes[turn], channels.usual)
            gain = intensity - math.log((channels.used[0] + 1) * odds)
            if turn:
                is_kept = exponential(stream) > kept_density - density
            else:
                is_kept = exponential(stream) > -gain if is_birth else exponential(stream) < gain
            if is_kept:
                kept, kept_top, kept_start, kept_density = turn, top, start, density
        if kept >= 0:
            _add(prior, logs, channels, kept, kept_top, kept_start, scratch)


@inline
def _propose(prior: Prior, channels: Channels, sizes: Array, stream: Array) -> int:
    """Fills `sizes` for a new channel, and returns its top."""
    for one in range(len(sizes)):
        drawn = channels.usual[one] + _SCATTER[one] * normal(stream)
        sizes[one] = min(max(drawn, prior.lowest[one]), prior.highest[one])
    above = int(math.exp(sizes[0]) + 0.5) - 1
    return below(stream, len(prior.cover) + above) - above


@inline
def _take(prior: Prior, logs: Logs, channels: Channels, sizes: Array, stream: Array) -> int:
    """Removes any one channel. Fills `sizes` with its own, and returns its top."""
    index, last = below(stream, channels.used[0]), channels.used[0] - 1
    top = channels.tops[index]
    _count_at_logs(_channel(prior, channels, index), channels.courses[index], logs, -1)
    for one in range(len(sizes)):
        sizes[one], channels.sizes[index, one] = channels.sizes[index, one], channels.sizes[last, one]
    channels.tops[index], channels.starts[index], channels.used[0] = channels.tops[last], channels.starts[last], last
    for station in range(_channel(prior, channels, index).stations):
        channels.courses[index, station] = channels.courses[last, station]
    return int(top)


@inline
def _change(sizes: Array, top: int, others: Array, stream: Array) -> int:
    """Fills `others` with another size or shape, or returns another top."""
    kind = below(stream, len(_CHANGES) + 1)
    for one in range(len(sizes)):
        others[one] = sizes[one] + (_CHANGES[kind, one] * normal(stream) if kind < len(_CHANGES) else 0.0)
    if kind < len(_CHANGES):
        return top
    step = 2 * below(stream, 2) - 1  # the top moves, with the base or without it
    others[0] = math.log(max(math.exp(sizes[0]) - step * below(stream, 2), 0.1))
    return top + step


@inline
def _is_allowed(prior: Prior, sizes: Array, top: int) -> bool:
    is_within = -int(math.exp(sizes[0]) + 0.5) < top < len(prior.cover)
    for one in range(len(sizes)):
        is_within &= prior.lowest[one] <= sizes[one] <= prior.highest[one]
    return is_within


@inline
def _unusual(sizes: Array, usual: Array) -> float:
    """Minus the logarithm of their density."""
    total = 0.0
    for one in range(len(sizes)):
        total += ((sizes[one] - usual[one]) / _SCATTER[one]) ** 2 / 2
    return total


@inline
def _log_rate(prior: Prior, usual: Array, channel: Channel) -> float:
    """Of the channels that begin in one cell across the valley, at any level."""
    area = SECTION_AREA * math.exp(usual[0] + usual[1] + (_SCATTER[0] ** 2 + _SCATTER[1] ** 2) / 2)
    area *= math.sqrt(1 + math.exp(2 * usual[2] + _SCATTER[2] ** 2) / 2)
    centroid = min(max(int(channel.top + 0.4 * channel.depth), 0), len(prior.cover) - 1)
    return math.log(prior.cover[centroid] / area * (len(prior.cover) + channel.layers - 1))


@inline
def _add(
    prior: Prior, logs: Logs, channels: Channels, turn: int, top: int, start: float, scratch: ChainScratch
) -> None:
    index = channels.used[0]
    for one in range(channels.sizes.shape[1]):
        channels.sizes[index, one] = scratch.sizes[turn, one]
    channels.tops[index], channels.starts[index], channels.used[0] = top, start, index + 1
    channel = _channel(prior, channels, index)
    draw_course(channel, scratch.weights[turn], scratch.course.shifts, scratch.stream, channels.courses[index])
    _count_at_logs(channel, channels.courses[index], logs, 1)


@inline
def _channel(prior: Prior, channels: Channels, index: int) -> Channel:
    return make_channel(channels.sizes[index], channels.tops[index], channels.starts[index], prior.rows, prior.cols)


@inline
def _count_at_logs(channel: Channel, course: Array, logs: Logs, change: int) -> None:
    for log in range(len(logs.rows)):
        offset = offset_from(channel, course, logs.rows[log], logs.cols[log])
        if offset < 1:
            for layer in layers_of(channel, logs.filled.shape[1]):
                logs.filled[log, layer] += change * (offset < bank_at(channel, layer))


@inline
def _update_usual(prior: Prior, channels: Channels, stream: Array) -> None:
    for one in range(len(channels.usual)):
        total = prior.expected[one] / _UNCERTAINTY[one] ** 2
        for index in range(channels.used[0]):
            total += channels.sizes[index, one] / _SCATTER[one] ** 2
        precision = 1 / _UNCERTAINTY[one] ** 2 + channels.used[0] / _SCATTER[one] ** 2
        channels.usual[one] = total / precision + normal(stream) / math.sqrt(precision)


@kernel
def paint(prior: Prior, channels: Channels, course: Array, offsets: Array, inside: Array) -> None:
    """Raises `inside`, over the grid, to how far each cell lies in a channel. The other arrays are scratch space."""
    for index in range(channels.used[0]):
        channel = _channel(prior, channels, index)
        for station in range(channel.stations):
            course[station] = 0
            for tap in range(len(_SMOOTHING)):
                other = min(max(station + tap - len(_SMOOTHING) // 2, 0), channel.stations - 1)
                course[station] += _SMOOTHING[tap] * channels.courses[index, other]
        for row in range(prior.rows):
            for col in range(prior.cols):
                offsets[col] = offset_from(channel, course, row + 0.5 - prior.rows / 2, col + 0.5 - prior.cols / 2)
            for layer in layers_of(channel, len(inside)):
                bank, line = np.float32(bank_at(channel, layer)), inside[layer, row]
                for col in range(np.uint64(prior.cols)):
                    line[col] = max(line[col], bank - offsets[col])
