"""Which Fourier transforms to use. scipy's keep single precision with any numpy, but are slow to import."""

from typing import Any

import numpy as np

_LARGE = 1 << 19  # values; from here on a few transforms pay for the import


def transforms_for(size: Any) -> Any:
    """A module, by the size alone so that results never depend on what else has run."""
    if np.prod(size) < _LARGE:
        return np.fft
    from scipy import fft

    return fft


def fast_length(least: int) -> int:
    """The next with no prime factor above 5."""
    powers = [base ** np.arange(int(least).bit_length() + 1, dtype=float) for base in (2, 3, 5)]
    lengths = np.einsum("i,j,k", *powers)
    return int(lengths[lengths >= least].min())
