"""The facies' proportions and the widths of their bodies, as a term of the loss.

A discriminator hardly minds thick branches, and the easiest way to a well is to thicken one. So training holds these
to the library's, and conditioning holds them to those of the draw that it began with, as far as the wells agree.
"""

from collections.abc import Iterable

import torch
from torch import Tensor
from torch.nn import functional

from mpscore.methods.gan import tuning
from mpscore.model.problem import HardData


def statistics_of(probabilities: Tensor) -> Tensor:
    """`(image, statistic, facies)`: the proportion, and the variogram on the map, which tells how wide bodies are."""
    squares = [
        torch.square(probabilities.narrow(axis, lag, length - lag) - probabilities.narrow(axis, 0, length - lag))
        for axis, length in zip((-2, -1), probabilities.shape[-2:], strict=True)
        for lag in tuning.LAGS
        if lag < length
    ]
    return torch.stack([one.flatten(2).mean(2) for one in (probabilities, *squares)], 1)


def drift(found: Tensor, wanted: Tensor) -> Tensor:
    return ((found - wanted).square() / (wanted + tuning.RARE_PROPORTION)).sum()


class WellsUpdate:
    """Moves a draw's proportions by what the wells say of them, as an ensemble Kalman filter would.

    Probabilities are `(image, facies, layer, row, col)`, and `draws` are batches of unconditional ones.
    """

    def __init__(self, hard: HardData, draws: Iterable[Tensor]) -> None:
        self._cells = (slice(None), slice(None), *hard.cells.T)
        summaries = [torch.stack([one.flatten(2).mean(2), one[self._cells].mean(2)]) for one in draws]
        whole, at_wells = torch.cat(summaries, 1)
        signal, noise = whole.var(0).sum(), (at_wells - whole).var(0).sum()
        self._gain = signal / (signal + noise + 1e-12)
        self._logged = functional.one_hot(torch.tensor(hard.values).long(), whole.shape[1]).to(whole).mean(0)

    def __call__(self, probabilities: Tensor) -> Tensor:
        """The statistics that these draws should keep."""
        own = statistics_of(probabilities)
        before = own[:, :1]
        after = (before + self._gain * (self._logged - probabilities[self._cells].mean(2))[:, None]).clamp(0, 1)
        variances = [one * (1 - one) + 1e-6 for one in (after, before)]
        return torch.cat([after, own[:, 1:] * variances[0] / variances[1]], 1)
