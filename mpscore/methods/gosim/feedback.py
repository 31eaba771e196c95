"""How the iterations are led to a realization's aim: by a shift per group of cells, and by a guide."""

import numpy as np

from mpscore.engines.patches.node_data import NodeData
from mpscore.kriging.statistics import ImageStatistics
from mpscore.methods.gosim import tuning
from mpscore.methods.gosim.patch_field import PatchField
from mpscore.methods.gosim.vote_grid import VoteGrid
from mpscore.model.problem import Array, Problem
from mpscore.proportions.gains import OPTIMIZING_FACIES, OPTIMIZING_FACIES_3D, OPTIMIZING_VALUES, OPTIMIZING_VALUES_3D
from mpscore.proportions.servosystem import Aim, Steering


class Feedback:
    def __init__(self, problem: Problem, statistics: ImageStatistics, control: float) -> None:
        volume, encoder = min(problem.shape) > 1, statistics.encoder
        self._encoder = encoder
        for_facies = OPTIMIZING_FACIES_3D if volume else OPTIMIZING_FACIES
        for_values = OPTIMIZING_VALUES_3D if volume and not problem.training.sections else OPTIMIZING_VALUES
        self.steering = Steering(problem, statistics, control, for_facies if encoder.facies_count else for_values)
        of_facies = (
            tuning.CONTRAST_OF_FACIES_3D if volume and not problem.training.sections else tuning.CONTRAST_OF_FACIES
        )
        self._contrast = of_facies if encoder.facies_count else tuning.CONTRAST_OF_VALUES
        later = tuning.MOST_LATER_SHIFT_3D if volume else tuning.MOST_LATER_SHIFT_2D
        self._most_later_shift = tuning.MOST_SHIFT if self.steering.insists else later

    @property
    def thoroughness(self) -> float:
        """The fraction of its far tries that the search makes: the more the data explain, the fewer."""
        return max(1 - tuning.SEARCH_DECLINE * self.steering.explained, tuning.LEAST_SEARCH)

    def guided(self, data: NodeData, aim: Aim, spacing: Array, with_guide: bool) -> tuple[Array, float]:
        """The pull and the votes' share with which patches look for the votes, with more contrast, and the guide."""
        share = with_guide * min(tuning.GUIDE_SHARE * self.steering.explained, tuning.MOST_GUIDE_SHARE)
        contrast = self._contrast
        pull = (1 - share) * (1 - contrast) * self._encoder.mean
        if share:
            pull = pull + self.steering.guide(aim, spacing, share)
        pull = (data.hard_weight[..., None] == 0) * np.round(pull).astype(np.int16)
        return data.pull + pull, (1 - share) * contrast

    def next_shift(
        self, shift: Array, vote_grid: VoteGrid, patches: list[PatchField], aim: Aim, coarsest: bool
    ) -> Array:
        """`(group, channel)`, to add to the features so that their mean comes to its target."""
        sums = np.zeros((len(shift), shift.shape[1] + 1), np.int64)
        for orientation in patches:
            orientation.tally(vote_grid.group, sums)
        nodes, gains = sums[:, -1:], self.steering.gains
        shortfalls = self.steering.as_features(aim.targets) * nodes - sums[:, :-1]
        own = shortfalls / (nodes + tuning.FEW_NODES)
        overall = shortfalls[:-1].sum(axis=0) / (nodes[:-1].sum() + tuning.FEW_NODES)
        correction = np.minimum(self.steering.strengths[:, None], 1) * (gains.own * own + gains.overall * overall)
        most = tuning.MOST_SHIFT if coarsest else self._most_later_shift
        return np.clip(tuning.SHIFT_MEMORY * shift + correction, -most, most)
