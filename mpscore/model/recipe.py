"""A method and its settings, as plain data that the catalog hands down."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mpscore.model.errors import InputError

#: Inputs that are part of another, and which that is.
COMPANIONS = {
    "ti_secondary": "secondary",
    "soft_fields": "soft",
    "soft_weight": "soft",
    "zone_images": "zones",
    "zone_field": "zones",
    "section_x": "slices",
    "section_y": "slices",
}
_WORDING = {
    "categorical": "a categorical training image",
    "continuous": "a continuous training image",
    "model": "a trained model",
    "slices": "a 2D training image for a 3D grid",
}


@dataclass(frozen=True)
class Recipe:
    name: str
    module: str  # empty for auto, which chooses one of the others
    takes: frozenset[str]
    memory: tuple[int, int]
    settings: Mapping[str, Any]
    #: Every method at its defaults, by name.
    others: Mapping[str, Recipe] = field(default_factory=dict, repr=False)

    def require(self, needs: Iterable[str], source: str) -> None:
        """Refuse what the method cannot take, naming the methods that can."""
        needs = list(needs)
        for need in needs:
            if need not in self.takes:
                able = [name for name, other in self.others.items() if other.takes.issuperset(needs)]
                if "model" in self.takes and need in ("categorical", "continuous"):
                    raise InputError(f"{source} is an image, and {self.name} takes a model. Make one with train-gan.")
                remedy = f"Use one of: {', '.join(able)}." if able else "No method takes these inputs together."
                raise InputError(
                    f"{source}: {self.name} cannot take {_WORDING.get(need, '--' + need.replace('_', '-'))}. {remedy}"
                )
