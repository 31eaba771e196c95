"""The `summarize` command."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from mpscore.analysis import amounts, summary
from mpscore.analysis.units import as_units, in_common_layers
from mpscore.catalog.analysis import Summarize
from mpscore.io.geotiff import write_raster
from mpscore.io.outputs import free_path_beside, staged
from mpscore.io.rasters import read_ensemble
from mpscore.library.checks.ensembles import check_bands_are_realizations
from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.options import split_options
from mpscore.model.raster import EnsembleData, RasterData
from mpscore.model.variable import Variable
from mpscore.workflows.run import Run
from mpscore.workflows.unit_summaries import OF_UNITS, write_unit_summaries
from mpscore.workflows.volumes import write_volumes

log = logging.getLogger(__name__)

_FOR_FACIES = {"probability", "most_likely", "entropy"}
_FOR_VALUES = {"mean", "deviation", "quantiles", "exceedance"}
_FOR_3D = {"thickness", "thickness_exceedance", "depth_to_bed", "cover"}
_OF_VOLUMES = {"volumes", "representatives"}
_TESTED = {"exceedance", "connection"} | _FOR_3D | _OF_VOLUMES
_PROBABILITIES = {"probability", "entropy", "exceedance", "connection", "thickness_exceedance"}
#: Settings, and the outputs that they serve.
_SERVES = {
    "min_thickness": {"thickness_exceedance"},
    "depths": {"thickness", "thickness_exceedance"} | _OF_VOLUMES,
    "min_bed": {"depth_to_bed", "cover"},
    "cover_facies": {"cover"},
    "areas": _OF_VOLUMES,
    "area_field": _OF_VOLUMES,
}


def run(run: Run, job: Summarize) -> dict[str, Any]:
    source = read_ensemble(job.ensemble, layers=job.layers, type=job.type)
    wanted = {name: run.drafts[path] for name, path in job.outputs().items()}
    write_unit_summaries(source, wanted)
    if wanted and not (wanted := {name: path for name, path in wanted.items() if name not in OF_UNITS}):
        return {}
    source = as_units(source)
    if not job.layers:
        check_bands_are_realizations(source)
    if job.layer_thickness:
        if source.grid.surfaces is not None:
            raise InputError(f"{source.source} has layers between surfaces. Leave out --layer-thickness.")
        source = replace(source, grid=replace(source.grid, thickness=job.layer_thickness))
    elif _is_unit_stack(source.grid) and job.outputs().keys() & (_FOR_3D | _OF_VOLUMES):
        log.warning("%s has no elevations, so its layers are taken to be 1 thick (--layer-thickness)", source.source)
    settings = job.pick(_SERVES)
    _check(source, set(wanted), settings)
    variable = Variable(np.array(sorted(source.legend)), source.legend)
    test = _test(variable, job.facies, job.threshold, bool(wanted.keys() & _TESTED))
    covers = _test(variable, settings["cover_facies"], None, True) if settings["cover_facies"] else None
    # Cell by cell, realizations must share their layers. Thicknesses and volumes are taken from their own.
    common = in_common_layers(source) if wanted.keys() - _FOR_3D - _OF_VOLUMES else source
    cells = _cells(common, job.point, "connection" in wanted)
    if not wanted:
        return {"output": _write_beside(source, job.ensemble)}
    depths, thinnest = settings["depths"] and [0, *settings["depths"]][-2:], settings["min_bed"] or 0
    probability, moments = cache(partial(summary.probabilities, common)), cache(partial(summary.moments, common))
    makers: dict[str, Callable[[], RasterData]] = {
        "probability": probability,
        "most_likely": lambda: summary.most_likely(probability(), common, variable.dtype),
        "entropy": lambda: summary.entropy(probability()),
        "mean": lambda: moments()[0],
        "deviation": lambda: moments()[1],
        "quantiles": lambda: summary.quantiles(common, job.levels),
        "exceedance": lambda: summary.frequencies(common, [test], [f"P(above {job.threshold:g})"]),
        "connection": lambda: summary.connection(common, test, cells),
        "thickness": lambda: amounts.net_thickness(source, test, depths),
        "thickness_exceedance": lambda: amounts.thickness_exceedance(source, test, settings["min_thickness"], depths),
        "depth_to_bed": lambda: amounts.depth_to_bed(source, test, thinnest),
        "cover": lambda: amounts.cover(source, test, thinnest, covers),
    }
    numbers = {}
    if wanted.keys() & _OF_VOLUMES:
        paths = (wanted.pop(name, None) for name in ("volumes", "representatives"))
        numbers = write_volumes(source, test, depths, (settings["areas"], settings["area_field"]), *paths)
    for done, (name, path) in enumerate(wanted.items()):
        run.progress(done / len(wanted))
        if name == "output":
            write_main_summary(common, path)
        else:
            write_raster(makers[name](), path, "probability" if name in _PROBABILITIES else "")
    return numbers


def _is_unit_stack(grid: Grid) -> bool:
    return grid.shape[0] > 1 and grid.top is None and grid.surfaces is None and grid.thickness == 1


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _check(ensemble: EnsembleData, wanted: set[str], settings: dict[str, Any]) -> None:
    source = ensemble.source
    if unfit := wanted & (_FOR_VALUES if ensemble.legend else _FOR_FACIES):
        if ensemble.legend:
            raise InputError(
                f"{source} holds facies, and {_flag(min(unfit))} is for continuous values. For the probability of each "
                "facies, ask for --probability. If its numbers are measurements, give --type continuous."
            )
        raise InputError(
            f"{source} is continuous, and {_flag(min(unfit))} is for facies. For the probability of a value above some "
            "--threshold, ask for --exceedance. If its numbers are codes, give --type categorical."
        )
    if ensemble.grid.shape[0] == 1 and (deep := wanted & _FOR_3D or (settings["depths"] and {"depths"})):
        raise InputError(f"{source} has one layer, and {_flag(min(deep))} needs 3D. If it is 3D, give --layers.")
    for name, served in _SERVES.items():
        if settings[name] is not None and not wanted & served:
            raise InputError(f"{_flag(name)} is given without {' or '.join(map(_flag, sorted(served)))}. Give both.")
    if "thickness_exceedance" in wanted and settings["min_thickness"] is None:
        raise InputError("--thickness-exceedance needs the thickness to exceed. Give --min-thickness.")


def _write_beside(ensemble: EnsembleData, given: str) -> str:
    path = free_path_beside(split_options(given)[0], "probability" if ensemble.legend else "mean", ".tif")
    log.info("No output is chosen, so the usual one goes to %s", path)
    with staged([path]) as drafts:
        write_main_summary(ensemble, drafts[path])
    return path


def write_main_summary(ensemble: EnsembleData, path: str) -> None:
    """The probabilities of facies, or the mean of values."""
    ensemble = in_common_layers(ensemble)
    if ensemble.legend:
        write_raster(summary.probabilities(ensemble), path, "probability")
    else:
        write_raster(summary.moments(ensemble)[0], path)


def _test(variable: Variable, facies: Sequence[str] | None, threshold: float | None, needed: bool) -> summary.Test:
    flag, given, other = ("--facies", facies, threshold) if variable.legend else ("--threshold", threshold, facies)
    if other is not None or (given is not None and not needed):
        raise InputError(f"This ensemble takes only {flag}, and only for an output that asks which cells count.")
    if variable.legend and facies:
        return summary.is_one_of([variable.codes[variable.index_of(name, "--facies")] for name in facies])
    if len(variable.legend) == 2:
        return summary.is_one_of([max(variable.legend)])
    if needed and given is None:
        raise InputError(f"Say which cells count, with {flag}.")
    return summary.is_above(threshold or 0)


def _cells(ensemble: EnsembleData, point: Sequence[float] | None, needed: bool) -> tuple[slice | int, ...]:
    """Without an elevation, a point is a well that is open in every layer."""
    if needed != bool(point):
        raise InputError("--connection and --point go together. Give both.")
    if not point:
        return ()
    x, y, *z = np.array(point)[:, None]
    [cell], [inside] = ensemble.grid.locate(x, y, z[0] if z and ensemble.grid.shape[0] > 1 else None)
    if not inside:
        raise InputError(f"The point {point} is outside {ensemble.source}. Give it in that CRS.")
    return (cell[0] if z else slice(None), *cell[1:])
