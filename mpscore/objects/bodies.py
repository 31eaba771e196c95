"""Lobes, ellipses, fractures and the belts of a carbonate ramp."""

from collections.abc import Sequence

import numpy as np

from mpscore.objects.painting import ANYTHING, paint_lobe, paint_tube
from mpscore.objects.scene import Scene


def lobes(scene: Scene, shares: Sequence[float], taper: float) -> None:
    def add() -> None:
        length, width, (top, depth) = scene.pick(scene.sizes.length), scene.pick(scene.sizes.width), scene.level()
        layer = 0.0 if scene.layers == 1 else top + (depth - 1) / (1 if taper else 2)
        axis = scene.heading() * max(length, 1) / 2
        paint_lobe(scene.field, scene.somewhere(length / 2), axis, max(width, 1.0), taper, layer, depth, 1, ANYTHING)

    scene.fill(1, shares[1], add)


def fractures(scene: Scene, shares: Sequence[float]) -> None:
    """Upright planes; each azimuth is a set."""

    def add() -> None:
        length, (top, depth) = scene.pick(scene.sizes.length), scene.level()
        line = scene.somewhere(length / 2) + scene.heading() * length * np.linspace(-0.5, 0.5, int(length / 4) + 2)
        widths = np.full(len(line), max(scene.pick(scene.sizes.width), 1.0))
        paint_tube(scene.field, line, widths, top, depth, 1, ANYTHING)

    scene.fill(1, shares[1], add)


def ramp(scene: Scene, shares: Sequence[float]) -> None:
    """Belts across the seaward direction, which step out upwards, fast at first and then more steeply."""
    layers, rows, cols = np.indices(scene.field.shape, np.float32, sparse=True)
    local = (cols + 1j * rows - scene.middle) / scene.heading()
    height = 1 - layers / max(scene.layers - 1, 1)
    seaward = local.real - np.ptp(local.real) * scene.pick((0.3, 0.55)) * height ** scene.pick((0.5, 0.8))
    wavelength = scene.pick(scene.sizes.length)
    for harmonic in (1, 2.3, 4.7):
        phase = scene.pick((0, 7)) + scene.pick((-2, 2)) * height + scene.pick((-4, 4)) * local.real / wavelength
        seaward = seaward + scene.pick(scene.sizes.width) / harmonic * np.sin(
            2 * np.pi * harmonic * local.imag / wavelength + phase
        )
    scene.field[:] = np.searchsorted(np.quantile(seaward, np.cumsum(shares)[:-1].clip(0, 1)), seaward)
