"""Reading what several commands take. `take_` functions remove their settings from those given."""

import inspect
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpscore.io.rasters import read_raster
from mpscore.io.wells import read_wells
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.legend import overlay
from mpscore.model.raster import Raster
from mpscore.model.wells import Wells
from mpscore.workflows.grids import choose_grid


def read_image(path: str, legend: Mapping[str, str] | None) -> Raster:
    """The raster, with names and colours from entries such as `"1": "sand#e6a117"`."""
    image, changes = read_raster(path), {}
    for code, entry in (legend or {}).items():
        name = re.sub(r"#[0-9a-fA-F]{6}$", "", entry)
        changes[int(code)] = (name.strip(), entry[len(name) :].lower())
    return replace(image, legend=overlay(image.legend, changes))


def take_wells(settings: dict[str, Any]) -> Wells | None:
    path = settings.pop("wells")
    options = {name: settings.pop(name) for name in list(inspect.signature(read_wells).parameters)[1:]}
    if path:
        return read_wells(path, **options)
    if given := [name for name, value in options.items() if value not in (None, "auto")]:
        raise InputError(f"--{given[0].replace('_', '-')} is given without wells. Give --wells too.")
    return None


def read_site(image: Raster, **settings: Any) -> tuple[Grid, Constraints]:
    """From the settings of the grid, the wells and the maps."""
    wells = take_wells(settings)
    maps = {name: settings.pop(name) for name in Constraints.names() if name != "wells"}
    if not (settings["like"] or settings["size"] or settings["extent"]):
        settings["like"] = maps["known"]
    return choose_grid(image.grid, **settings), Constraints(wells, **maps)


def label_all(paths: Sequence[str], names: Sequence[str] | None) -> list[str]:
    """Distinct labels for files."""
    if names and len(names) != len(paths):
        raise InputError(f"There are {len(names)} names for {len(paths)} files. Give one for each.")
    labels = list(names or (Path(path).stem for path in paths))
    return [label if labels.count(label) == 1 else f"{label} ({rank})" for rank, label in enumerate(labels, 1)]
