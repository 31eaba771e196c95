"""The Python interface: what goes from files, or to them."""

from typing import Any

from mpscore.catalog.tools import TOOLS
from mpscore.io import rasters
from mpscore.io.paths import FilePath
from mpscore.jobs import run_job
from mpscore.model.errors import InputError
from mpscore.model.progress import ReportProgress, ignore
from mpscore.results import Ensemble, Raster, raster_of


def read_raster(path: FilePath) -> Raster:
    """Read a training image or a map.

    Args:
        path: Of a GeoTIFF, or of a grid in another of the manual's formats.

    Returns:
        Its values, grid and legend. In 3D the bands are the layers, top first.

    Example:
        >>> grid = mpscore.read_raster("site.tif").grid
    """
    return raster_of(rasters.read_raster(path))


def read_ensemble(path: FilePath, *, layers: int | None = None) -> Ensemble:
    """Open stored realizations.

    Args:
        path: Of a file with all layers of the first realization, then of the second.
        layers: Of each realization, for a 3D ensemble from another tool.

    Returns:
        An ensemble whose realizations stay on disk until they are used.

    Example:
        >>> first = mpscore.read_ensemble("channels.tif")[0]
    """
    return Ensemble(**vars(rasters.read_ensemble(path, layers=layers)))


def run(tool: str, /, *, progress: ReportProgress = ignore, **parameters: Any) -> dict[str, Any]:
    """Run any command, from files to files.

    Args:
        tool: A command or a method.
        progress: Called with the fraction of the work that is done; an exception from it stops the run.
        parameters: Its flags, with underscores.

    Returns:
        The paths of its outputs and its numbers, by name.

    Example:
        >>> results = mpscore.run("objects", kind="lobes", like="site.tif", output="lobes.tif")
    """
    if tool not in TOOLS:
        raise InputError(f"There is no tool {tool!r}. Use one of: {', '.join(TOOLS)}.")
    return run_job(TOOLS[tool](**parameters), progress)
