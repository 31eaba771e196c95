"""Where a realization's channels run, drawn before any pattern is.

Patches see too little of a channel to carry it through a volume: empty ground fits them perfectly, so a thin body fades
out on the coarsest scale, and no finer one can join its ends. So whole channels are drawn through the wells first, and
guide the coarse scales. The image's patterns then give them their shapes and their facies.
"""

import numpy as np

from mpscore.engines.channels.sampler import ChannelSampler, Rivers
from mpscore.images.encoding import Encoder
from mpscore.methods.gosim import tuning
from mpscore.model.columns import Columns
from mpscore.model.problem import Array, HardData, Problem
from mpscore.model.progress import ignore


class ChannelLayout:
    def __init__(self, problem: Problem, rivers: Rivers, encoder: Encoder) -> None:
        proportions, targets = problem.image.proportions, problem.targets
        background = proportions.argmax()
        in_bodies = np.where(np.arange(len(proportions)) == background, 0, proportions)
        self._outside = encoder.corners[background].astype(np.float32)
        self._inside = (in_bodies @ encoder.corners / in_bodies.sum()).astype(np.float32)
        bodies = HardData(problem.hard.cells, (problem.hard.values != background).astype(np.uint8))
        by_layer = np.broadcast_to(
            1 - targets.proportions[targets.zones, background].mean(axis=(1, 2)), problem.shape[0]
        )
        self._channels = ChannelSampler(
            Columns.of(bodies, problem.shape, 2), 1, by_layer.clip(1e-3), rivers, tuning.EVIDENCE
        )

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Channels of one size and direction know nothing of maps, nor of known areas."""
        has_maps = problem.soft is not None or problem.secondary is not None or len(problem.training.images) > 1
        return min(problem.shape) > 1 and not has_maps and len(problem.hard) == len(problem.wells)

    def draw(self, rng: np.random.Generator) -> Array:
        """Booleans over the grid."""
        return self._channels.draw(rng, ignore) > 0

    def features(self, inside: Array, spacing: Array) -> Array:
        """On every `spacing`-th cell."""
        from scipy.ndimage import uniform_filter

        fractions = uniform_filter(inside.astype(np.float32), spacing)[tuple(slice(None, None, by) for by in spacing)]
        return np.asarray(self._outside + fractions[..., None] * (self._inside - self._outside))
