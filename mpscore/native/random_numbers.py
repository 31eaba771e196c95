"""Random numbers inside kernels, by SplitMix64 (Steele, Lea and Flood, 2014)."""

import math

import numpy as np
from numpy.typing import NDArray

from mpscore.native.compiling import inline


def random_stream(rng: np.random.Generator) -> NDArray[np.uint64]:
    """The state that `uniform` and `below` advance."""
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


@inline
def scramble(bits: np.uint64) -> np.uint64:
    """The SplitMix64 finalizer."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def random_bits(stream: NDArray[np.uint64]) -> np.uint64:
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return scramble(stream[0])


@inline
def uniform(stream: NDArray[np.uint64]) -> float:
    return np.int64(random_bits(stream) >> np.uint64(11)) * 2.0**-53


@inline
def below(stream: NDArray[np.uint64], limit: int) -> int:
    return int(uniform(stream) * limit)


@inline
def normal(stream: NDArray[np.uint64]) -> float:
    """By the Box-Muller transform."""
    return math.sqrt(2 * exponential(stream)) * math.cos(2 * math.pi * uniform(stream))


@inline
def exponential(stream: NDArray[np.uint64]) -> float:
    return -math.log(1 - uniform(stream))
