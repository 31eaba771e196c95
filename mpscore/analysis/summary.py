"""Cell-by-cell statistics of an ensemble, which is read a piece at a time."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mpscore.model.errors import InputError
from mpscore.model.grid import Grid
from mpscore.model.problem import Array
from mpscore.model.raster import EnsembleData, RasterData, band_names

#: Tells for each cell of a realization whether it counts, for example as sand.
Test = Callable[[Array], Array]


def as_summary(fields: Array, grid: Grid, subjects: Sequence[str]) -> RasterData:
    values = np.ma.masked_invalid(np.ma.filled(fields.astype(np.float32), np.nan)).reshape(-1, *grid.shape[1:])
    return RasterData(values, grid, band_names=band_names(list(subjects), grid.shape[0]))


def frequencies(ensemble: EnsembleData, tests: Sequence[Test], subjects: Sequence[str]) -> RasterData:
    """How often each test holds, among the realizations that have data in a cell."""
    counts = np.zeros((len(tests) + 1, *ensemble.grid.shape), np.float32)
    for field in ensemble:
        present = ~np.ma.getmaskarray(field)
        counts[-1] += present
        for count, test in zip(counts, tests, strict=False):
            count += np.ma.getdata(test(field)) & present
    return as_summary(np.ma.divide(counts[:-1], counts[-1]), ensemble.grid, subjects)


def probabilities(ensemble: EnsembleData) -> RasterData:
    """The layers of each facies' probability, by rising code."""
    if not ensemble.legend:
        raise InputError(f"{ensemble.source} is continuous, and has no facies to give probabilities of.")
    codes = sorted(ensemble.legend)
    return frequencies(
        ensemble, [is_one_of([code]) for code in codes], [f"P({ensemble.legend[code].name})" for code in codes]
    )


def is_one_of(codes: Sequence[int]) -> Test:
    return lambda field: np.logical_or.reduce([np.ma.filled(field == code, False) for code in codes])


def is_above(threshold: float) -> Test:
    return lambda field: np.ma.filled(field > threshold, False)


def most_likely(probability: RasterData, ensemble: EnsembleData, dtype: type) -> RasterData:
    """A tie goes to the lower code."""
    by_facies = probability.values.reshape(-1, *ensemble.grid.shape)
    codes: Array = np.array(sorted(ensemble.legend), dtype)[np.ma.filled(by_facies, 0).argmax(axis=0)]
    names = band_names(["most likely facies"], ensemble.grid.shape[0])
    return RasterData(
        np.ma.masked_array(codes, np.ma.getmaskarray(by_facies[0])), ensemble.grid, ensemble.legend, names
    )


def entropy(probability: RasterData) -> RasterData:
    """From 0, where all realizations agree, to 1, where all facies are equally likely."""
    by_facies = np.ma.filled(probability.values, np.nan).reshape(-1, *probability.grid.shape)
    nats = -(by_facies * np.log(np.maximum(by_facies, 1e-30))).sum(axis=0)
    return as_summary(np.abs(nats) / np.log(max(len(by_facies), 2)), probability.grid, ["entropy"])


class Moments:
    """Of masked arrays that come one by one. The deviation is the fields' own, with n below the line."""

    def __init__(self) -> None:
        self._count, self._mean, self._squares = np.zeros((3, 1))

    def add(self, field: Array) -> None:
        present = ~np.ma.getmaskarray(field)
        self._count = self._count + present
        step = np.where(present, np.ma.getdata(field) - self._mean, 0)
        self._mean = self._mean + step / np.maximum(self._count, 1)
        self._squares = self._squares + step**2 * (1 - 1 / np.maximum(self._count, 1))

    def result(self) -> tuple[Array, Array]:
        return np.ma.masked_array(self._mean, self._count == 0), np.ma.sqrt(np.ma.divide(self._squares, self._count))


def mean_and_deviation(fields: Iterable[Array]) -> tuple[Array, Array]:
    moments = Moments()
    for field in fields:
        moments.add(field)
    return moments.result()


def moments(ensemble: EnsembleData) -> tuple[RasterData, RasterData]:
    mean, deviation = mean_and_deviation(ensemble)
    return as_summary(mean, ensemble.grid, ["mean"]), as_summary(deviation, ensemble.grid, ["standard deviation"])


def quantiles(ensemble: EnsembleData, levels: Sequence[float]) -> RasterData:
    """A cell that any realization lacks has none."""
    strips = [
        np.quantile(np.ma.filled(strip.astype(np.float32), np.nan), levels, axis=0) for strip in ensemble.strips()
    ]
    return as_summary(np.concatenate(strips, axis=2), ensemble.grid, [f"quantile {level:g}" for level in levels])


def connection(ensemble: EnsembleData, test: Test, cells: tuple[slice | int, ...]) -> RasterData:
    """How often each cell is joined to any of `cells`, face to face through cells that pass."""
    from scipy.ndimage import label

    def joined(field: Array) -> Array:
        bodies, count = label(test(field))
        touched = np.zeros(count + 1, np.bool_)
        touched[bodies[cells]] = True
        touched[0] = False
        return touched[bodies]

    return frequencies(ensemble, [joined], ["P(connected)"])
