"""Whether bodies are whole, in an ensemble and in pieces of its training image of the same size."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mpscore.analysis.permeameter import crossing_fraction
from mpscore.images.dead_ends import find_dead_ends, usual_width

_PIECES = 24


def pieces_of(image: Any, shape: tuple[int, ...]) -> list[Any]:
    size = np.minimum(shape, image.shape)
    corners = np.random.default_rng(0).integers(image.shape - size + 1, size=(_PIECES, 3))
    return [image[tuple(map(slice, corner, corner + size))] for corner in corners]


def wholeness(image: Any, fields: Iterable[Any]) -> dict[str, float]:
    """Means per field, for all facies but the commonest taken together."""
    codes, counts = np.unique(image, return_counts=True)
    width = usual_width(image != codes[counts.argmax()])
    bodies = [np.asarray(field != codes[counts.argmax()]) for field in fields]
    return {
        "dead_ends": float(np.mean([len(find_dead_ends(inside, width)) for inside in bodies])),
        "crossing": float(np.mean(list(map(crossing_fraction, bodies)))),
    }
