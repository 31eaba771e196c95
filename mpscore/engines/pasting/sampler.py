"""Passes of pasting, each with its own scale, library and path."""

import math
from typing import NamedTuple

import numpy as np

from mpscore.catalog.methods import ControlledMethod
from mpscore.engines.pasting import tuning
from mpscore.engines.pasting.choice import AT_ONCE
from mpscore.engines.pasting.classes import PatternClasses
from mpscore.engines.pasting.event import PROBES_OF_NEIGHBOURS
from mpscore.engines.pasting.paste import paste_along
from mpscore.engines.pasting.plan import Pass, PastingPlan
from mpscore.engines.pasting.state import (
    EMPTY,
    FROZEN,
    PASTED,
    LocationRule,
    PassInput,
    PassRules,
    PastedGrid,
    PastingScratch,
)
from mpscore.engines.patches.image_stack import ImageStack, PatternDatabase
from mpscore.engines.patches.joint import JointChannels
from mpscore.engines.patches.node_data import NodeData, NodeLayout, data_on_nodes, shifted_pull
from mpscore.engines.patches.seams import healed
from mpscore.engines.patches.usage import Usage, start_usage
from mpscore.kriging.statistics import ImageStatistics
from mpscore.model.problem import Array, Problem, Realization, Sampler
from mpscore.model.progress import ReportProgress
from mpscore.native.alignment import aligned_zeros
from mpscore.native.patch_distance import BASE_WEIGHT, BATCH, CHUNK, Candidates
from mpscore.native.random_numbers import random_stream
from mpscore.postprocessing import PostProcessor
from mpscore.proportions.servosystem import Servosystem, Target

_CELLS_PER_CALL = 1 << 21  # between chances to report progress and to stop


class PatternLibrary(NamedTuple):
    plan: PastingPlan
    stack: ImageStack
    classified: list[tuple[PatternDatabase, PatternClasses]]  # per pass
    is_smooth: bool  # so that seams are healed
    joint: JointChannels


