"""Values as coordinates that may be averaged and compared."""

from collections.abc import Sequence

import numpy as np

from mpscore.model.problem import Array, Image

# Features take the middle of a byte, which leaves room to shift a target beyond them.
LOW, SPAN = 64, 127
_KNOTS = 33  # quantiles, between which values are encoded linearly


def simplex(count: int) -> Array:
    """`(count, count - 1)` corners, all 1 apart: facies as points that may be averaged."""
    corners = np.zeros((count, count - 1))
    for corner in range(1, count):
        corners[corner] = corners[:corner].mean(axis=0)
        corners[corner, corner - 1] = np.sqrt(1 - np.square(corners[corner]).sum())
    return corners


def secondary_features(values: Array) -> Array:
    return np.round(LOW + SPAN * np.nan_to_num(values)).astype(np.uint8)


class Encoder:
    """Turns values into 8-bit features, on a last axis of channels."""

    def __init__(self, images: Sequence[Image]) -> None:
        """The first image sets the mean and the variance."""
        image = images[0]
        self.facies_count = image.facies_count
        if image.facies_count:
            corners = simplex(image.facies_count) if image.facies_count > 1 else np.zeros((1, 1))
            self.corners = np.round(LOW + SPAN * corners).astype(np.uint8)
            self.channels = self.corners.shape[1]
            self.mean = image.proportions @ self.corners
            self.variance = image.proportions @ np.square(self.corners - self.mean).sum(axis=1)
        else:
            data = np.concatenate([one.values[one.valid][:: len(images)] for one in images])
            # Half by value and half by rank, so that a long tail cannot squeeze the rest into a few steps.
            self._knots = np.unique(np.quantile(data, np.linspace(0, 1, _KNOTS)))
            by_value = (self._knots - self._knots[0]) / (np.ptp(self._knots) or 1)
            self._steps = LOW + SPAN * (by_value + np.linspace(0, 1, len(self._knots))) / 2
            features = self(image.values[image.valid])
            self.channels, self.mean, self.variance = 1, features.mean(axis=0), features.var()
        self.variance = max(float(self.variance), 1.0)

    def __call__(self, values: Array) -> Array:
        if self.facies_count:
            return self.corners.take(values, axis=0, mode="clip")
        return np.round(np.interp(np.nan_to_num(values), self._knots, self._steps)).astype(np.uint8)[..., None]

    def scale_with(self, values: Array) -> tuple[Array, Array]:
        """Rising values and their features, carried on in a straight line to those of these that lie beyond."""
        beyond = np.unique([min(values.min(), self._knots[0]), *self._knots, max(values.max(), self._knots[-1])])
        slope = SPAN / (np.ptp(self._knots) or 1)
        return beyond, np.interp(beyond, self._knots, self._steps) + slope * (
            beyond - beyond.clip(*self._knots[[0, -1]])
        )

    def likeness(self, features: Array) -> Array:
        """Per facies, on the last axis: the higher, the nearer."""
        corners = self.corners.astype(np.float32)
        return features @ corners.T - np.square(corners).sum(axis=1) / 2

    def nearest_facies(self, features: Array) -> Array:
        return self.likeness(features).argmax(axis=-1).astype(np.uint8)

    def to_values(self, features: Array) -> Array:
        return np.interp(features[..., 0], self._steps, self._knots).astype(np.float32)
