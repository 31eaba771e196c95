"""Training images from geological objects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mpscore.model.legend import Facies
from mpscore.model.problem import Realization, Sampler, Shape
from mpscore.model.progress import ReportProgress
from mpscore.objects import bodies, rivers
from mpscore.objects.scene import Scene, Sizes


@dataclass(frozen=True)
class Kind:
    """A setting, with the sizes and proportions that suit it."""

    paint: Callable[[Scene, Sequence[float]], None]
    facies: tuple[Facies, ...]
    proportions: tuple[float, ...]
    sizes: Sizes


_MUD, _SAND = Facies("mud", "#d9d5c9"), Facies("sand", "#e6a117")
_RIVER = (_MUD, Facies("channel", "#e6a117"), Facies("levee", "#8a6a3f"), Facies("splay", "#2a9d78"))
_BELTS = (
    Facies("tidal flat", "#b98f62"),
    Facies("lagoon", "#8fd0b5"),
    Facies("shoal", "#f2d43f"),
    Facies("shallow marine", "#5ba6d8"),
    Facies("deep marine", "#1f4478"),
)
KINDS = {
    "channels": Kind(
        rivers.channels, _RIVER, (0.75, 0.25, 0, 0), Sizes((6, 9), (60, 110), (3, 6), (1.08, 1.3), (90,), 12)
    ),
    "delta": Kind(rivers.delta, _RIVER, (0.83, 0.17, 0, 0), Sizes((2.5, 9), (40, 80), (3, 6), (1.01, 1.06), (180,), 0)),
    "lobes": Kind(
        partial(bodies.lobes, taper=0.45), (_MUD, _SAND), (0.7, 0.3), Sizes((12, 22), (25, 45), (3, 6), (1,), (90,), 20)
    ),
    "ellipses": Kind(
        partial(bodies.lobes, taper=0.0), (_MUD, _SAND), (0.7, 0.3), Sizes((6, 12), (16, 32), (3, 6), (1,), (90,), 10)
    ),
    "fractures": Kind(
        bodies.fractures,
        (Facies("matrix", "#d9d5c9"), Facies("fracture", "#5b4a3a")),
        (0.88, 0.12),
        Sizes((1.2, 1.8), (20, 70), (6, 16), (1,), (40, 125), 5),
    ),
    "ramp": Kind(bodies.ramp, _BELTS, (0.2,) * 5, Sizes((2, 5), (60, 140), (1,), (1,), (90,), 10)),
}


@dataclass(frozen=True)
class ObjectSampler(Sampler):
    kind: Kind
    shape: Shape
    sizes: Sizes
    proportions: Sequence[float]

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        scene = Scene(self.shape, self.sizes, rng)
        self.kind.paint(scene, self.proportions)
        return Realization(scene.field)
