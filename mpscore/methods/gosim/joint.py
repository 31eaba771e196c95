"""Joint variables that are optimized together with the image's own, as more channels of each pattern."""

import numpy as np

from mpscore.images.encoding import LOW, SPAN, Encoder
from mpscore.methods.gosim import tuning
from mpscore.model.problem import Array, Image, Training


class JointChannels:
    """The data and the servosystem speak of the image's own variable. These channels follow it by regression."""

    def __init__(self, training: Training, encoder: Encoder) -> None:
        image = training.traced or training.image
        channels = [Encoder([Image(values, 0)])(values) for values in training.joint]
        #: `(cell of the image, channel)` bytes, if there are any.
        self.features: Array | None = None
        if channels:
            centred = np.concatenate(channels, axis=-1).reshape(-1, len(channels)) - (LOW + SPAN / 2)
            scaled = centred * tuning.JOINT_FRACTION / np.sqrt(len(channels))
            self.features = np.round(LOW + SPAN / 2 + scaled).astype(np.uint8)
            own = encoder(image.values[image.valid]).astype(float)
            predictors = np.column_stack([own, np.ones(len(own))])
            fit = np.linalg.lstsq(predictors, self.features[image.valid.ravel()], None)[0]
            self._slopes, self._intercepts = fit[:-1], fit[-1]

    def widened(self, pull: Array, own_fraction: float, hard_weight: Array) -> Array:
        """The pull in all channels, from that in the image's own."""
        if self.features is None:
            return pull
        from_votes = np.where(hard_weight == 0, own_fraction, 0)[..., None]
        others = np.round(pull @ self._slopes + (1 - from_votes) * self._intercepts).astype(np.int16)
        return np.concatenate([pull, others], axis=-1)

    def shift(self, own: Array) -> Array:
        every = own if self.features is None else np.column_stack([own, own @ self._slopes])
        return np.round(every).astype(np.int16)
