"""What an ensemble is held against: the training image, as it was turned and scaled across the grid."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mpscore.images.transforms import Transforms, transform
from mpscore.model.problem import Array, Image

_SAMPLES = 12  # of the grid's cells; patterns change little over the angles and ratios between them
_MAX_CELLS = 500_000  # in each image


class Reference(NamedTuple):
    image: Image
    weight: float  # the fraction of the grid that it stands for
    cells: Array | None  # where it holds, if not everywhere


def references_for(
    image: Image, transforms: Transforms | None, wanted: Array, crop: Callable[[Array], Array]
) -> list[Reference]:
    """The commonest first. `crop` takes the part of the grid that is measured."""
    if transforms is None:
        return [Reference(image, 1.0, None)]
    choice = crop(np.broadcast_to(transforms.choice, wanted.shape))
    ranked = np.sort(choice[crop(wanted)] if crop(wanted).any() else choice, axis=None)
    sampled = ranked[((np.arange(_SAMPLES) + 0.5) / _SAMPLES * len(ranked)).astype(np.int64)]
    variants, counts = np.unique(sampled, return_counts=True)
    references = [
        Reference(
            variant_of(image, transforms, variant),
            count / _SAMPLES,
            None if ranked[0] == ranked[-1] else choice == variant,
        )
        for variant, count in zip(variants, counts, strict=True)
    ]
    return sorted(references, key=lambda one: -one.weight)


def variant_of(image: Image, transforms: Transforms, variant: int) -> Image:
    angle, *ratios = transforms.angles_and_ratios[variant]
    return transform(image, angle, np.array(ratios), _MAX_CELLS)


def in_proportion(references: list[Reference]) -> Iterator[Reference]:
    """Each as often as its weight asks."""
    for one in references:
        yield from [one] * round(one.weight * _SAMPLES)
