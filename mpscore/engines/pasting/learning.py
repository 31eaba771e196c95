"""What a pasting method learns: for each pass, the image's patterns in classes."""

from dataclasses import replace

import numpy as np

from mpscore.catalog.methods import ControlledMethod
from mpscore.engines.learned import Learned
from mpscore.engines.pasting import tuning
from mpscore.engines.pasting.classes import Classify, classify_patterns
from mpscore.engines.pasting.plan import PastingPlan
from mpscore.engines.pasting.sampler import PastingSampler, PatternLibrary
from mpscore.engines.patches.image_stack import ImageStack
from mpscore.engines.patches.joint import JointChannels
from mpscore.engines.patches.seams import is_smooth
from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Problem, Sampler, Training
from mpscore.model.progress import ReportProgress
from mpscore.postprocessing import Postprocessing


class ClassifiedPatterns(Learned):
    def __init__(
        self,
        training: Training,
        plan: PastingPlan,
        classify: Classify,
        settings: ControlledMethod,
        progress: ReportProgress,
    ) -> None:
        if settings.paper:
            plan = replace(plan, passes=[replace(one, reuse_cost=0.0, continuation_cost=0.0) for one in plan.passes])
        self.statistics, self._settings = ImageStatistics(training, plan.regions), settings
        keep_specks = settings.keep_specks or plan.location_weight == 1
        self._postprocessing = Postprocessing(self.statistics, settings.paper, keep_specks)
        rim = np.max([(one.size // 2 + 1) * one.spacing - 1 for one in plan.passes], axis=0)
        joint, classified = JointChannels(training, self.statistics.encoder, with_lines=False), {}
        stack = ImageStack(
            training.images, self.statistics.encoder, rim, plan.regions, joint.features if joint else None
        )
        most = max(tuning.MAX_PATTERNS // len(training.images), tuning.MIN_PATTERNS_PER_IMAGE)
        for rank, one in enumerate(plan.passes):
            if (key := (*one.spacing, *one.size)) not in classified:
                coverage = 1 if settings.paper or one.size.max() <= tuning.WHOLE_PATTERNS_UP_TO else tuning.COVERAGE
                if plan.location_weight or plan.regions is not None:
                    coverage = 0  # a location at the image's edge is only matched if patterns may hang over it
                database = stack.database(one.size, one.spacing, np.ones(3, np.int64), coverage)
                classified[key] = (database, classify_patterns(database, classify, most))
            progress((rank + 1) / len(plan.passes))
        each = [classified[(*one.spacing, *one.size)] for one in plan.passes]
        # Joint variables would be roughened by sources that move.
        heals = is_smooth(training.image) and not (settings.paper or training.joint)
        self._library = PatternLibrary(plan, stack, each, heals, joint)

    def condition(self, problem: Problem) -> Sampler:
        postprocess = self._postprocessing.condition(problem)
        return PastingSampler(problem, self.statistics, self._library, postprocess, self._settings)
