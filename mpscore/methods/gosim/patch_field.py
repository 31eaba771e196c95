"""The patches that cover a realization, each with its place in the image: PatchMatch's nearest-neighbour field."""

import numpy as np

from mpscore.engines.patches.image_stack import PatternDatabase
from mpscore.engines.patches.usage import start_usage
from mpscore.engines.patches.wells import SharpWells
from mpscore.methods.gosim import tuning
from mpscore.methods.gosim.orientation import Orientation
from mpscore.methods.gosim.patchmatch import MAX_NEARBY, Matches, SearchScratch
from mpscore.methods.gosim.reading import choose_sources, tally_nodes
from mpscore.methods.gosim.vote_grid import VoteGrid
from mpscore.methods.gosim.votes import Route, SearchInput, sweep
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress, ignore
from mpscore.native.alignment import aligned_zeros
from mpscore.native.compiling import inline, kernel
from mpscore.native.patch_distance import CHUNK, Candidates
from mpscore.native.random_numbers import random_stream

_PATCHES_PER_CALL = 1 << 13  # between chances to report progress and to stop
_TIE_NOISE = 0.01  # a patch halfway between two coarser ones takes either
_ALL = np.zeros((0, 0, 0), np.bool_)  # to a kernel, in place of marks on some patches


class PatchField:
    """One orientation's patches over one realization at one scale."""

    def __init__(
        self,
        orientation: Orientation,
        rank: int,
        spacing: Array,
        nodes: Array,
        choice: Array,
        wells: SharpWells,
        rng: np.random.Generator,
    ) -> None:
        self.orientation, self.level, self._rng, stream = (
            orientation,
            orientation.levels[rank],
            rng,
            random_stream(rng),
        )
        step, database = self.level.scale.step, self.level.database
        self._pitch = step * spacing[list(orientation.axes)]  # cells between patches
        counts = (nodes[list(orientation.axes)] - 1 + step // 2) // step + 1
        centres = [
            np.minimum(np.arange(count) * pitch, length - 1)
            for count, pitch, length in zip(counts, self._pitch, choice.shape, strict=True)
        ]
        cost = self.level.unit * self.level.scale.reuse_cost
        usage = start_usage(database, step * database.scale, counts.prod() * np.prod(step * database.scale), cost, rng)
        self.matches = Matches(
            np.full((*counts, 3), -1, np.int32), np.zeros(counts, np.float32), choice[np.ix_(*centres)], step, usage
        )
        self._given = SearchInput(database, self.level.search, self.level.vote_weights, wells)
        self._nodes = nodes[list(orientation.axes)]
        query = aligned_zeros((len(database.chunks), 2, CHUNK), np.int16)
        found, nearby = np.empty((len(wells.cells), 3), np.int64), np.empty((MAX_NEARBY, 3), np.int32)
        candidates = Candidates.empty(max(self.level.search.far_tries, MAX_NEARBY))
        self._scratch = SearchScratch(query, found, stream, candidates, nearby)

    def tally(self, groups: Array, sums: Array) -> None:
        """Adds the nodes' unblurred features to `sums`, `(group, channel)`, and their count to its last column."""
        turned = np.ascontiguousarray(self._turn(groups))
        scale, features = self.level.scale, self.orientation.stack.features
        sources = np.empty(self._nodes[2], np.int64)
        tally_nodes(self.matches.places, scale.step, scale.spacing, self._nodes, turned, features, sources, sums)

    def inherit(self, coarser: "PatchField", only: Array | None = None) -> None:
        """Start each patch where the nearest coarser patch puts it."""
        wanted = np.flatnonzero(np.ones(self.matches.costs.shape, np.bool_) if only is None else only)
        ties = self._rng.uniform(-_TIE_NOISE, _TIE_NOISE, sum(self.matches.costs.shape))
        pitches = np.array([self._pitch, coarser._pitch], np.int64)
        given = self.level.database, pitches, ties
        _inherit(self.matches, coarser.matches.places, wanted.astype(np.int64), *given)

    def near(self, cells: Array, reach: Array) -> Array:
        """Which patches have their centres within an ellipsoid of these radii around any of the cells."""
        found = np.zeros(self.matches.costs.shape, np.bool_)
        mark_near(np.ascontiguousarray(cells, np.int64), np.asarray(reach, float), self._pitch.astype(np.int64), found)
        return found

    def withdraw(self, vote_grid: VoteGrid, only: Array) -> None:
        """These patches take back their votes, and forget their places."""
        self.sweep(vote_grid, ignore, searching=False, voting=-1, only=only)
        self.matches.places[only] = -1

    def sweep(
        self, vote_grid: VoteGrid, progress: ReportProgress, *, searching: bool, voting: int, only: Array | None = None
    ) -> None:
        """In raster order from a random corner."""
        flat_votes = vote_grid.flat_votes(self.orientation.axes)
        layers, rows, cols = self.matches.costs.shape
        corner, at_once = int(8 * self._rng.random()), max(_PATCHES_PER_CALL // cols, 1)
        for first in range(0, layers * rows, at_once):
            progress(first / (layers * rows))
            route = Route(corner, first, first + at_once, _ALL if only is None else only)
            sweep(self.matches, self._given, flat_votes, route, searching, int(voting), self._scratch)
        vote_grid.collect(flat_votes, self.orientation.axes)

    def sources(self, only: Array | None = None) -> Array:
        """Each cell's source in the stack, from the one patch with the best claim to it, so that nothing is blurred.

        `only` marks the patches that have changed since the last call, whose array is then updated.
        """
        if only is None:
            self._claims = np.zeros(self._nodes, np.float32), np.zeros(self._nodes, np.int64)
            only = _ALL
        trust = (self.matches.costs / np.float32(self.level.unit) + np.float32(tuning.MIN_MISMATCH)) ** np.float32(-0.5)
        valid = self.orientation.stack.valid.ravel()
        choose_sources(self.matches, self.level.database, self.level.window, trust, valid, only, *self._claims)
        return self._claims[1]

    def _turn(self, array: Array) -> Array:
        return array.transpose(*self.orientation.axes, *range(3, array.ndim))


@kernel
def _inherit(
    matches: Matches, parents: Array, patches: Array, database: PatternDatabase, pitches: Array, ties: Array
) -> None:
    """`patches` are flat indices, and `pitches` is `(ours or the parents', axis)`. `ties` runs along all three axes."""
    _, rows, cols = matches.costs.shape
    for patch in patches:
        at = (patch // (rows * cols), patch // cols % rows, patch % cols)
        ours, theirs, layers = pitches[0], pitches[1], len(matches.costs)
        parent = (
            min(round(at[0] * ours[0] / theirs[0] + ties[at[0]]), parents.shape[0] - 1),
            min(round(at[1] * ours[1] / theirs[1] + ties[layers + at[1]]), parents.shape[1] - 1),
            min(round(at[2] * ours[2] / theirs[2] + ties[layers + rows + at[2]]), parents.shape[2] - 1),
        )
        place = matches.places[at[0], at[1], at[2]]
        for axis in range(3):
            offset = (at[axis] * ours[axis] - parent[axis] * theirs[axis]) * (database.size[axis] > 1)
            moved = parents[parent[0], parent[1], parent[2], axis] + offset
            place[axis] = min(max(moved, database.bounds[0, axis]), database.bounds[1, axis])
        if database.group[place[0], place[1], place[2]] != matches.groups[at]:
            place[0] = place[1] = place[2] = -1


@kernel
def mark_near(cells: Array, reach: Array, pitch: Array, found: Array) -> None:
    """Marks the patches, `pitch` cells apart, whose centres lie in an ellipsoid around any of the cells."""
    for cell in cells:
        for layer in _within(cell, reach, pitch, found, 0):
            for row in _within(cell, reach, pitch, found, 1):
                for col in _within(cell, reach, pitch, found, 2):
                    at, square = (layer, row, col), 0.0
                    for axis in range(3):
                        square += ((at[axis] * pitch[axis] - cell[axis]) / reach[axis]) ** 2
                    found[at] |= square <= 1


@inline
def _within(cell: Array, reach: Array, pitch: Array, found: Array, axis: int) -> range:
    first, last = int((cell[axis] - reach[axis]) // pitch[axis]), int((cell[axis] + reach[axis]) // pitch[axis])
    return range(max(first, 0), min(last + 1, found.shape[axis]))
