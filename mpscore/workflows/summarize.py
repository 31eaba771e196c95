"""The `summarize` command."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from mpscore.analysis import summary
from mpscore.io.geotiff import write_raster
from mpscore.io.rasters import read_ensemble
from mpscore.model.errors import InputError
from mpscore.model.raster import Ensemble, Raster
from mpscore.model.variable import Variable
from mpscore.workflows.run import Run

_FOR_FACIES = {"probability", "most_likely", "entropy"}
_FOR_VALUES = {"mean", "deviation", "quantiles", "exceedance"}
_CHANCES = {"probability", "entropy", "exceedance", "connection"}


def run(
    run: Run, *, ensemble: str, layers: int | None, type: str, facies: Sequence[str] | None, threshold: float | None,
    levels: Sequence[float], point: Sequence[float] | None, **outputs: str | None,
) -> dict[str, float]:  # fmt: skip
    source = read_ensemble(ensemble, layers=layers, type=type)
    wanted = {name: path for name, path in outputs.items() if path}
    if not wanted:
        raise InputError("No output is asked for. Give one, such as --probability or --mean.")
    if unfit := wanted.keys() & (_FOR_VALUES if source.legend else _FOR_FACIES):
        kind, other = ("categorical", "continuous") if source.legend else ("continuous", "categorical")
        raise InputError(
            f"{ensemble} is {kind}, and --{min(unfit).replace('_', '-')} is for a {other} one. See --type."
        )
    if "thickness" in wanted and source.grid.shape[0] == 1:
        raise InputError(f"{ensemble} has one layer, and net thickness needs 3D. If it is 3D, give --layers.")
    variable = Variable(np.array(sorted(source.legend)), source.legend)
    tested = bool(wanted.keys() & {"exceedance", "thickness", "connection"})
    test = _test(variable, facies, threshold, tested)
    cells = _cells(source, point, "connection" in wanted)
    probability, moments = cache(partial(summary.probabilities, source)), cache(partial(summary.moments, source))
    makers: dict[str, Callable[[], Raster]] = {
        "probability": probability,
        "most_likely": lambda: summary.most_likely(probability(), source, variable.dtype),
        "entropy": lambda: summary.entropy(probability()),
        "mean": lambda: moments()[0],
        "deviation": lambda: moments()[1],
        "quantiles": lambda: summary.quantiles(source, levels),
        "exceedance": lambda: summary.shares(source, [test], [f"P(above {threshold:g})"]),
        "thickness": lambda: summary.net_thickness(source, test),
        "connection": lambda: summary.connection(source, test, cells),
    }
    for done, (name, path) in enumerate(wanted.items()):
        run.tick(done / len(wanted))
        write_raster(makers[name](), run.drafts[path], "probability" if name in _CHANCES else "")
    return {}


def write_main_summary(ensemble: Ensemble, path: str) -> None:
    """The probabilities of facies, or the mean of values."""
    if ensemble.legend:
        write_raster(summary.probabilities(ensemble), path, "probability")
    else:
        write_raster(summary.moments(ensemble)[0], path)


def _test(variable: Variable, facies: Sequence[str] | None, threshold: float | None, needed: bool) -> summary.Test:
    flag, given, other = ("--facies", facies, threshold) if variable.legend else ("--threshold", threshold, facies)
    if other is not None or (given is not None and not needed):
        raise InputError(f"This ensemble takes only {flag}, and only for exceedance, net thickness or connection.")
    if variable.legend and facies:
        return summary.is_one_of([variable.codes[variable.index_of(name, "--facies")] for name in facies])
    if len(variable.legend) == 2:
        return summary.is_one_of([max(variable.legend)])
    if needed and given is None:
        raise InputError(f"Say which cells count, with {flag}.")
    return summary.is_above(threshold or 0)


def _cells(ensemble: Ensemble, point: Sequence[float] | None, needed: bool) -> tuple[slice | int, ...]:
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
