"""Which dead ends of a realization the image would not have."""

import numpy as np

from mpscore.images.dead_ends import NARROWEST, RARE_ENDS, find_dead_ends, usual_width
from mpscore.model.problem import Array, Image


class EndFinder:
    def __init__(self, image: Image) -> None:
        self._widths: dict[int, float] = {}
        # In 3D, laying patches anew takes away only a third of the ends, at more than twice the time.
        is_map_of_facies = image.facies_count and len(image.values) == 1
        for facies in np.argsort(-image.proportions)[1:].tolist() if is_map_of_facies else ():
            inside = image.values == facies
            width = usual_width(inside)
            if width >= NARROWEST and len(find_dead_ends(inside, width)) < RARE_ENDS * inside.sum() / width**2:
                self._widths[facies] = width

    def __bool__(self) -> bool:
        return bool(self._widths)

    def __call__(self, field: Array) -> Array:
        """`(count, 3)` cells."""
        return np.vstack([find_dead_ends(field == facies, width) for facies, width in self._widths.items()])
