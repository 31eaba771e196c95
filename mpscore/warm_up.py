"""Tiny runs that make numba compile every kernel."""

from collections.abc import Callable

import numpy as np

from mpscore.analysis.travel_times import travel_times
from mpscore.catalog.methods import METHODS
from mpscore.library.boreholes import fit_boreholes
from mpscore.library.models import simulate
from mpscore.library.units.surfaces import fit_surfaces
from mpscore.methods.gosim.patch_field import mark_near
from mpscore.model.progress import ignore
from mpscore.model.wells import Wells
from mpscore.objects import KINDS, ObjectSampler
from mpscore.postprocessing.islands import body_at


def compile_kernels(say: Callable[[str], None]) -> None:
    rows, cols = np.indices((48, 48))
    waves = np.sin(rows / 3 + np.sin(cols / 5))
    wells = Wells(np.array([10.5]), np.array([20.5]), np.array([1]))
    say("Compiling the objects")
    for name in ("channels", "lobes"):
        ObjectSampler(KINDS[name], (1, 64, 64), KINDS[name].sizes, KINDS[name].proportions).draw(
            np.random.default_rng(0), ignore
        )
    say("Compiling the model from boreholes")
    x, y, z = (one.ravel() * 4.0 for one in np.indices((3, 3, 6)))
    logs = Wells(x, y, np.sin(x + y / 2 + z / 4) > 0, z)
    fit_boreholes(logs, setting="channels", error_rate=0.05).simulate(realizations=1, seed=0)
    say("Compiling the surfaces")
    is_lower = z < 2 * (x + y) - 6  # which some bores do not reach
    fit_surfaces(Wells(x, y, is_lower, z, ends=np.column_stack([x, y, z - 4]))).simulate(realizations=1, seed=0)
    travel_times(np.zeros((1, 3, 2)), np.zeros((1, 3, 2)), np.zeros(1), np.zeros(1), 1)
    body_at(np.ones((1, 1, 1), np.bool_), np.zeros(3, np.int64))
    mark_near(np.zeros((1, 3), np.int64), np.ones(3), np.ones(3, np.int64), np.zeros((1, 1, 1), np.bool_))
    for method in METHODS:
        say(f"Compiling {method.title}")
        for kind, image in (("categorical", waves > 0), ("continuous", waves)):
            if kind in method.takes and method.module:
                simulate(method(), image, wells=wells, realizations=1, seed=0)
