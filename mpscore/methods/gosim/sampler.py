"""Expectation-maximization from the coarsest scale to the finest."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mpscore.catalog.methods import Gosim
from mpscore.engines.patches.joint import JointChannels
from mpscore.engines.patches.node_data import NodeData, NodeLayout, data_on_nodes, data_weights, nearest_nodes
from mpscore.engines.patches.seams import healed
from mpscore.engines.patches.wells import SharpWells, misfit_planes, sharp_wells
from mpscore.images.resampling import lanczos_enlarge
from mpscore.methods.gosim import classify, tuning
from mpscore.methods.gosim.ends import EndFinder
from mpscore.methods.gosim.feedback import Feedback
from mpscore.methods.gosim.histogram import HistogramMatcher
from mpscore.methods.gosim.orientation import Orientation
from mpscore.methods.gosim.patch_field import PatchField
from mpscore.methods.gosim.plan import Scale
from mpscore.methods.gosim.vote_grid import VoteGrid
from mpscore.model.problem import Array, Problem, Realization, Sampler
from mpscore.model.progress import ReportProgress, ignore, part_of
from mpscore.native.patch_distance import HEAVIEST
from mpscore.postprocessing import PostProcessor
from mpscore.proportions.servosystem import Target

_Stage = tuple[VoteGrid, list[PatchField]]


class Pyramid(NamedTuple):
    scales: list[Scale]
    orientations: list[Orientation]
    matchers: list[HistogramMatcher]  # per scale, with histogram matching
    joint: JointChannels
    find_ends: EndFinder
    is_smooth: bool  # so that seams are healed


class GosimSampler(Sampler):
    def __init__(
        self, problem: Problem, pyramid: Pyramid, feedback: Feedback, postprocess: PostProcessor, settings: Gosim
    ) -> None:
        self._problem, self._control, self._literal = problem, settings.proportion_control, settings.literal
        self._feedback, self.servosystem, self._postprocess = feedback, feedback.servosystem, postprocess
        self._scales, self._orientations, self._matchers, self._joint, self._find_ends, self._heals = pyramid
        self._encoder, scales = self.servosystem.encoder, pyramid.scales
        self._spacings = [
            np.full(3, scale.spacing.max()) if problem.training.sections else scale.spacing for scale in scales
        ]
        self._misfits = misfit_planes(self._orientations[0].stack, problem.hard, problem.image.facies_count)
        self._node_data, self._wells = zip(*map(self._place_data, scales, self._spacings), strict=True)

    def _place_data(self, scale: Scale, spacing: Array) -> tuple[NodeData, SharpWells]:
        """Data that fill most of a node's cells are compared with the blurred image, and others with the sharp one."""
        problem, hard = self._problem, self._problem.hard
        shape = tuple(-(-np.array(problem.shape) // spacing))
        nodes = nearest_nodes(hard.cells, spacing, shape)
        sharp = 2 * np.bincount(nodes)[nodes] <= spacing.prod()
        sharp &= not (problem.training.sections or self._literal) and scale.conditioning_weight > 0
        node_data = data_on_nodes(
            problem, hard.subset(~sharp), self.servosystem, NodeLayout(spacing, scale.size, scale.conditioning_weight)
        )
        weights = data_weights(nodes[sharp], shape, scale.size, scale.conditioning_weight)
        weights = np.clip(weights, 1, HEAVIEST)
        stack = self._orientations[0].stack
        return node_data, sharp_wells(
            hard.subset(sharp), weights, nodes[sharp], shape, stack, self._encoder, self._misfits
        )

    def draw(self, rng: np.random.Generator, progress: ReportProgress) -> Realization:
        problem, servosystem = self._problem, self.servosystem
        target = servosystem.draw(rng)
        stages = self._optimize(target, rng, progress)
        (vote_grid, patches), origins = stages[-1], None
        if len(patches) == 1 and not self._literal:
            stack, sources = self._orientations[0].stack, self._sources(stages, target)
            field, origins = stack.values.take(sources), stack.origins_of(sources)
        elif not problem.image.facies_count:
            features = vote_grid.mean()
            if self._control:
                field = classify.with_histogram(
                    features, problem.image, self._encoder, servosystem.fractions @ target.means[:, 0]
                )
            else:
                field = self._encoder.to_values(features)
        elif self._literal or not self._control:
            field = classify.by_kmeans(vote_grid.mean(), self._encoder, rng)
        else:
            field = classify.with_proportions(
                vote_grid.mean(), self._encoder, servosystem.fractions @ target.means, rng
            )
        return Realization(servosystem.finish(field, target, self._postprocess, rng), origins)

    def _optimize(self, target: Target, rng: np.random.Generator, progress: ReportProgress) -> list[_Stage]:
        """The last state of each scale."""
        return list(
            {id(patches): (vote_grid, patches) for vote_grid, patches in self.iterate(target, rng, progress)}.values()
        )

    def _sources(self, stages: list[_Stage], target: Target) -> Array:
        """No iteration can undo a dead end, so the patches around one are laid anew, until it meets another body."""
        [patches], stack = stages[-1][1], self._orientations[0].stack
        best = sources = patches.sources()
        fewest = len(ends := self._find_ends(stack.values.take(sources))) if self._find_ends else 0
        for _ in range(tuning.RETRIES if fewest else 0):
            best = best.copy() if best is sources else best
            sources = patches.sources(self._lay_anew(stages, ends, target))
            if len(ends := self._find_ends(stack.values.take(sources))) < fewest:
                best, fewest = sources, len(ends)
            if not fewest:
                break
        return healed(best, stack) if self._heals else best

    def _lay_anew(self, stages: list[_Stage], cells: Array, target: Target) -> Array:
        """Returns which of the finest patches were laid anew."""
        footprint = self._scales[0].size * self._scales[0].spacing
        for rank, (vote_grid, [patches]) in enumerate(stages):
            only = patches.near(cells, footprint * (tuning.HOLE + tuning.RIM * (rank > 0)))
            patches.withdraw(vote_grid, only)
            if rank:
                patches.inherit(stages[rank - 1][1][0], only)
                patches.sweep(vote_grid, ignore, searching=False, voting=True, only=only)
            shift = vote_grid.shift[:, : self._encoder.channels].astype(float)
            for turn in range(min(self._scales[rank].iterations, tuning.LOCAL_ITERATIONS[min(rank, 1)])):
                if turn and not rank:
                    shift = self._feedback.next_shift(shift, vote_grid, [patches], target, coarsest=True)
                    vote_grid.set_shift(self._joint.shift(shift))
                patches.sweep(vote_grid, ignore, searching=True, voting=True, only=only)
        return only

    def iterate(
        self, target: Target, rng: np.random.Generator, progress: ReportProgress
    ) -> Iterator[tuple[VoteGrid, list[PatchField]]]:
        """Yields after each iteration."""
        work = [
            (scale.far_tries + tuning.NEAR_TRIES) / np.prod(spacing * scale.step)
            for scale, spacing in zip(self._scales, self._spacings, strict=True)
            for _ in range(scale.iterations)
        ]
        marks = np.cumsum([0, *work]) / sum(work)
        parts = (part_of(progress, start, end) for start, end in pairwise(marks))
        shift = np.zeros((len(target.means), self._encoder.channels))
        coarser: tuple[VoteGrid, list[PatchField]] | None = None
        channels = self._feedback.layout.draw(rng) if self._feedback.layout else None
        for rank, scale in enumerate(self._scales):
            vote_grid, patches = self._start(rank, coarser, target, channels, rng)
            for _ in range(scale.iterations):
                shift = self._feedback.next_shift(shift, vote_grid, patches, target, coarsest=rank == 0)
                vote_grid.set_shift(self._joint.shift(shift))
                self._search(vote_grid, patches, next(parts))
                if self._matchers:
                    self._matchers[rank].vote(patches[0], vote_grid, rng)
                elif self._literal:
                    vote_grid.set_votes(0, 0)
                    for orientation in patches:
                        orientation.sweep(vote_grid, ignore, searching=False, voting=True)
                yield vote_grid, patches
            coarser = vote_grid, patches

    def _search(self, vote_grid: VoteGrid, patches: list[PatchField], progress: ReportProgress) -> None:
        """The E-step. Unless it is literal, each patch also votes at once, which is the M-step."""
        sweeps = patches * (tuning.PUBLISHED_PATCHMATCH_ROUNDS if self._literal else 1)
        for rank, orientation in enumerate(sweeps):
            part = part_of(progress, rank / len(sweeps), (rank + 1) / len(sweeps))
            orientation.sweep(vote_grid, part, searching=True, voting=not self._literal)

    def _start(
        self, rank: int, coarser: _Stage | None, target: Target, channels: Array | None, rng: np.random.Generator
    ) -> tuple[VoteGrid, list[PatchField]]:
        spacing, data = self._spacings[rank], self._node_data[rank]
        pull, own_fraction = data.pull, 1.0
        if not self._literal:
            # The finest scale lets go of the guide, unless it is the only one.
            pull, own_fraction = self._feedback.guided(
                data, target, channels, spacing, rank < max(len(self._scales) - 1, 1)
            )
        pull = self._joint.widened(pull, own_fraction, data.hard_weight)
        vote_grid = VoteGrid(data, pull, own_fraction, int(self._scales[rank].size.max()))
        nodes = vote_grid.nodes
        patches = [
            PatchField(orientation, rank, spacing, nodes, self._problem.choice, self._wells[rank], rng)
            for orientation in self._orientations
        ]
        if self._literal:
            if coarser:
                guess = lanczos_enlarge(coarser[0].mean(), self._spacings[rank - 1] // spacing, tuple(nodes))
            else:
                image = self._problem.image
                guess = self._encoder(rng.choice(image.values[image.valid], nodes))
            vote_grid.set_votes(guess, 1)
        elif coarser:
            for orientation, parent in zip(patches, coarser[1], strict=True):
                orientation.inherit(parent)
                orientation.sweep(vote_grid, ignore, searching=False, voting=True)
        return vote_grid, patches
