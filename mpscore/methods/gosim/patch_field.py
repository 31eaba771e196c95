"""The patches that cover a realization, each with its place in the image: PatchMatch's nearest-neighbour field."""

import numpy as np

from mpscore.engines.patches.usage import start_usage
from mpscore.engines.patches.wells import SharpWells
from mpscore.methods.gosim import tuning
from mpscore.methods.gosim.orientation import Orientation
from mpscore.methods.gosim.patchmatch import Matches
from mpscore.methods.gosim.vote_grid import VoteGrid
from mpscore.methods.gosim.votes import SearchInput, SearchScratch, choose_sources, sweep, tally_nodes
from mpscore.model.problem import Array
from mpscore.model.progress import ReportProgress, ignore
from mpscore.native.patch_distance import CHUNK
from mpscore.native.random_numbers import random_stream

_PATCHES_PER_CALL = 1 << 13  # between chances to report progress and to stop
_TIE_NOISE = 0.01  # a patch halfway between two coarser ones takes either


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
        self._wells, self._nodes = wells, nodes[list(orientation.axes)]
        query = np.zeros((len(database.chunks), 2, CHUNK), np.int16)
        self._scratch = SearchScratch(query, np.empty((len(wells.cells), 3), np.int64), stream)

    def tally(self, groups: Array, sums: Array) -> None:
        """Adds the nodes' unblurred features to `sums`, `(group, channel)`, and their count to its last column."""
        turned = np.ascontiguousarray(self._turn(groups))
        scale, features = self.level.scale, self.orientation.stack.features
        tally_nodes(self.matches.places, scale.step, scale.spacing, self._nodes, turned, features, sums)

    def inherit(self, coarser: "PatchField", only: Array | None = None) -> None:
        """Start each patch where the nearest coarser patch puts it."""
        parents, offsets = [], []
        for axis, count in enumerate(self.matches.costs.shape):
            cells, pitch = np.arange(count) * self._pitch[axis], coarser._pitch[axis]
            nearest = np.round(cells / pitch + self._rng.uniform(-_TIE_NOISE, _TIE_NOISE, count)).astype(np.int64)
            parents.append(np.minimum(nearest, coarser.matches.costs.shape[axis] - 1))
            offsets.append((cells - parents[-1] * pitch) * (self.level.scale.size[axis] > 1))
        database = self.level.database
        places = coarser.matches.places[np.ix_(*parents)] + np.stack(np.meshgrid(*offsets, indexing="ij"), axis=-1)
        places = np.clip(places, *self.level.bounds)
        places[database.group[tuple(np.moveaxis(places, -1, 0))] != self.matches.groups] = -1
        np.copyto(self.matches.places, places, where=True if only is None else only[..., None], casting="same_kind")

    def near(self, cells: Array, reach: Array) -> Array:
        """Which patches have their centres within an ellipsoid of these radii around any of the cells."""
        found = np.zeros(self.matches.costs.shape, np.bool_)
        for cell in cells:
            first = np.maximum((cell - reach) // self._pitch, 0).astype(np.int64)
            box = tuple(map(slice, first, np.minimum((cell + reach) // self._pitch + 1, found.shape).astype(np.int64)))
            axes = zip(np.ogrid[box], self._pitch, cell, reach, strict=True)
            found[box] |= sum(np.square((along * pitch - at) / radius) for along, pitch, at, radius in axes) <= 1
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
        order: Array = np.arange(self.matches.costs.size, dtype=np.int64).reshape(self.matches.costs.shape)
        order = np.flip(order, tuple(np.flatnonzero(self._rng.random(3) < 0.5))).flatten()
        if only is not None:
            order = order[only.ravel()[order]]
        if not searching:
            order = order[self.matches.places.reshape(-1, 3)[order, 0] >= 0]
        given = SearchInput(self.level.database, self.level.search, self.level.vote_weights, self._wells)
        for start in range(0, len(order), _PATCHES_PER_CALL):
            progress(start / len(order))
            part = order[start : start + _PATCHES_PER_CALL]
            sweep(self.matches, given, flat_votes, part, searching, int(voting), self._scratch)
        vote_grid.collect(flat_votes, self.orientation.axes)

    def sources(self) -> Array:
        """Each cell's source in the stack, from the one patch with the best claim to it, so that nothing is blurred."""
        claims, sources = np.zeros(self._nodes, np.float32), np.zeros(self._nodes, np.int64)
        trust = (self.matches.costs / np.float32(self.level.unit) + np.float32(tuning.MIN_MISMATCH)) ** np.float32(-0.5)
        valid = self.orientation.stack.valid.ravel()
        choose_sources(self.matches, self.level.database, self.level.window, trust, valid, claims, sources)
        return sources

    def _turn(self, array: Array) -> Array:
        return array.transpose(*self.orientation.axes, *range(3, array.ndim))
