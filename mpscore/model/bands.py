"""Which layers the bands of a file hold, after a GIS may have picked some out. The plugin uses it too."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

_NAME = re.compile(r"(.*), layer (\d+)")


def layers_in(names: Sequence[str | None], stated: int | None) -> range | None:
    """The layers of each set, counted from 0. None if the bands are no whole sets of adjacent layers.

    Without names that tell, it is the `stated` number of layers, if that divides the bands, or else all bands.
    """
    found = [_NAME.fullmatch(name or "") for name in names]
    if not all(found):
        return range(stated if stated and stated > 0 and len(names) % stated == 0 else len(names))
    subjects, numbers = [match[1] for match in found if match], [int(match[2]) - 1 for match in found if match]
    layers = range(min(numbers), max(numbers) + 1)
    expected = [(subject, layer) for subject in subjects[:: len(layers)] for layer in layers]
    return layers if list(zip(subjects, numbers)) == expected else None


def follows_surfaces(tags: Mapping[str, str], job: Any) -> bool:
    """Whether the layers lay between surfaces. Releases before 0.3 left that to be told from the job."""
    if "MPS_LAYERING" in tags or "MPS_TOP" in tags or not isinstance(job, dict):
        return tags.get("MPS_LAYERING") == "surfaces"
    parameters = job.get("parameters")
    return job.get("tool") == "borehole-model" or (
        isinstance(parameters, dict) and bool(parameters.get("base_surface"))
    )
