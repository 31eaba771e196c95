"""Arguments of the Python interface. A path is read where an object is wanted, and anything else names its reader."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from mpscore.catalog.declaration import Settings
from mpscore.catalog.parameters import as_list
from mpscore.catalog.python_help import explained, keywords
from mpscore.catalog.simulation import MapParameters, python_maps
from mpscore.io.layers import is_path
from mpscore.io.rasters import read_ensemble, read_grid
from mpscore.io.wells.joining import join_wells, read_all_logs
from mpscore.io.wells.options import WellOptions
from mpscore.io.wells.reader import Logs
from mpscore.model.constraints import Constraints
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.model.wells import Wells

_Function = TypeVar("_Function", bound=Callable[..., Any])
_WORDS_AND_NUMBERS = {
    "soft_fields",
    "soft_weight",
    "proportions",
    "affinity_field",
    "secondary_fields",
    "image_azimuth",
}


def _refusal(given: Any, name: str, wanted: str) -> InputError:
    return InputError(f"The argument {name} is {type(given).__name__!r}. Give a path, or {wanted}.")


def as_grid(given: Any) -> Grid:
    if isinstance(given, RasterData | EnsembleData):
        return given.grid
    if not (isinstance(given, Grid) or is_path(given)):
        raise _refusal(given, "grid", "an mpscore.Grid, such as mpscore.read_raster(path).grid")
    return given if isinstance(given, Grid) else read_grid(given)


def as_logs(given: Any, crs: str | None) -> Logs:
    """`crs` is the grid's."""
    if isinstance(given, Logs):
        return given
    if (parts := as_list(given)) and all(map(is_path, parts)):
        return read_all_logs(parts, WellOptions(), crs)
    if not parts or not all(isinstance(one, Wells) or is_path(one) for one in parts):
        raise _refusal(given, "wells", "what mpscore.read_wells returns, or mpscore.Wells(x, y, values)")
    return Logs.of(join_wells([one if isinstance(one, Wells) else as_logs(one, crs).wells for one in parts], crs))


def as_ensemble(given: Any) -> EnsembleData:
    if not (isinstance(given, EnsembleData) or is_path(given)):
        raise _refusal(given, "ensembles", "what mpscore.simulate or mpscore.read_ensemble returns")
    return given if isinstance(given, EnsembleData) else read_ensemble(given)


def with_maps(constraints: Constraints, maps: Mapping[str, Any]) -> Constraints:
    if "wells" in maps:
        raise InputError("Learning takes no wells. Give them to the model's simulate.")
    if strangers := maps.keys() - set(Constraints.names()):
        raise InputError(f"There is no argument {min(strangers)!r}. A method's settings go to the method itself.")
    checked = {name: MapParameters.parameters()[name].check(maps[name]) for name in maps.keys() & _WORDS_AND_NUMBERS}
    return replace(constraints, **{**maps, **checked})


def checked(tool: type[Settings], **values: Any) -> list[Any]:
    """As the tool's parameters of these names check them, and with their defaults for None."""
    return [tool.parameters()[name].check(value) for name, value in values.items()]


def spelling_out_maps(function: _Function) -> _Function:
    """Lets `help()` show each keyword that `**maps` stands for."""
    signature, maps = inspect.signature(function), python_maps()
    own = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
    vars(function)["__signature__"] = signature.replace(parameters=[*own, *keywords(maps)])
    function.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:\n{explained(maps)}"
    return function


def label_all(sources: Sequence[str], names: Sequence[str] | None) -> list[str]:
    """Distinct labels: the names, or else those of the files."""
    if names and len(names) != len(sources):
        raise InputError(f"There are {len(names)} names for {len(sources)} inputs. Give one for each.")
    labels = list(names or (Path(source).stem for source in sources))
    return [label if labels.count(label) == 1 else f"{label} ({rank})" for rank, label in enumerate(labels, 1)]
