"""One image in the making."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpscore.model.problem import Array, Shape

_CLOSE_ENOUGH = 0.008
_PATIENCE = 150  # tries in a row that bring a proportion no nearer
_EASING = 50  # failures, after which an object may overshoot by as much again
_DEEPEST_CUT = 0.8  # of an object's depth, that may lie above the grid
ANY_PHASE = (0, 7)  # radians: a whole turn, and a little more
# Two slower waves, each a strength and a frequency, keep a meander's bends from being alike.
_PHASE_WAVE, _DRIFT_WAVE = (0.7, 0.37), (0.25, 0.43)
_TURNING = 2.1  # radians, times the root of 1 - 1 / sinuosity: about what a sine-generated curve needs


def unit_step(angle: Any) -> Any:
    """`exp(i angle)`. The complex exponential is missing from the C library of Wine, under which we test."""
    return np.cos(angle) + 1j * np.sin(angle)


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
        return complex(unit_step(np.radians(azimuth - 90)))

    def somewhere(self, margin: float) -> complex:
        """Also beyond the edges, which would otherwise be poorer than the middle."""
        return complex(self.pick((-margin, self.cols + margin)), self.pick((-margin, self.rows + margin)))

    def level(self) -> tuple[int, float]:
        """A top layer and a depth."""
        if self.layers == 1:
            return 0, 1.0
        depth = self.pick(self.sizes.depth)
        return int(self.rng.integers(1 - max(int(depth * _DEEPEST_CUT), 1), self.layers)), depth

    def meander(self, length: float, wavelength: float) -> tuple[Array, Array]:
        """Distances along a sine-generated curve, and its turning away from the valley's direction."""
        sinuosity = self.pick(self.sizes.sinuosity)
        along = np.arange(0, length * sinuosity + 4, 2.0)
        phases = along / (wavelength * sinuosity) * 2 * np.pi
        start = self.rng.uniform(0, 2 * np.pi, 3)
        shift = _PHASE_WAVE[0] * np.sin(_PHASE_WAVE[1] * phases + start[1])
        waves = np.sin(phases + start[0] + shift) + _DRIFT_WAVE[0] * np.sin(_DRIFT_WAVE[1] * phases + start[2])
        return along, _TURNING * np.sqrt(1 - 1 / sinuosity) * waves

    def proportion(self, code: int) -> float:
        return np.count_nonzero(self.field == code) / self.field.size

    def fill(self, code: int, target: float, add: Callable[[], object]) -> list[object]:
        """Adds objects until the facies has its proportion, taking back any that overshoots. Returns those kept."""
        kept, proportion, failures = [], self.proportion(code), 0
        while proportion < target - min(_CLOSE_ENOUGH / 2, target / 20) and failures < _PATIENCE:
            before = self.field.copy()
            added, now = add(), self.proportion(code)
            if proportion < now <= target + _CLOSE_ENOUGH * (1 + failures // _EASING):
                kept.append(added)
                proportion, failures = now, 0
            else:
                self.field, failures = before, failures + 1
        return kept
