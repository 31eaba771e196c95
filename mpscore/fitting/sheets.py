"""An image of sheets that pinch out, with given beds and a given continuity.

Every column follows the same chain of beds. Neighbours draw their probabilities from the same smooth random fields, so
they mostly take the same steps. How alike the fields must be for a wanted correlation is found by trial.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft, special

from mpscore.fitting.beds import Beds
from mpscore.fitting.continuity import Continuity
from mpscore.model.problem import Array, Shape

_LIKENESSES = np.array([0, 0.3, 0.6, 0.8, 0.9, 0.96, 0.99, 0.998, 1])  # of the fields, at which the chain is tried
_SCALES = np.geomspace(0.7, 5, 24)  # of the fields, in ranges of the beds
_TRIAL_COLUMNS, _TRIAL_LAYERS = 1500, 24
_MAX_REDRAWS, _CLOSE_ENOUGH = 5, 0.01  # wide sheets are few, so an image misses their proportions by chance
_NEAREST = 0.1  # keeps the shortest distance from outweighing all others
_SETTLING_BEDS, _SETTLING_LAYERS = 3, (4, 40)  # drawn and dropped, so that the beds forget their common start


def draw_sheets(beds: Beds, continuity: Continuity, shape: Shape, rng: np.random.Generator) -> Array:
    count = len(beds.probabilities)
    lags = np.ix_(*(fft.fftfreq(length, 1 / length) for length in shape[1:]))
    spectrum = np.maximum(fft.fft2(_likeness(continuity, lags, _correlations(beds, rng))).real, 0)
    gains = np.sqrt(spectrum / spectrum.mean())[:, : shape[2] // 2 + 1]

    def fields() -> Array:
        noise = fft.rfft2(rng.standard_normal((count, *shape[1:])))
        return np.moveaxis(fft.irfft2(noise * gains, shape[1:]), 0, -1)

    def misfit(image: Array) -> float:
        return float(
            np.abs(np.bincount(image.ravel(), minlength=count) / image.size - beds.occupancy.sum(axis=1)).max()
        )

    best = _follow(beds, fields, shape[0])
    for _ in range(_MAX_REDRAWS):
        if misfit(best) > _CLOSE_ENOUGH:
            best = min(best, _follow(beds, fields, shape[0]), key=misfit)
    return best


def _likeness(continuity: Continuity, lags: tuple[Array, ...], correlations: Array) -> Array:
    """Of the fields, by lags. It is smooth but for the nugget, so that sheets have smooth edges."""
    apart, wanted = continuity.in_ranges(*lags), continuity.of_bodies(*lags)
    shared = np.interp(1 - continuity.nugget, correlations, _LIKENESSES) if continuity.is_noisy else 1.0

    def likeness(scale: float) -> Array:
        return np.where(apart == 0, 1, shared * np.exp(-np.square(apart / scale)))

    def misfit(scale: float) -> float:
        errors = np.interp(likeness(scale), _LIKENESSES, correlations) - wanted
        return float(np.sum(np.square(errors) / np.maximum(apart, _NEAREST)))  # each distance alike

    return likeness(min(_SCALES, key=misfit))


def _follow(beds: Beds, fields: Callable[[], Array], layers: int) -> Array:
    """`fields` gives standard normal numbers `(..., facies)` for each layer in turn."""

    def choose(probabilities: Array) -> Array:
        # The largest of log probability plus Gumbel noise is a fair draw, and takes no notice of the facies' order.
        noise = -np.log(-special.log_ndtr(fields()) + 1e-300)
        return np.asarray((np.log(probabilities + 1e-300) + noise).argmax(axis=-1))

    oldest = beds.probabilities.shape[1] - 1
    facies = choose(beds.occupancy.sum(axis=1))
    ages, drawn = np.full(facies.shape, oldest), []
    settling = int(np.clip(_SETTLING_BEDS * beds.thicknesses.max(), *_SETTLING_LAYERS))
    for _ in range(settling + layers):
        below = choose(beds.probabilities[facies, ages])
        facies, ages = below, np.where(below == facies, np.minimum(ages + 1, oldest), 0)
        drawn.append(facies.astype(np.uint8))
    return np.array(drawn[settling:])


def _correlations(beds: Beds, rng: np.random.Generator) -> Array:
    """Of the facies in two columns whose fields have each of `_LIKENESSES`."""
    likeness = _LIKENESSES[:, None, None]

    def fields() -> Array:
        shared, own = rng.standard_normal((2, _TRIAL_COLUMNS, len(beds.probabilities)))
        return np.asarray(likeness * shared + np.sqrt(1 - likeness**2) * own)

    drawn = _follow(beds, fields, _TRIAL_LAYERS)
    agreement = (drawn == drawn[:, -1:]).mean(axis=(0, 2))
    return np.maximum.accumulate((agreement - agreement[0]) / max(1 - agreement[0], 1e-9))
