"""An ensemble's numbers in plain words."""

from collections.abc import Sequence
from typing import NamedTuple

from mpscore.analysis.comparison import Assessment


class Finding(NamedTuple):
    sound: bool
    sentence: str


def findings(assessment: Assessment) -> list[Finding]:
    numbers = assessment.numbers
    of_noise = numbers["pattern"] / max(numbers["pattern_of_noise"], 0.1)
    if of_noise <= 0.15:
        found = [Finding(True, "Its patterns are close to the training image's.")]
    elif of_noise <= 0.35:
        found = [Finding(False, "Its patterns only roughly follow the training image's: look at the realizations.")]
    else:
        found = [Finding(False, "Its patterns do not follow the training image's.")]
    error = numbers["proportion_error"]
    if error <= 0.03:
        found.append(Finding(True, f"Its proportions are within {max(error, 0.001):.1%} of the image's."))
    else:
        found.append(
            Finding(
                False, f"Its proportions are {error:.1%} off the image's, which is right only if your data ask for it."
            )
        )
    if numbers["copy"] > 0.2:
        found.append(
            Finding(
                False,
                f"{numbers['copy']:.0%} of it is copies from the image, which understates the uncertainty.",
            )
        )
    if numbers["spread"] < 0.5:
        found.append(Finding(False, "Its realizations are much alike, which is right only with dense data."))
    elif assessment.count > 1 and numbers["copy"] <= 0.2:
        found.append(Finding(True, "Its realizations differ from each other, and are not copies of the image."))
    if numbers["wells_honoured"] == 1:
        found.append(Finding(True, "Every well is honoured."))
    elif numbers["wells_honoured"] < 1:
        found.append(Finding(False, f"It misses {1 - numbers['wells_honoured']:.1%} of the wells."))
    return found


def best_of(assessments: Sequence[Assessment]) -> int:
    """The index of the one with the nearest patterns, among those that do not merely copy."""

    def standing(index: int) -> tuple[bool, float]:
        numbers = assessments[index].numbers
        return numbers["copy"] > 0.2 or numbers["spread"] < 0.1, numbers["pattern"]

    return min(range(len(assessments)), key=standing)
