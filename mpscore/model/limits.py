"""Sizes beyond which a job is refused before anything is allocated."""

import math
from collections.abc import Sequence

from mpscore.model.errors import InputError

MOST_CELLS = 2_000_000_000
MOST_BANDS = 65_535  # what a TIFF can hold
MOST_FACIES = 64
MOST_TEMPLATE_CELLS = 1024
MOST_PATCH_CELLS = 32_768


def check_cells(shape: Sequence[int], what: str) -> None:
    cells = math.prod(int(length) for length in shape)
    if cells > MOST_CELLS:
        raise InputError(f"{what} has {cells:,} cells and the limit is {MOST_CELLS:,}. Use larger or fewer cells.")


def check_bands(sets: int, layers: int) -> None:
    if sets * layers > MOST_BANDS:
        raise InputError(
            f"{sets} sets of {layers} layers exceed a GeoTIFF's {MOST_BANDS} bands: at most {MOST_BANDS // layers} "
            "fit. Make several ensembles, each with its own seed."
        )


def usable_memory() -> int:
    import psutil

    return int(psutil.virtual_memory().total)


def check_memory(needed: float, what: str) -> None:
    if needed > 1e8 and needed > (memory := usable_memory()):
        raise InputError(
            f"{what} needs about {needed / 1e9:.1f} GB, and this computer has {memory / 1e9:.1f}. Use fewer cells."
        )
