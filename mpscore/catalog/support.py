"""Which inputs a method can honour."""

from __future__ import annotations

from collections.abc import Sequence

from mpscore.catalog.declaration import Method
from mpscore.catalog.methods import METHODS
from mpscore.model.errors import InputError

#: Inputs that are part of another, and which that is.
COMPANIONS = {
    "known_field": "known",
    "rotation_field": "rotation",
    "image_azimuth": "rotation",
    "affinity_field": "affinity",
    "ti_secondary": "secondary",
    "secondary_fields": "secondary",
    "soft_fields": "soft",
    "soft_weight": "soft",
    "zone_images": "zones",
    "zone_field": "zones",
    "section_x": "slices",
    "section_y": "slices",
    "mean_field": "means",
}
#: Inputs that are used up before a method sees anything.
FOR_ANY_METHOD = frozenset({"image_field", "background", "terrain", "error_rate", "fit_error_rate"})
_WORDING = {
    "categorical": "a categorical training image",
    "continuous": "a continuous training image",
    "uncertain_wells": "uncertain wells",
    "model": "a trained model",
    "slices": "a 2D training image for a 3D grid",
}


def require_support(method: Method, needs: Sequence[str], source: str) -> None:
    """Refuse what the method cannot take, naming the methods that can."""
    for need in needs:
        if need not in method.takes:
            if "model" in method.takes and need in ("categorical", "continuous"):
                raise InputError(f"{source} is an image, and {method.id} takes a model. Make one with `train-gan`.")
            able = [other.id for other in METHODS if other.takes.issuperset(needs)]
            remedy = f"Use one of: {', '.join(able)}." if able else "No method takes these inputs together."
            raise InputError(
                f"{source}: {method.id} cannot take {_WORDING.get(need, '--' + need.replace('_', '-'))}. {remedy}"
            )
