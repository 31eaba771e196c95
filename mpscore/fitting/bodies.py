"""An image of channels or lobes, as thick as the logs' beds and as wide as those carry."""

from collections.abc import Callable

import numpy as np

from mpscore.fitting.continuity import Continuity
from mpscore.model.problem import Array, Shape
from mpscore.objects import KINDS
from mpscore.objects.scene import Scene, Sizes

_ROUNDS = 3  # bodies overlap, so their sizes are found by trial
_NARROWEST = 3.0  # cells; less has no shape
_WIDTH_IN_RANGES = 2.0  # to begin with
_SIZES = np.array([0.7, 1.3])  # the least and the most, over the usual
_MEANDER_IN_WIDTHS, _LOBE_IN_WIDTHS = (8, 14), 1.5
_SCATTER, _ANY_DIRECTION = 15.0, 180.0  # degrees
_MAX_BODIES = 50_000
_WIDEST = 1 / 4  # of the image, for a body or a lag; it must hold several
_SHORTEST_LAG, _TELLING_CORRELATIONS = 1.5, (0.1, 0.9)  # beyond these a correlation says little of a range


class _CrowdedScene(Scene):
    """For so many bodies that none need be taken back."""

    def fill(self, code: int, target: float, add: Callable[[], object]) -> list[object]:
        kept: list[object] = []
        while (proportion := self.proportion(code)) < target and len(kept) < _MAX_BODIES:
            # Half of what seems to be lacking, and no more than there are.
            more = np.clip(len(kept) * (target - proportion) / max(proportion, 1e-9) / 2, 1, len(kept) + 1)
            kept += [add() for _ in range(int(more))]
        return kept


def draw_bodies(
    setting: str, proportion: float, thickness: float, continuity: Continuity, shape: Shape, rng: np.random.Generator
) -> Array:
    """Where the bodies lie. `thickness` is the mean of their beds, in layers."""
    kind, across = KINDS[setting], continuity.range / np.sqrt(continuity.ratio)
    width, depth = _WIDTH_IN_RANGES * across, thickness
    for _ in range(_ROUNDS):
        width, depth = np.clip(width, _NARROWEST, _WIDEST * min(shape[1:])), np.clip(depth, 1, shape[0] / 2)
        lengths = _MEANDER_IN_WIDTHS if setting == "channels" else _SIZES * max(continuity.ratio, _LOBE_IN_WIDTHS)
        sizes = Sizes(
            (width * _SIZES).tolist(),
            [width * length for length in lengths],
            (depth * _SIZES).tolist(),
            kind.sizes.sinuosity,
            [continuity.azimuth],
            _SCATTER if continuity.ratio > 1 else _ANY_DIRECTION,
        )
        scene = _CrowdedScene(shape, sizes, rng)
        kind.paint(scene, (1 - proportion, proportion, 0, 0))
        inside = scene.field > 0
        depth *= thickness / mean_thickness(inside)
        width *= across / _range_across(inside, continuity.azimuth, across)
    return inside


def mean_thickness(inside: Array) -> float:
    """In layers, from how often a bed ends, so that those which the image's base cuts short do not count less."""
    return float((inside[:-1].sum() + 1) / (np.sum(inside[:-1] & ~inside[1:]) + 1))


def _range_across(inside: Array, azimuth: float, lag: float) -> float:
    """That of an exponential correlation with the same value about `lag` cells apart."""
    lag = np.clip(lag, _SHORTEST_LAG, _WIDEST * min(inside.shape[1:]))
    rows, cols = np.rint(lag * np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])).astype(np.int64)
    away = int(np.ceil(lag))
    core = np.s_[:, away:-away, away:-away]
    differing = np.mean(inside[core] != np.roll(inside, (rows, cols), (1, 2))[core])
    correlation = 1 - differing / max(2 * inside.var(), 1e-9)
    return float(np.hypot(rows, cols) / -np.log(np.clip(correlation, *_TELLING_CORRELATIONS)))
