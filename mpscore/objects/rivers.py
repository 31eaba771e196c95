"""Channels with their levees and splays, and deltas."""

from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mpscore.model.problem import Array
from mpscore.objects.painting import ANYTHING, paint_lobe, paint_tube
from mpscore.objects.scene import Scene

_CHANNEL, _LEVEE, _SPLAY = 1, 2, 3


class _Channel(NamedTuple):
    line: Array
    widths: Array
    top: int
    depth: float


def channels(scene: Scene, shares: Sequence[float]) -> None:
    # Steps of the golden ratio spread channels evenly; at random, a small image would often be half empty.
    positions = count(scene.rng.random(), 0.618034)

    def add() -> _Channel:
        heading, width = scene.heading(), scene.pick(scene.sizes.width)
        along, turning = scene.meander(1.5 * scene.diagonal, scene.pick(scene.sizes.length))
        across = abs(heading.real) * scene.rows + abs(heading.imag) * scene.cols + 4 * width
        sideways = ((next(positions) + scene.pick((0, 0.08))) % 1 - 0.5) * across
        line = np.cumsum(2 * np.exp(1j * turning))
        line = scene.middle + heading * (line - line.mean() + 1j * sideways)
        return _paint(scene, line, width * (1 + 0.1 * np.sin(along / (5 * width) + scene.pick((0, 7)))), *scene.level())

    _add_overbank(scene, scene.fill(_CHANNEL, shares[_CHANNEL], add), shares)


def delta(scene: Scene, shares: Sequence[float]) -> None:
    """The apex lies in the middle of the upstream edge. Branches leave older ones, and are narrower."""
    seaward = np.exp(1j * np.radians(scene.sizes.azimuths[0] - 90))
    apex = scene.middle - seaward / max(abs(seaward.real) / scene.cols, abs(seaward.imag) / scene.rows) / 2
    reach = 2 * abs(scene.middle - apex)
    branches: list[_Channel] = []
    shares_before = [0.0]

    def add() -> _Channel:
        if branches and scene.share(_CHANNEL) == shares_before[0]:  # the last one was taken back
            branches.pop()
        shares_before[0] = scene.share(_CHANNEL)
        if not branches or (scene.layers > 1 and scene.rng.random() < 0.2):
            start, width, side, (top, depth) = apex - 2 * seaward, max(scene.sizes.width), 0.0, scene.level()
        else:
            parent = branches[scene.rng.integers(len(branches))]
            inside = np.sum(np.abs(parent.line - apex) < 0.85 * reach)
            point = int(scene.pick((0.04, 0.6)) * inside)
            start, width, top, depth = parent.line[point], 0.75 * parent.widths[point], parent.top, 0.85 * parent.depth
            side = scene.pick((0.35, 0.95)) * (1, -1)[len(branches) % 2]
        along, turning = scene.meander(1.2 * scene.diagonal, scene.pick(scene.sizes.length))
        outward = np.clip(
            np.angle((start - apex + 0.15 * reach * seaward) / seaward)
            + side * (0.6 + 0.4 * np.exp(-along / (0.2 * reach))),
            -1.2,
            1.2,
        )
        steps = 2 * seaward * np.exp(1j * (outward + turning * (1 - np.exp(-along / (2 * width)))))
        widths = np.maximum(width * np.exp(-0.7 * along / reach), min(scene.sizes.width))
        branches.append(_paint(scene, start + np.cumsum(steps) - steps[0], widths, top, depth))
        return branches[-1]

    _add_overbank(scene, scene.fill(_CHANNEL, shares[_CHANNEL], add), shares)


def _paint(scene: Scene, line: Array, widths: Array, top: int, depth: float) -> _Channel:
    widths = np.maximum(widths, 1.5)
    paint_tube(scene.field, line, widths, top, depth, _CHANNEL, ANYTHING)
    return _Channel(line, widths, top, depth)


def _add_overbank(scene: Scene, rivers: list[Any], shares: Sequence[float]) -> None:
    if not rivers:
        return
    bare, spread = scene.field.copy(), shares[_LEVEE] / shares[_CHANNEL]
    for _ in range(6 if shares[_LEVEE] else 0):  # levees widen until they have their share
        scene.field = bare.copy()
        for line, widths, top, depth in rivers:
            paint_tube(scene.field, line, widths * (1 + spread), top, depth * 0.45, _LEVEE, 0)
        if abs(scene.share(_LEVEE) - shares[_LEVEE]) < 0.004:
            break
        spread *= np.clip(shares[_LEVEE] / max(scene.share(_LEVEE), 1e-4), 0.3, 3) ** 0.9

    def add_splay() -> None:
        line, widths, top, depth = rivers[scene.rng.integers(len(rivers))]
        point = scene.rng.integers(1, len(line) - 1)
        ahead, behind = line[point + 1] - line[point], line[point] - line[point - 1]
        outer_bank = -1j * np.sign(np.angle(ahead / behind) or 1) * ahead / abs(ahead)
        axis = outer_bank * widths[point] * scene.pick((1.1, 2)) * np.exp(1j * scene.pick((-0.4, 0.4)))
        centre, thin = line[point] + 0.95 * axis, max(depth * 0.35, 1.0)
        paint_lobe(scene.field, centre, axis, 1.4 * abs(axis), 0.6, max(top, 0) + thin - 1, thin, _SPLAY, 0)

    scene.fill(_SPLAY, shares[_SPLAY], add_splay)
