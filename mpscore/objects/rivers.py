"""Channels with their levees and splays, and deltas."""

from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mpscore.model.problem import Array
from mpscore.objects.painting import ANYTHING, Lobe, paint_lobe, paint_tube
from mpscore.objects.scene import ANY_PHASE, Scene, unit_step

_CHANNEL, _LEVEE, _SPLAY = 1, 2, 3

# These shapes were set by eye. Pairs are ranges that a value is drawn from.
_GOLDEN_STEP, _STEP_JITTER = 0.618034, (0, 0.08)  # across the grid; at random, a small image would often be half empty
_COURSE_LENGTH, _BRANCH_LENGTH = 1.5, 1.2  # diagonals of the grid, so that no end shows
_MARGIN = 4  # widths beside the grid in which a course may lie
_SWELLING, _SWELLING_LENGTH = 0.1, 5  # of a channel's width; and widths per radian of it
_NARROWEST = 1.5  # cells; a thinner channel falls apart

# A delta. Lengths are proportions of its reach, and angles are radians.
_NEW_TRUNK = 0.2  # the probability, in 3D, that a channel starts from the apex at a level of its own
_BRANCHING_REACH, _BRANCHING_POINT = 0.85, (0.04, 0.6)  # the part of the parent within the first, and where along that
_BRANCH_WIDTH, _BRANCH_DEPTH = 0.75, 0.85  # of the parent's
_BRANCH_ANGLE, _WIDEST_ANGLE = (0.35, 0.95), 1.2
_FAN_ORIGIN = 0.15  # behind the apex: the point that branches radiate from
_STRAIGHTENING, _STRAIGHTENING_LENGTH = 0.4, 0.2  # of a branch's angle, that it loses, and within what length
_NARROWING = 0.7  # the logarithm of what a channel narrows by, over the reach

# Overbank deposits. Depths are fractions of the channel's.
_LEVEE_DEPTH, _LEVEE_TRIES, _LEVEE_TOLERANCE = 0.45, 6, 0.004
_LEVEE_CORRECTION, _LEVEE_DAMPING = (0.3, 3), 0.9  # the factor on their width from one try to the next, and its power
_SPLAY_LENGTH, _SPLAY_TURN = (1.1, 2), (-0.4, 0.4)  # its half axis in channel widths, and radians off the bank's normal
_SPLAY_OFFSET, _SPLAY_WIDTH = 0.95, 1.4  # in half axes; it must touch the channel
_SPLAY_TAPER, _SPLAY_DEPTH = 0.6, 0.35


class _Channel(NamedTuple):
    line: Array
    widths: Array
    top: int
    depth: float


def channels(scene: Scene, proportions: Sequence[float]) -> None:
    positions = count(scene.rng.random(), _GOLDEN_STEP)

    def add() -> _Channel:
        heading, width = scene.heading(), scene.pick(scene.sizes.width)
        along, turning = scene.meander(_COURSE_LENGTH * scene.diagonal, scene.pick(scene.sizes.length))
        across = abs(heading.real) * scene.rows + abs(heading.imag) * scene.cols + _MARGIN * width
        sideways = ((next(positions) + scene.pick(_STEP_JITTER)) % 1 - 0.5) * across
        line = np.cumsum(2 * unit_step(turning))
        line = scene.middle + heading * (line - line.mean() + 1j * sideways)
        swelling = _SWELLING * np.sin(along / (_SWELLING_LENGTH * width) + scene.pick(ANY_PHASE))
        return _paint(scene, line, width * (1 + swelling), *scene.level())

    _add_overbank(scene, scene.fill(_CHANNEL, proportions[_CHANNEL], add), proportions)


