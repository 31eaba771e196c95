"""What the user may say about a file of wells. The catalog describes each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mpscore.io.paths import FilePath


@dataclass(frozen=True)
class WellOptions:
    value: Any = None  # a name; for several layers, perhaps one for each
    x_field: str | None = None
    y_field: str | None = None
    z_field: str | None = None
    from_field: str | None = None
    to_field: str | None = None
    id_field: str | None = None
    intervals: str = "auto"
    collars: FilePath | None = None
    facies_table: FilePath | None = None
    wells_crs: str | None = None
    survey: FilePath | None = None
    dips: str = "auto"
    depth_unit: str = "auto"
    elevation_unit: str = "auto"
    vertical_unit: str = "auto"
    ignore_fields: Sequence[str] | None = None
    trust: str | None = None
    lower: str | None = None
    upper: str | None = None
    connected: str | None = None
    also_fields: Sequence[str] | None = None
    error_field: str | None = None
    #: A table with only the top of each unit is read as picks, which say nothing of what lies between them.
    tops: bool | None = None
