"""Meeting missed wells of facies: a body nearby is bent to each, or else one is brought from the image."""

import numpy as np

from mpscore.model.problem import Array, Problem
from mpscore.postprocessing.bending import Bender
from mpscore.postprocessing.islands import body_at
from mpscore.postprocessing.rims import are_exposed

_BODY_RANGES = 3  # around a well, of a body that is brought from the image


class FaciesCorrector:
    def __init__(self, problem: Problem, ranges: Array, smallest: Array) -> None:
        """`smallest` is, per facies, the size of the smallest body that a well may lie in."""
        self._images, self._ranges = (problem.image, *problem.training.images), ranges
        self._exposed = problem.hard.subset(are_exposed(problem.hard.cells, problem.shape, np.array([0, 1, 1])))
        smallest = smallest[self._exposed.values]
        # Known areas are taken as they are: only a lone cell at their rim asks for more.
        exposed, drilled = (np.ravel_multi_index(one.cells.T, problem.shape) for one in (self._exposed, problem.wells))
        wells = np.isin(exposed, drilled)
        smallest = np.where(wells, smallest, np.minimum(smallest, 2))
        self._bend = Bender(self._exposed, smallest, problem.shape, self._ranges)

    def __call__(self, field: Array, rng: np.random.Generator) -> Array:
        field = np.ascontiguousarray(field, np.uint8)
        stranded = self._bend(field, rng)
        for well in stranded:
            cell, facies = self._exposed.cells[well], self._exposed.values[well]
            if field[tuple(cell)] != facies:
                self._bring_body(field, cell, facies, rng)
        if len(stranded):  # the new bodies may have covered other wells
            self._bend(field, rng)
        return field

    def _bring_body(self, field: Array, cell: Array, facies: int, rng: np.random.Generator) -> None:
        """Where the facies is nowhere near, one of the image's bodies is laid through the well, in its own shape."""
        image = next((image.values for image in self._images if image.proportions[facies]), None)
        if image is None:  # scaling has lost the facies
            return
        source = np.array(np.unravel_index(rng.choice(np.flatnonzero(image == facies)), image.shape))
        reach = np.ceil(_BODY_RANGES * self._ranges).astype(np.int64)
        before = np.min([reach, source, cell], axis=0)
        after = np.min([reach + 1, image.shape - source, field.shape - cell], axis=0)
        offsets = np.ix_(*map(np.arange, -before, after))
        near = sum(np.square(along / far) for along, far in zip(offsets, reach, strict=True)) <= 1
        inside = near & (image[tuple(map(slice, source - before, source + after))] == facies)
        field[tuple(map(slice, cell - before, cell + after))][body_at(inside, before)] = facies
