"""Sizes beyond which a job is refused before anything is allocated."""

import math
from collections.abc import Sequence

from mpscore.model.errors import InputError

MAX_CELLS = 2_000_000_000
MAX_ERROR_RATE = 0.3  # a log with more says next to nothing
MAX_BANDS = 65_535  # what a TIFF can hold
MAX_FACIES = 64
MAX_TEMPLATE_CELLS = 1024
MAX_PATCH_CELLS = 32_768


def check_cells(shape: Sequence[int], what: str) -> None:
    cells = math.prod(int(length) for length in shape)
    if cells > MAX_CELLS:
        raise InputError(f"{what} has {cells:,} cells and the limit is {MAX_CELLS:,}. Use larger or fewer cells.")


def check_bands(sets: int, layers: int) -> None:
    if sets * layers > MAX_BANDS:
        raise InputError(
            f"{sets} sets of {layers} layers exceed a GeoTIFF's {MAX_BANDS} bands: at most {MAX_BANDS // layers} "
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
