"""Joint variables that are optimized together with the image's own, as more channels of each pattern."""

import numpy as np

from mpscore.images.encoding import LOW, SPAN, Encoder
from mpscore.images.lines import line_strength
from mpscore.images.resampling import fill_gaps
from mpscore.model.problem import Array, Image, Training

_JOINT_FRACTION = 0.7  # of the features' span, for all joint variables together; the facies' shapes come first


class JointChannels:
    """The data and the servosystem speak of the image's own variable. These channels follow it by regression."""

    def __init__(self, training: Training, encoder: Encoder, with_lines: bool) -> None:
        """`with_lines` adds the strength of the image's thin lines, which carries them through the blurred scales."""
        image, self._joint = training.traced or training.image, training.joint
        self._with_lines = with_lines
        values = fill_gaps(image.values, image.valid) if with_lines else image.values
        variables = self._variables(values, image.origins)
        self._encoders = [Encoder([Image(one, 0)]) for one in variables]
        if self:
            own = encoder(image.values[image.valid]).astype(float)
            features = self.features(values, image.origins)[image.valid]
            fit = np.linalg.lstsq(np.column_stack([own, np.ones(len(own))]), features, None)[0]
            self._slopes, self._intercepts = fit[:-1], fit[-1]

    def __bool__(self) -> bool:
        return bool(self._encoders)

    def _variables(self, values: Array, origins: Array | None) -> list[Array]:
        return [one.ravel()[origins] for one in self._joint] + ([line_strength(values)] if self._with_lines else [])

    def features(self, values: Array, origins: Array | None) -> Array:
        """Bytes on a last axis, for cells with these values and these origins in the image."""
        channels = [encode(one) for encode, one in zip(self._encoders, self._variables(values, origins), strict=True)]
        scaled = (np.concatenate(channels, axis=-1) - (LOW + SPAN / 2)) * _JOINT_FRACTION / np.sqrt(len(channels))
        return np.asarray(np.round(LOW + SPAN / 2 + scaled), np.uint8)

    def widened(self, pull: Array, own_fraction: float, hard_weight: Array) -> Array:
        """The pull in all channels, from that in the image's own."""
        if not self:
            return pull
        from_votes = np.where(hard_weight == 0, own_fraction, 0)[..., None]
        others = np.round(pull @ self._slopes + (1 - from_votes) * self._intercepts).astype(np.int16)
        return np.concatenate([pull, others], axis=-1)

    def expected(self, own: Array) -> Array:
        """The features in all channels, from those in the image's own."""
        return np.concatenate([own, own @ self._slopes + self._intercepts], axis=-1) if self else own

    def shift(self, own: Array) -> Array:
        every = np.column_stack([own, own @ self._slopes]) if self else own
        return np.round(every).astype(np.int16)
