"""What GOSIM learns: the image's patterns at every scale."""

import logging
import threading

from mpscore.catalog.methods import Gosim
from mpscore.engines.channels.image import rivers_in
from mpscore.engines.channels.sampler import Rivers
from mpscore.engines.learned import Learned
from mpscore.engines.patches.joint import JointChannels
from mpscore.engines.patches.seams import is_smooth
from mpscore.images.lines import has_thin_lines
from mpscore.kriging.statistics import ImageStatistics
from mpscore.methods.gosim.ends import EndFinder
from mpscore.methods.gosim.feedback import Feedback
from mpscore.methods.gosim.histogram import HistogramMatcher
from mpscore.methods.gosim.layout import ChannelLayout
from mpscore.methods.gosim.orientation import Orientation
from mpscore.methods.gosim.plan import Plan, describe_scales
from mpscore.methods.gosim.sampler import GosimSampler, Pyramid
from mpscore.model.problem import SECTION_AXES, Image, Problem, Training
from mpscore.postprocessing import Postprocessing

log = logging.getLogger(__name__)

_BUILDING = threading.Lock()


class PatternPyramids(Learned):
    """Crowded wells need smaller patterns, so there are two pyramids to choose from.

    Each comes from the images and the settings alone. It is built when the first site asks for it, and then kept.
    """

    def __init__(self, training: Training, plan: Plan, settings: Gosim) -> None:
        self.statistics, self._plan, self._settings = ImageStatistics(training), plan, settings
        self._postprocessing = Postprocessing(self.statistics, settings.paper, settings.keep_specks or settings.literal)
        with_lines = not (settings.literal or training.sections) and has_thin_lines(training.image)
        self._joint, self._find_ends = (
            JointChannels(training, self.statistics.encoder, with_lines),
            EndFinder(training.image),
        )
        self._rivers = None if settings.literal or not all(training.axes) else rivers_in(training.images[0])
        if self._rivers:
            log.info(
                "The image has channels, about %.0f cells wide and %.0f deep", self._rivers.width, self._rivers.depth
            )
        self._pyramids: dict[bool, Pyramid] = {}

    def _rivers_for(self, problem: Problem) -> Rivers | None:
        return self._rivers if ChannelLayout.suits(problem) else None

    def _is_crowded(self, problem: Problem) -> bool:
        """A layout of channels has met the wells already."""
        return self._plan.is_crowded(problem) and not self._rivers_for(problem)

    def describe(self, problem: Problem) -> str:
        scales = self._plan.crowded if self._is_crowded(problem) else self._plan.sparse
        return describe_scales(scales, self.statistics.training.extent)

    def condition(self, problem: Problem) -> GosimSampler:
        feedback = Feedback(problem, self.statistics, self._settings.proportion_control, self._rivers_for(problem))
        key = self._is_crowded(problem)
        with _BUILDING:
            if key not in self._pyramids:
                self._pyramids[key] = self._build(key)
        return GosimSampler(
            problem, self._pyramids[key], feedback, self._postprocessing.condition(problem), self._settings
        )

    def _build(self, crowded: bool) -> Pyramid:
        training, encoder, settings = self.statistics.training, self.statistics.encoder, self._settings
        scales = self._plan.crowded if crowded else self._plan.sparse
        planes: list[tuple[Image, ...]] = [(image,) for image in training.sections] or [training.images]
        orientations = [
            Orientation(images, encoder, scales, axes, settings.literal, self._joint.features if self._joint else None)
            for images, axes in zip(planes, SECTION_AXES, strict=False)
        ]
        ranks = range(len(scales) if settings.histogram_matching else 0)
        matchers = [HistogramMatcher(orientations[0], rank, encoder) for rank in ranks]
        # Joint variables would be roughened by sources that move.
        heals = is_smooth(training.image) and not training.joint
        return Pyramid(scales, orientations, matchers, self._joint, self._find_ends, heals)
