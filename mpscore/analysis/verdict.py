"""An ensemble's numbers in plain words."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpscore.analysis.comparison import Assessment
from mpscore.analysis.permeameter import FlowComparison
from mpscore.model.variable import Variable

_CLOSE, _ROUGH = 0.15, 0.35  # pattern divergence over that of noise
_PROPORTION_ERROR = 0.03
_VARIOGRAM_GAP, _CONNECTIVITY_GAP = 0.15, 0.25  # beyond what a piece of the image is off by
# Pieces of one image differ much in flow. A smaller factor is also less than a pumping test is off by.
_CONDUCTIVITY_FACTOR, _STANDARD_ERRORS = 1.5, 3
_WAYS = ("down", "from north to south", "from west to east")
#: By whether the flow is sideways, and whether it is too large.
_CAUSES = {
    (False, True): "its aquitards leak",
    (False, False): "its aquitards are too tight",
    (True, True): "its bodies join up too well",
    (True, False): "its bodies are broken",
}
_MAX_OVERRULED = 1.5  # times the logs' error rate, which is itself an estimate
_MAX_COPIED = 0.2
_MIN_SPREAD = 0.5
_MIN_VOLUME_SPREAD = 0.6
_MIN_NOISE = 0.1  # a divergence; an image that is itself near noise must not make every ensemble look bad
_LUCKY = 0.98  # a few realizations can be alike by chance; this allows for all but 1 ensemble in 50
_IDENTICAL = 0.1  # a spread below which realizations are as good as the same


class Finding(NamedTuple):
    sound: bool
    sentence: str


def findings(assessment: Assessment, variable: Variable) -> list[Finding]:
    return [
        *_on_patterns(assessment),
        *_on_flow(assessment.flow),
        *_on_proportions(assessment, variable),
        *_on_variety(assessment),
        *_on_wells(assessment.numbers["wells_honoured"], assessment.error_rate),
    ]


def _on_patterns(assessment: Assessment) -> Iterator[Finding]:
    of_noise = assessment.numbers["pattern"] / max(assessment.numbers["pattern_of_noise"], _MIN_NOISE)
    if assessment.is_transformed:
        yield Finding(True, "It is held against the image as that was turned and scaled.")
    if of_noise <= _CLOSE:
        yield Finding(True, "Its patterns are close to the training image's.")
    elif of_noise <= _ROUGH:
        yield Finding(False, "Its patterns only roughly follow the training image's: look at the realizations.")
    elif np.isfinite(of_noise):
        yield Finding(False, "Its patterns do not follow the training image's.")
    if not assessment.gaps:
        return
    variogram, connectivity = assessment.gaps["variogram"], assessment.gaps["connectivity"]
    faults = []
    if abs(variogram.size) > _VARIOGRAM_GAP + variogram.sampling_error:
        way = "rougher" if variogram.size > 0 else "smoother"
        faults.append(f"It is {way} than the image: its variogram is off by {abs(variogram.size):.0%} of the variance.")
    if abs(connectivity.size) > _CONNECTIVITY_GAP + connectivity.sampling_error:
        way = "more" if connectivity.size > 0 else "less"
        faults.append(f"Its bodies are {way} connected than the image's, by {100 * abs(connectivity.size):.0f} points.")
    yield from (Finding(False, fault) for fault in faults)
    if not faults:
        yield Finding(True, "Its variogram and its connectivity are like the image's.")


def _on_flow(flow: FlowComparison | None) -> Iterator[Finding]:
    if flow is None:
        return
    faults = []
    for axis, (size, error) in flow.conductivities.items():
        if abs(size) > max(np.log(_CONDUCTIVITY_FACTOR), _STANDARD_ERRORS * error):
            cause = _CAUSES[axis > 0, size > 0]
            faults.append(f"It lets {np.exp(size):.2g} times as much water {_WAYS[axis]} as the image does: {cause}.")
    size, error = flow.crossing_difference
    if abs(size) > max(_CONNECTIVITY_GAP, _STANDARD_ERRORS * error):
        way = "more" if size > 0 else "less"
        faults.append(f"{100 * abs(size):.0f} points {way} of its aquifer runs from side to side than of the image's.")
    yield from (Finding(False, fault) for fault in faults)
    if not faults:
        yield Finding(True, "Water would flow through it much as through the image.")


def _on_proportions(assessment: Assessment, variable: Variable) -> Iterator[Finding]:
    error, wells = assessment.numbers["proportion_error"], assessment.wells
    # The mean of a few realizations is off by chance.
    sampling_error = assessment.proportion_deviations.sum() / np.sqrt(assessment.count)
    if wells and wells.disagree_with(assessment.means):
        theirs, ours = variable.describe(wells.declustered), variable.describe(assessment.means)
        yield Finding(False, f"The wells have {theirs}, allowing for clustering, but it has {ours}.")
    elif error <= _PROPORTION_ERROR + sampling_error:
        also = ", and agree with the wells'" if wells else ""
        yield Finding(True, f"Its proportions are within {max(error, 0.001):.1%} of the image's{also}.")
    elif wells and assessment.leans_to_wells:
        yield Finding(True, f"Its proportions are {error:.1%} off the image's, towards those of the wells.")
    else:
        yield Finding(
            False, f"Its proportions are {error:.1%} off the image's, which is right only if your data ask for it."
        )


def _on_variety(assessment: Assessment) -> Iterator[Finding]:
    from scipy.special import chdtri

    copied, spread, volumes = (assessment.numbers[name] for name in ("copy", "spread", "volume_spread"))
    if copied > _MAX_COPIED:
        yield Finding(False, f"{copied:.0%} of it is copies from the image, which understates the uncertainty.")
    if spread < _MIN_SPREAD:
        yield Finding(False, "Its realizations are much alike, which is right only with dense data.")
    elif assessment.count > 1 and copied <= _MAX_COPIED:
        yield Finding(True, "Its realizations differ from each other, and are not copies of the image.")
    if np.isfinite(volumes):
        freedom = assessment.count - 1
        if volumes < _MIN_VOLUME_SPREAD * np.sqrt(chdtri(freedom, _LUCKY) / freedom):
            yield Finding(
                False,
                f"Its volumes vary only {volumes:.0%} as much as those of such sites, so their range is too narrow "
                "unless other data fix them.",
            )
        elif volumes >= _MIN_VOLUME_SPREAD:
            yield Finding(True, "Its volumes vary enough.")


def _on_wells(honoured: float, error_rate: float) -> Iterator[Finding]:
    if honoured == 1:
        yield Finding(True, "Every well is honoured.")
    elif 1 - honoured <= _MAX_OVERRULED * error_rate:
        yield Finding(True, f"It overrules {1 - honoured:.1%} of the logs, whose error rate is {error_rate:.1%}.")
    elif honoured < 1:
        yield Finding(False, f"It misses {1 - honoured:.1%} of the wells.")


def best_of(assessments: Sequence[Assessment]) -> int:
    """The index of the one with the nearest patterns, among those that do not merely copy."""

    def standing(index: int) -> tuple[bool, float]:
        numbers = assessments[index].numbers
        return numbers["copy"] > _MAX_COPIED or numbers["spread"] < _IDENTICAL, numbers["pattern"]

    return min(range(len(assessments)), key=standing)
