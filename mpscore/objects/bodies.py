"""Lobes, ellipses, fractures and the belts of a carbonate ramp."""

from collections.abc import Sequence

import numpy as np

from mpscore.objects.painting import ANYTHING, Lobe, paint_lobe, paint_tube
from mpscore.objects.scene import ANY_PHASE, Scene

# A ramp's belts step out by such a proportion of the grid, at such a power of the height: fast at first.
_PROGRADATION, _PROGRADATION_POWER = (0.3, 0.55), (0.5, 0.8)
_HARMONICS = (1, 2.3, 4.7)  # of the shoreline; in no simple ratio, so that it never repeats
_PHASE_BY_HEIGHT, _PHASE_BY_DISTANCE = (-2, 2), (-4, 4)  # radians; no belt is a copy of its neighbour


def lobes(scene: Scene, proportions: Sequence[float], taper: float) -> None:
    def add() -> None:
        length, width, (top, depth) = scene.pick(scene.sizes.length), scene.pick(scene.sizes.width), scene.level()
        layer = 0.0 if scene.layers == 1 else top + (depth - 1) / (1 if taper else 2)
        axis = scene.heading() * max(length, 1) / 2
        lobe = Lobe(scene.somewhere(length / 2), axis, max(width, 1.0), taper, layer, depth)
        paint_lobe(scene.field, lobe, 1, ANYTHING)

    scene.fill(1, proportions[1], add)


def fractures(scene: Scene, proportions: Sequence[float]) -> None:
    """Upright planes; each azimuth is a set."""

    def add() -> None:
        length, (top, depth) = scene.pick(scene.sizes.length), scene.level()
        line = scene.somewhere(length / 2) + scene.heading() * length * np.linspace(-0.5, 0.5, int(length / 4) + 2)
        widths = np.full(len(line), max(scene.pick(scene.sizes.width), 1.0))
        paint_tube(scene.field, line, widths, top, depth, 1, ANYTHING)

    scene.fill(1, proportions[1], add)


def ramp(scene: Scene, proportions: Sequence[float]) -> None:
    """Belts across the seaward direction, which step out upwards, fast at first and then more steeply."""
    layers, rows, cols = np.indices(scene.field.shape, np.float32, sparse=True)
    local = (cols + 1j * rows - scene.middle) / scene.heading()
    height = 1 - layers / max(scene.layers - 1, 1)
    seaward = local.real - np.ptp(local.real) * scene.pick(_PROGRADATION) * height ** scene.pick(_PROGRADATION_POWER)
    wavelength = scene.pick(scene.sizes.length)
    for harmonic in _HARMONICS:
        phase = (
            scene.pick(ANY_PHASE)
            + scene.pick(_PHASE_BY_HEIGHT) * height
            + scene.pick(_PHASE_BY_DISTANCE) * local.real / wavelength
        )
        seaward = seaward + scene.pick(scene.sizes.width) / harmonic * np.sin(
            2 * np.pi * harmonic * local.imag / wavelength + phase
        )
    scene.field[:] = np.searchsorted(np.quantile(seaward, np.cumsum(proportions)[:-1].clip(0, 1)), seaward)