def delta(scene: Scene, proportions: Sequence[float]) -> None:
    """The apex lies in the middle of the upstream edge. Branches leave older ones, and are narrower."""
    seaward = unit_step(np.radians(scene.sizes.azimuths[0] - 90))
    apex = scene.middle - seaward / max(abs(seaward.real) / scene.cols, abs(seaward.imag) / scene.rows) / 2
    reach = 2 * abs(scene.middle - apex)
    branches: list[_Channel] = []
    proportions_before = [0.0]

    def add() -> _Channel:
        if branches and scene.proportion(_CHANNEL) == proportions_before[0]:  # the last one was taken back
            branches.pop()
        proportions_before[0] = scene.proportion(_CHANNEL)
        if not branches or (scene.layers > 1 and scene.rng.random() < _NEW_TRUNK):
            start, width, side, (top, depth) = apex - 2 * seaward, max(scene.sizes.width), 0.0, scene.level()
        else:
            parent = branches[scene.rng.integers(len(branches))]
            inside = np.sum(np.abs(parent.line - apex) < _BRANCHING_REACH * reach)
            point = int(scene.pick(_BRANCHING_POINT) * inside)
            start, width = parent.line[point], _BRANCH_WIDTH * parent.widths[point]
            top, depth = parent.top, _BRANCH_DEPTH * parent.depth
            side = scene.pick(_BRANCH_ANGLE) * (1, -1)[len(branches) % 2]
        along, turning = scene.meander(_BRANCH_LENGTH * scene.diagonal, scene.pick(scene.sizes.length))
        radial = np.angle((start - apex + _FAN_ORIGIN * reach * seaward) / seaward)
        kept = 1 - _STRAIGHTENING + _STRAIGHTENING * np.exp(-along / (_STRAIGHTENING_LENGTH * reach))
        outward = np.clip(radial + side * kept, -_WIDEST_ANGLE, _WIDEST_ANGLE)
        steps = 2 * seaward * unit_step(outward + turning * (1 - np.exp(-along / (2 * width))))
        widths = np.maximum(width * np.exp(-_NARROWING * along / reach), min(scene.sizes.width))
        branches.append(_paint(scene, start + np.cumsum(steps) - steps[0], widths, top, depth))
        return branches[-1]

    _add_overbank(scene, scene.fill(_CHANNEL, proportions[_CHANNEL], add), proportions)


def _paint(scene: Scene, line: Array, widths: Array, top: int, depth: float) -> _Channel:
    widths = np.maximum(widths, _NARROWEST)
    paint_tube(scene.field, line, widths, top, depth, _CHANNEL, ANYTHING)
    return _Channel(line, widths, top, depth)


def _add_overbank(scene: Scene, rivers: list[Any], proportions: Sequence[float]) -> None:
    if not rivers:
        return
    bare, spread = scene.field.copy(), proportions[_LEVEE] / proportions[_CHANNEL]
    for _ in range(_LEVEE_TRIES if proportions[_LEVEE] else 0):  # levees widen until they have their proportion
        scene.field = bare.copy()
        for line, widths, top, depth in rivers:
            paint_tube(scene.field, line, widths * (1 + spread), top, depth * _LEVEE_DEPTH, _LEVEE, 0)
        if abs(scene.proportion(_LEVEE) - proportions[_LEVEE]) < _LEVEE_TOLERANCE:
            break
        spread *= (
            np.clip(proportions[_LEVEE] / max(scene.proportion(_LEVEE), 1e-4), *_LEVEE_CORRECTION) ** _LEVEE_DAMPING
        )

    def add_splay() -> None:
        line, widths, top, depth = rivers[scene.rng.integers(len(rivers))]
        point = scene.rng.integers(1, len(line) - 1)
        ahead, behind = line[point + 1] - line[point], line[point] - line[point - 1]
        outer_bank = -1j * np.sign(np.angle(ahead / behind) or 1) * ahead / abs(ahead)
        axis = outer_bank * widths[point] * scene.pick(_SPLAY_LENGTH) * unit_step(scene.pick(_SPLAY_TURN))
        centre, thin = line[point] + _SPLAY_OFFSET * axis, max(depth * _SPLAY_DEPTH, 1.0)
        lobe = Lobe(centre, axis, _SPLAY_WIDTH * abs(axis), _SPLAY_TAPER, max(top, 0) + thin - 1, thin)
        paint_lobe(scene.field, lobe, _SPLAY, 0)

    scene.fill(_SPLAY, proportions[_SPLAY], add_splay)