class PastingSampler(Sampler):
    def __init__(
        self,
        problem: Problem,
        statistics: ImageStatistics,
        library: PatternLibrary,
        postprocess: PostProcessor,
        settings: ControlledMethod,
    ) -> None:
        plan, self._stack, self._classified, self._heals, self._joint = library
        self._passes, self._regions, self._location_weight = plan.passes, plan.regions, plan.location_weight
        self._problem, self._postprocess, self._paper = problem, postprocess, settings.paper
        self._encoder = statistics.encoder
        self._servosystem = Servosystem(problem, statistics, settings.proportion_control, plan.gains)
        layouts = [NodeLayout(one.spacing, one.size, one.hard_fraction) for one in plan.passes]
        self._node_data = [data_on_nodes(problem, problem.hard, self._servosystem, layout) for layout in layouts]

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        shape, servosystem, stream = self._problem.shape, self._servosystem, random_stream(rng)
        target = servosystem.draw(rng)
        features = self._joint.expected(servosystem.as_features(target.means))
        head_start = servosystem.gains.head_start * math.prod(shape)
        imagined = head_start * servosystem.fractions / np.maximum(servosystem.strengths, 1) ** 2 + 1
        sums = np.column_stack([features, np.ones(len(imagined))]) * np.round(imagined)[:, None]
        grid = PastedGrid(
            sources=np.zeros(shape, np.int32),
            state=np.zeros(shape, np.uint8),
            groups=self._groups(rng),
            control=servosystem.groups,
            sums=np.round(sums).astype(np.int64),
            features=self._stack.features.reshape(self._stack.valid.size, -1),
            valid=self._stack.valid.ravel(),
        )
        paths = [self._path(one, rng) for one in self._passes]
        done, total = 0, sum(map(len, paths))
        for one, (database, classes), node_data, path in zip(
            self._passes, self._classified, self._node_data, paths, strict=True
        ):
            rules, node_data = self._rules(one, features), self._guided(node_data, target, one)
            node_data = node_data._replace(pull=self._joint.widened(node_data.pull, 1, node_data.hard_weight))
            block = np.maximum(one.size - one.overlap if one.overlap.any() else one.inner, 1) * one.spacing
            usage = start_usage(database, block, grid.state.size, rules.unit * one.reuse_cost, rng)
            np.minimum(grid.state, PASTED, out=grid.state)
            work = (
                grid,
                PassInput(database, classes, node_data, rules),
                _scratch(database, classes, rules, usage, stream),
            )
            at_once = max(1, _CELLS_PER_CALL // int(one.size.prod()))
            for part in np.split(path, range(at_once, len(path), at_once)):
                paste_along(part, FROZEN + (not one.skip_frozen), *work)
                done += len(part)
                progress(done / total)
        # Patches that hung over the image's edge may have left holes.
        holes = np.column_stack(np.unravel_index(np.flatnonzero(grid.state == EMPTY), shape))
        paste_along(np.ascontiguousarray(holes), PASTED, *work)
        sources = healed(grid.sources, self._stack) if self._heals else grid.sources
        field = servosystem.finish(self._stack.values.ravel()[sources], target, self._postprocess, rng)
        return Realization(field, self._stack.origins_of(sources))

    def _guided(self, data: NodeData, target: Target, one: Pass) -> NodeData:
        """Patches lean towards a Gaussian field that meets the data, and so allow for wells that lie ahead of them."""
        if self._paper or not len(self._problem.hard) or (one.refines and one.spacing.max() == 1):
            return data
        guide = self._servosystem.guide(target, one.spacing, tuning.GUIDE_KRIGED)
        shift = tuning.GUIDE * (guide - tuning.GUIDE_KRIGED * self._encoder.mean)
        return data._replace(pull=shifted_pull(data, shift))

    def _path(self, one: Pass, rng: np.random.Generator) -> Array:
        shape, known = np.array(self._problem.shape), self._problem.hard.cells
        if not one.at_wells:
            fills_gaps = not self._paper and len(known) > tuning.KNOWN_GROUND * shape.prod()
            return one.path(-(-shape // one.spacing), rng.choice(known) // one.spacing if fills_gaps else None, rng)
        tiles = np.unique(known // one.size, axis=0)
        return np.minimum(tiles * one.size + one.size // 2, shape - 1)

    def _rules(self, one: Pass, features: Array) -> PassRules:
        encoder, extent = self._encoder, np.array(self._problem.image.values.shape)
        gains = self._servosystem.gains
        unit = float(BASE_WEIGHT * one.size.prod() * encoder.variance)
        neutral = encoder.corners.mean(axis=0) if encoder.facies_count else encoder.mean
        is_screened = one.probes and one.size[1] >= tuning.MANY_ROWS_2D and not self._paper
        thinning, screening = 1, tuning.SCREENING_2D if is_screened else 1
        if one.size.min() > 1 and not self._paper:
            thinning, screening = (
                tuning.SAMPLING_OF_MANY_ROWS if one.size[:2].prod() >= tuning.MANY_ROWS else tuning.SAMPLING_OF_FEW_ROWS
            )
        members = tuning.MEMBERS_3D if one.size[0] > 1 and screening > 1 else tuning.MEMBERS_2D
        return PassRules(
            unit=unit,
            inner=one.inner,
            refines=one.refines,
            quilts=bool(one.overlap.any()),
            overlap=one.overlap,
            probes=one.probes,
            members=members if one.probes else 1,
            continuation_cost=unit * one.continuation_cost,
            target=features,
            neutral=self._joint.expected(np.asarray(neutral, float)),
            gain=one.controlled * gains.own * self._servosystem.strengths**2,
            overall_gain=gains.overall / gains.own,
            thinning=thinning,
            screening=screening,
            controls_empty_cells=not self._paper,
            has_hard_data=len(self._problem.hard) > 0,
            location=LocationRule(
                weight=float(self._location_weight),
                slack=0.0 if self._paper else tuning.SLACK * (1 - self._location_weight) ** 2,
                stretch=(extent - 1) / np.maximum(np.array(self._problem.shape) - 1, 1),
                origin=self._stack.rim,
                diagonal=float(np.linalg.norm(extent)),
            ),
        )

    def _groups(self, rng: np.random.Generator) -> Array:
        if self._regions is None:
            return self._problem.choice
        # The regions are stretched over the grid, and their borders wander.
        shape, size = self._problem.shape, self._passes[-1].size
        sway = tuning.BORDER_SWAY * size * (not self._paper)
        cells = np.indices(shape, np.float32, sparse=True)
        where = []
        for axis, length in enumerate(self._regions.shape):
            across = cells[2 if axis == 1 else 1]
            wavelength = tuning.BORDER_WAVELENGTH * size.max() * rng.uniform(*tuning.BORDER_WAVELENGTH_FACTORS)
            wander = sway[axis] * np.sin(across / wavelength + rng.uniform(0, 2 * np.pi))
            position = (cells[axis] + 0.5 + wander * (shape[axis] > 1)) * length / shape[axis]
            where.append(position.astype(np.int64).clip(0, length - 1))
        return np.ascontiguousarray(self._regions[tuple(where)], np.int16)


def _scratch(
    database: PatternDatabase, classes: PatternClasses, rules: PassRules, usage: Usage, stream: Array
) -> PastingScratch:
    chunks, cells, longest = len(database.chunks), int(database.size.prod()), int(database.size.max())
    probes = min(max(rules.probes, 1), len(classes.first_member) - 1)
    return PastingScratch(
        query=aligned_zeros((chunks, 2, CHUNK), np.int16),
        chunks=np.empty(chunks, np.int64),
        prototype_chunks=np.empty(chunks, np.int64),
        nearest_classes=np.empty(probes, np.int64),
        class_distances=np.empty(probes),
        candidates=Candidates.empty(max(probes * rules.members, tuning.BLANK_TRIES, AT_ONCE)),
        nearby=np.empty((BATCH, 3), np.int32),
        shifts=np.empty((len(rules.target), 2, rules.target.shape[1]), np.int64),
        continuations=np.empty((PROBES_OF_NEIGHBOURS, 3), np.int64),
        errors=np.empty(cells, np.float32),
        keep=np.empty(cells, np.bool_),
        totals=np.empty((longest, longest), np.float32),
        cut=np.empty(longest, np.int64),
        usage=usage,
        stream=stream,
    )
