"""The shape of a channel, and the lattice that its course is drawn on: stations along the valley, positions across."""

import math
from typing import NamedTuple

from mpscore.model.problem import Array
from mpscore.native.compiling import inline

PHASES, ACROSS = 12, 6  # stations to a meander, and positions to a width
SECTION_AREA = math.pi / 4  # over the width times the depth


class Channel(NamedTuple):
    """It is flat on top and round below. Lengths are in layers and cells, from the middle of the map."""

    top: int
    layers: int
    depth: float
    width: float
    slope: float  # the steepest, against the valley
    step: float  # between stations
    sin: float  # of its azimuth
    cos: float
    first: float  # the station and the position of the map's middle
    middle: float
    stations: int
    positions: int


@inline
def make_channel(sizes: Array, top: int, start: float, rows: int, cols: int) -> Channel:
    """`sizes` has the logarithms of the depth, the width, the slope and the wavelength in widths, and the azimuth.

    `start` is where between two stations the first lies, from 0 to 1.
    """
    depth, width, slope = math.exp(sizes[0]), math.exp(sizes[1]), math.exp(sizes[2])
    wavelength, sin, cos = width * math.exp(sizes[3]), math.sin(sizes[4]), math.cos(sizes[4])
    step, room = wavelength / PHASES, width / 2 + slope * wavelength / (2 * math.pi)  # for one that grazes the map
    along = (abs(sin) * cols + abs(cos) * rows) / 2 / step
    across = ((abs(cos) * cols + abs(sin) * rows) / 2 + room) * ACROSS / width
    stations, positions = int(2 * along + start) + 2, int(2 * across) + 1
    return Channel(
        top, int(depth + 0.5), depth, width, slope, step, sin, cos, along + start, across, stations, positions
    )


@inline
def locate(channel: Channel, row: float, col: float) -> tuple[float, float]:
    """A point's station and position."""
    station = (col * channel.sin - row * channel.cos) / channel.step + channel.first
    return station, (col * channel.cos + row * channel.sin) * (ACROSS / channel.width) + channel.middle


@inline
def offset_from(channel: Channel, course: Array, row: float, col: float) -> float:
    """From the middle of the channel, in half widths. `course` is its position at each station."""
    along, position = locate(channel, row, col)
    station = max(min(int(along), channel.stations - 2), 0)
    shift = course[station + 1] - course[station]
    apart = position - course[station] - (along - station) * shift
    return 2 * abs(apart) / math.sqrt(ACROSS**2 + (shift * channel.width / channel.step) ** 2)


@inline
def bank_at(channel: Channel, layer: int) -> float:
    """The distance from the middle in one of the grid's layers, in half widths."""
    if layer == channel.top:
        return 1.0
    return math.sqrt(max(1 - ((layer - channel.top + 0.5) / channel.depth) ** 2, 0.0))


@inline
def layers_of(channel: Channel, count: int) -> range:
    """Those of a grid that it reaches."""
    return range(max(channel.top, 0), min(channel.top + channel.layers, count))
