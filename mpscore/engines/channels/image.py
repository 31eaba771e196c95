"""Whether a 3D image's bodies are sparse channels, and what those are like."""

import math

import numpy as np

from mpscore.engines.channels.sampler import Rivers, channel_size
from mpscore.images.dead_ends import usual_width
from mpscore.images.direction import main_direction
from mpscore.model.problem import Array, Image

# Denser channels hold each other up. Patterns alone then carry the right flow, and give cleaner shapes.
_MAX_PROPORTION = 0.2
_MIN_COHERENCE = 0.25  # of the bodies' edges. Below, they have no valley to follow
# Of the image's length, by one body in one layer; and of the bodies' cells. With fewer, the bodies mostly do end, and
# whole channels would carry too much water.
_SPANNED, _MIN_SPANNING = 0.75, 0.4
_MIN_WIDTHS = 5  # in the image's length; with fewer, lenses would span it too
_SLOPES = 0.2, 1.5
_SAMPLED_LAYERS = 16


def rivers_in(image: Image) -> Rivers | None:
    """The bodies are all that is not the commonest facies."""
    if not image.facies_count or min(image.values.shape) == 1 or 1 - image.proportions.max() > _MAX_PROPORTION:
        return None
    inside = image.valid & (image.values != image.proportions.argmax())
    some = inside[:: 1 + len(inside) // _SAMPLED_LAYERS]
    degrees, coherence = main_direction(Image(some.astype(np.float32), 0))
    azimuth, width = math.radians(degrees), usual_width(some)
    rows, cols = np.indices(some.shape[1:])
    along = cols * math.sin(azimuth) - rows * math.cos(azimuth)
    # Of a line through the image's middle.
    length = 1 / max(abs(math.cos(azimuth)) / some.shape[1], abs(math.sin(azimuth)) / some.shape[2])
    if coherence < _MIN_COHERENCE or length < _MIN_WIDTHS * width:
        return None
    if _spanning(some, along, _SPANNED * length) < _MIN_SPANNING:
        return None
    proportion = 1 - float(image.proportions.max())
    beds = inside[1:].sum() / max(np.count_nonzero(inside[1:] & ~inside[:-1]), 1)
    depth, width = (channel_size(float(one), proportion) for one in (beds, width))
    slope = float(np.clip(math.sqrt(2 * (1 - coherence) / (1 + coherence)), *_SLOPES))
    return Rivers(depth, width, np.array([azimuth]), slope)


def _spanning(inside: Array, along: Array, length: float) -> float:
    """The fraction of the cells whose body is at least so long in its layer."""
    from scipy import ndimage

    joined = np.zeros((3, 3, 3), np.bool_)
    joined[1] = True
    bodies, count = ndimage.label(inside, joined)
    labels, positions = bodies[inside] - 1, np.broadcast_to(along, inside.shape)[inside]
    first, last = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(first, labels, positions)
    np.maximum.at(last, labels, positions)
    return float(np.mean((last - first)[labels] >= length)) if count else 0.0
