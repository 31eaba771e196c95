"""One image in the making."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mpscore.model.problem import Array, Shape

_CLOSE_ENOUGH = 0.008
_PATIENCE = 150  # tries in a row that bring a proportion no nearer


@dataclass(frozen=True)
class Sizes:
    """Ranges `(least, most)`, in cells. Azimuths are degrees clockwise from north."""

    width: Sequence[float]
    length: Sequence[float]
    depth: Sequence[float]
    sinuosity: Sequence[float]
    azimuths: Sequence[float]
    scatter: float


class Scene:
    def __init__(self, shape: Shape, sizes: Sizes, rng: np.random.Generator) -> None:
        self.field, self.sizes, self.rng = np.zeros(shape, np.uint8), sizes, rng
        self.layers, self.rows, self.cols = shape
        self.middle, self.diagonal = complex(self.cols, self.rows) / 2, float(np.hypot(self.rows, self.cols))

    def pick(self, limits: Sequence[float]) -> float:
        return float(self.rng.uniform(min(limits), max(limits)))

    def heading(self) -> complex:
        azimuths = self.sizes.azimuths
        azimuth = azimuths[int(self.rng.integers(len(azimuths)))] + self.rng.uniform(-1, 1) * self.sizes.scatter
        return complex(np.exp(1j * np.radians(azimuth - 90)))

    def somewhere(self, margin: float) -> complex:
        """Also beyond the edges, which would otherwise be poorer than the middle."""
        return complex(self.pick((-margin, self.cols + margin)), self.pick((-margin, self.rows + margin)))

    def level(self) -> tuple[int, float]:
        """A top layer and a depth."""
        if self.layers == 1:
            return 0, 1.0
        depth = self.pick(self.sizes.depth)
        return int(self.rng.integers(1 - max(int(depth * 0.8), 1), self.layers)), depth

    def meander(self, length: float, wavelength: float) -> tuple[Array, Array]:
        """Distances along a sine-generated curve, and its turning away from the valley's direction."""
        sinuosity = self.pick(self.sizes.sinuosity)
        along = np.arange(0, length * sinuosity + 4, 2.0)
        phases = along / (wavelength * sinuosity) * 2 * np.pi
        start = self.rng.uniform(0, 2 * np.pi, 3)
        waves = np.sin(phases + start[0] + 0.7 * np.sin(0.37 * phases + start[1])) + 0.25 * np.sin(
            0.43 * phases + start[2]
        )
        return along, 2.1 * np.sqrt(1 - 1 / sinuosity) * waves

    def share(self, code: int) -> float:
        return np.count_nonzero(self.field == code) / self.field.size

    def fill(self, code: int, target: float, add: Callable[[], object]) -> list[object]:
        """Adds objects until the facies has its share, taking back any that overshoots. Returns those that stay."""
        kept, share, failures = [], self.share(code), 0
        while share < target - min(_CLOSE_ENOUGH / 2, target / 20) and failures < _PATIENCE:
            before = self.field.copy()
            added, now = add(), self.share(code)
            if share < now <= target + _CLOSE_ENOUGH * (1 + failures // 50):
                kept.append(added)
                share, failures = now, 0
            else:
                self.field, failures = before, failures + 1
        return kept
