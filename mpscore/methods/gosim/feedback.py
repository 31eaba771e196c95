"""How the iterations are led to a realization's target: by a shift per group of cells, and by a guide."""

import numpy as np

from mpscore.engines.channels.sampler import Rivers
from mpscore.engines.patches.node_data import NodeData, shifted_pull
from mpscore.kriging.statistics import ImageStatistics
from mpscore.methods.gosim import tuning
from mpscore.methods.gosim.layout import ChannelLayout
from mpscore.methods.gosim.patch_field import PatchField
from mpscore.methods.gosim.vote_grid import VoteGrid
from mpscore.model.problem import Array, Problem
from mpscore.proportions.gains import OPTIMIZING_FACIES, OPTIMIZING_FACIES_3D, OPTIMIZING_VALUES, OPTIMIZING_VALUES_3D
from mpscore.proportions.servosystem import Servosystem, Target


class Feedback:
    def __init__(self, problem: Problem, statistics: ImageStatistics, control: float, rivers: Rivers | None) -> None:
        volume, encoder = min(problem.shape) > 1, statistics.encoder
        self._encoder = encoder
        self.layout = ChannelLayout(problem, rivers, encoder) if rivers else None
        for_facies = OPTIMIZING_FACIES_3D if volume else OPTIMIZING_FACIES
        for_values = OPTIMIZING_VALUES_3D if volume and not problem.training.sections else OPTIMIZING_VALUES
        self.servosystem = Servosystem(problem, statistics, control, for_facies if encoder.facies_count else for_values)
        of_facies = (
            tuning.CONTRAST_OF_FACIES_3D if volume and not problem.training.sections else tuning.CONTRAST_OF_FACIES
        )
        self._contrast = of_facies if encoder.facies_count else tuning.CONTRAST_OF_VALUES
        later = tuning.MAX_LATER_SHIFT_3D if volume else tuning.MAX_LATER_SHIFT_2D
        self._most_later_shift = tuning.MAX_SHIFT if self.servosystem.insists else later

    def guided(
        self, data: NodeData, target: Target, channels: Array | None, spacing: Array, with_guide: bool
    ) -> tuple[Array, float]:
        """The pull and the votes' fraction with which patches look for the votes, with more contrast, and the guide."""
        if self.layout and channels is not None:
            fraction = with_guide * tuning.LAYOUT_FRACTION
            pull = fraction * self.layout.features(channels, spacing) if fraction else np.zeros(1)
        else:
            fraction = with_guide * min(tuning.GUIDE_FRACTION * self.servosystem.explained, tuning.MAX_GUIDE_FRACTION)
            pull = self.servosystem.guide(target, spacing, fraction) if fraction else np.zeros(1)
        contrast = self._contrast
        pull = pull + (1 - fraction) * (1 - contrast) * self._encoder.mean
        return shifted_pull(data, pull), (1 - fraction) * contrast

    def next_shift(
        self, shift: Array, vote_grid: VoteGrid, patches: list[PatchField], target: Target, coarsest: bool
    ) -> Array:
        """`(group, channel)`, to add to the features so that their mean comes to its target."""
        sums = np.zeros((len(shift), shift.shape[1] + 1), np.int64)
        for orientation in patches:
            orientation.tally(vote_grid.group, sums)
        nodes, gains = sums[:, -1:], self.servosystem.gains
        shortfalls = self.servosystem.as_features(target.means) * nodes - sums[:, :-1]
        own = shortfalls / (nodes + tuning.FEW_NODES)
        overall = shortfalls[:-1].sum(axis=0) / (nodes[:-1].sum() + tuning.FEW_NODES)
        correction = np.minimum(self.servosystem.strengths[:, None], 1) * (gains.own * own + gains.overall * overall)
        most = tuning.MAX_SHIFT if coarsest else self._most_later_shift
        return np.clip(tuning.SHIFT_MEMORY * shift + correction, -most, most)
