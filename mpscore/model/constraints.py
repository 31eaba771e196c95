"""What the user knows about the site besides the wells, as given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any


@dataclass(frozen=True, eq=False)
class Constraints:
    """A map is a path, a `Raster`, or an array with the grid's rows and columns."""

    mask: Any = None
    terrain: Any = None
    known: Any = None
    known_field: str | None = None
    rotation: Any = None
    rotation_field: str | None = None
    image_azimuth: float | None = None
    affinity: Any = None
    affinity_field: Sequence[str] | None = None
    ti_secondary: Any = None
    secondary: Any = None
    secondary_fields: Sequence[str] | None = None
    soft: Any = None
    soft_fields: Sequence[str] | None = None
    soft_weight: float | None = None
    proportions: Mapping[Any, float] | None = None
    vertical_proportions: Any = None
    zones: Any = None
    zone_field: str | None = None
    zone_images: Any = None
    section_x: Any = None
    section_y: Any = None
    region_map: Any = None
    means: Any = None
    mean_field: str | None = None
    image_field: str | None = None
    background: str | None = None
    also: Any = None
    source: bool | None = None
    error_rate: float | None = None
    fit_error_rate: bool | None = None

    @classmethod
    def names(cls) -> list[str]:
        return [field.name for field in fields(cls)]

    def given(self) -> list[str]:
        return [name for name in self.names() if (value := getattr(self, name)) is not None and value is not False]
